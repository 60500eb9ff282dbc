"""McGregor's conformal-cubic core: two time levels, semi-implicit and semi-Lagrangian.

Start at `core.py`. Equation numbers are those of McGregor (2005), CSIRO Atmospheric Research
Technical Paper 70; docs/numerics.md gives each departure from it.
"""
