"""CCM3's fixer for water and other tracers (its section 3d)."""

import numpy as np

from ccam.arrays import Array
from ccam.cores.fixers import fix_tracers
from ccam.state import State


def conserve_tracers(state: State, eta: Array, new_ps: Array, advected: Array) -> None:
    """Give the state the advected tracers, with the masses that it has now.

    The correction is in proportion to η q |Δq|: (3.d.5) and (3.d.9). That form can overshoot a
    plateau, so it is held within the tracer's range, and the shared fixer makes up the rest.
    """
    columns, old_thickness = state.columns, state.thickness()
    new_thickness = state.levels.thickness(new_ps)
    for old, new in zip(state.tracers.stack, advected, strict=True):
        weight = eta * new * abs(new - old)
        budget = [old * old_thickness - new * new_thickness, weight * new_thickness]
        lacking, room = columns.integral(np.stack([part.sum(axis=1) for part in budget], axis=1))
        high, low = columns.world.maximum(
            np.array([new.max(initial=-np.inf), -new.min(initial=np.inf)])
        )
        # A tracer that has hardly moved gives no sound pattern for the correction.
        if abs(lacking) * high < room:
            new[:] = np.clip(new + lacking / room * weight, -low, high)
    fix_tracers(
        columns, state.levels, state.surface_pressure, new_ps, state.tracers.stack, advected
    )
