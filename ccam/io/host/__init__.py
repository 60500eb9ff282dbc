"""Reading reanalyses and other models' output as they come.

`netcdf` (which reads Zarr too) and `grib` describe each file's variables as `Series`. A `Host` is
the catalogue of those. `coverage` and `cross_checks` say whether it can serve a run, and
`atmosphere` reads it on to the model's columns, one level of one time at once.
"""
