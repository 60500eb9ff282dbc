"""The fully compressible equations, as additions to the hydrostatic core (Laprise 1992).

The levels stay at their hydrostatic pressures π, the weight of the air above. Two fields are new:
the upward wind w, and the excess of the true pressure, Q = p/π - 1. With γ = cp/cv,

    dw/dt = g ∂(πQ)/∂π
    dQ/dt = -γ (D + X + ∂w/∂z) - ω/π + γ (heating)/T

where X is what the wind's shear adds to the divergence D along sloping levels. The core's
temperature is the one that the air would have at π, so its equation does not change.

    fields.py      what is added to the flow
    gradient.py    heights and the pressure gradient, with Q
    source.py      X, the heating, and w at the ground
    columns.py     the two equations above, implicit in each column
    reference.py   their linear form, for the Helmholtz equations
    implicit.py    the order of those steps
"""
