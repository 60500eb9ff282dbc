"""Noticing that a run has blown up, and saying where."""

import math

import numpy as np

from ccam.arrays import Array
from ccam.compiler import kernel
from ccam.errors import BlowUpError
from ccam.state import State

_FASTEST_WIND = 500.0
_TEMPERATURES = (80.0, 450.0)
_PRESSURES = (2.0e4, 1.5e5)


def check_health(state: State) -> float:
    """Return the strongest wind on the globe, or raise `BlowUpError`."""
    world = state.columns.world
    wind, faults = _survey(
        state.u, state.v, state.temperature, state.surface_pressure, state.tracers.stack
    )
    wind, faults = world.maximum(np.array([wind, faults]))
    if faults:
        excess, description = _worst_value(state)
        worst = world.maximum(np.array([excess]))[0]
        if excess == worst:
            raise BlowUpError(description)
        world.await_failure()
    return wind


def _worst_value(state: State) -> tuple[float, str]:
    """Return the worst value here: its excess as a share of its range, and its description."""
    checks = [
        ("wind speed", "m/s", np.hypot(state.u, state.v), (-_FASTEST_WIND, _FASTEST_WIND)),
        ("temperature", "K", state.temperature, _TEMPERATURES),
        ("surface pressure", "Pa", state.surface_pressure[:, None], _PRESSURES),
        *((f"tracer {name}", "", field, (-1e300, 1e300)) for name, field in state.tracers.items()),
    ]
    worst = (-math.inf, "")
    for name, units, field, (low, high) in checks if state.columns.size else ():
        excess = np.nan_to_num(
            np.maximum(field - high, low - field.astype(float)) / (high - low), nan=math.inf
        )
        column, level = np.unravel_index(np.argmax(excess), excess.shape)
        if excess[column, level] > worst[0]:
            place = state.columns.place(int(column))
            place += f", level {level + 1} of {field.shape[1]} from the top" * (field.shape[1] > 1)
            value = f"{field[column, level]:.4g} {units}".strip()
            worst = (excess[column, level], f"{name} is {value} at {place}")
    return worst


@kernel
def _survey(
    u: Array, v: Array, temperature: Array, pressure: Array, tracers: Array
) -> tuple[float, int]:
    """Return the strongest wind, and how many values are out of range or not numbers."""
    strongest, faults = 0.0, 0
    for c in range(len(pressure)):
        faults += not _PRESSURES[0] <= pressure[c] <= _PRESSURES[1]
        for k in range(u.shape[1]):
            squared = u[c, k] * u[c, k] + v[c, k] * v[c, k]
            strongest = max(strongest, squared)
            faults += not squared <= _FASTEST_WIND**2
            faults += not _TEMPERATURES[0] <= temperature[c, k] <= _TEMPERATURES[1]
    for value in tracers.flat:
        faults += not math.isfinite(value)
    return math.sqrt(strongest), faults
