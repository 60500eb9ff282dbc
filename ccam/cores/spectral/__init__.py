"""The spectral cores: CCM3 and CSIRO-9, two sets of equations under one leapfrog scheme.

Start at `core.py`. Equation numbers such as (3.a.95) are those of the description of CCM3;
those such as (3.8) are from Rautenbach's thesis. docs/spectral.md gives each departure.
"""
