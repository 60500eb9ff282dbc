"""Reading reanalyses and other models' output as they come.

`netcdf` and `grib` describe each file's variables as `Series`, without reading their values.
A `Host` is the catalogue of those. `atmosphere` and `surface` read it on to the model's
columns, one level of one time at once.
"""
