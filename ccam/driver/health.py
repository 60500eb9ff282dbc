"""Noticing that a run has blown up, and saying where."""

import math

import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.state import State
from ccam.errors import BlowUpError
from ccam.kernels.arrays import Array
from ccam.kernels.intrinsics import lane_count, load, load_within, maximum, scratch
from ccam.kernels.lanes import largest, registers, total
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed

_STEPS_BETWEEN_COPIES = 10
_FASTEST_WIND = 500.0
_TEMPERATURES = (80.0, 450.0)
_PRESSURES = (2.0e4, 1.5e5)


@timed("health check")
def check_health(state: State) -> float:
    """Return the strongest wind on the globe, or raise `BlowUpError`."""
    world = state.columns.world
    surveys = _survey(
        state.u, state.v, state.temperature, state.surface_pressure, state.tracers.stack.reshape(-1)
    )
    wind, faults = world.maximum(np.max(surveys, axis=0))
    if faults:
        raise BlowUpError(world.best(*_worst_value(state)))
    return wind


class SoundCopy:
    """A recent state that was sound. One from just before a blow-up would be of little use."""

    def __init__(self) -> None:
        self._fields: dict[str, Array] = {}
        self._elapsed = 0

    def take_if_due(self, state: State, clock: Clock) -> None:
        if clock.elapsed >= self._elapsed + _STEPS_BETWEEN_COPIES * clock.step:
            self.take(state, clock)

    @timed("health check")
    def take(self, state: State, clock: Clock) -> None:
        self._elapsed = clock.elapsed
        for name, values in state.prognostic().items():
            if name not in self._fields:
                self._fields[name] = np.empty_like(values)
            self._fields[name][...] = values

    def put_back(self, state: State, clock: Clock) -> None:
        clock.elapsed = self._elapsed
        for name, values in state.prognostic().items():
            values[...] = self._fields[name]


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
            np.maximum(field.astype(float) - high, low - field.astype(float)) / (high - low),
            nan=math.inf,
        )
        column, level = np.unravel_index(np.argmax(excess), excess.shape)
        if excess[column, level] > worst[0]:
            place = state.columns.place(int(column))
            place += f", level {level + 1} of {field.shape[1]} from the top" * (field.shape[1] > 1)
            value = f"{field[column, level]:.4g} {units}".strip()
            worst = (excess[column, level], f"{name} is {value} at {place}")
    return worst


@threaded
def _survey(
    part: Part, u: Array, v: Array, temperature: Array, pressure: Array, tracers: Array
) -> tuple[float, bool]:
    """Return the strongest wind, and whether any value is out of range or not a number."""
    work, real = scratch((lane_count(u),), u), scratch(u.shape[1:], u)
    real[:] = 1.0
    squared = excess = nothing = load(work, (0,))  # the last stays zero while all is finite
    middle, sound = 0.5 * (_TEMPERATURES[0] + _TEMPERATURES[1]), True
    for c in share(part, len(pressure)):
        sound &= _PRESSURES[0] <= pressure[c] <= _PRESSURES[1]
        for k in registers(u):
            east, north = load_within(u, (c, k)), load_within(v, (c, k))
            kelvin = load_within(temperature, (c, k))
            squared = maximum(squared, east * east + north * north)
            excess = maximum(excess, abs(kelvin - middle * load_within(real, (k,))))
            nothing += 0.0 * (east + north + kelvin)
    for register in share(part, (len(tracers) + lane_count(u) - 1) // lane_count(u)):
        nothing += 0.0 * load_within(tracers, (register * lane_count(u),))
    wind = math.sqrt(largest(squared, work))
    sound &= wind <= _FASTEST_WIND and largest(excess, work) <= _TEMPERATURES[1] - middle
    return wind, not (sound and total(nothing, work) == 0.0)
