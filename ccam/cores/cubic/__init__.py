"""McGregor's conformal-cubic core: two time levels, semi-implicit and semi-Lagrangian.

Start at `core.py`. Equation numbers are those of McGregor (2005), CSIRO Atmospheric Research
Technical Paper 70; docs/numerics.md gives each departure from it. A step goes through:

    trajectories.py        the departure points; stencils.py locates them on the grid
    pressure_gradient.py   at time τ, from the heights of vertical.py
    explicit.py            the right sides, from departure_terms.py and arrival_terms.py
    interpolation.py       their values at the departure points
    vertical_advection.py  half a step before that, and half after
    implicit.py            gravity waves: linear_terms.py, continuity.py, modes.py, helmholtz.py
    diffusion.py           with slopes.py and sponge.py
    tracer_transport.py    the tracers' bounds and fixer

`nonhydrostatic/` adds vertical acceleration to those steps.
"""
