"""Users' own functions: initial fields, and forcing."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import cftime
import numpy as np
from numpy.typing import ArrayLike

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.process import Process
from ccam.atmosphere.state import State
from ccam.config.loading import nearest
from ccam.errors import InputError
from ccam.kernels.arrays import Array
from ccam.kernels.timers import timed


@dataclass(frozen=True)
class Atmosphere:
    """This rank's columns, as a forcing function sees them. Units are SI, and degrees.

    Arrays are read-only, and shaped (column, level) with the top level first, or (column, 1).
    """

    time: cftime.datetime
    seconds: int
    """Since the start of the run."""
    step: int
    lon: Array
    lat: Array
    pressure: Array
    ps: Array
    orog: Array
    ua: Array
    va: Array
    ta: Array
    tracers: Mapping[str, Array]
    """By name. Water vapour is `hus`."""


Forcing = Callable[[Atmosphere], Mapping[str, ArrayLike] | None]
Fields = Mapping[str, Callable[..., ArrayLike] | float]


class UserForcing(Process):
    """Its settings are the user's function."""

    @timed("forcing")
    def apply(self, state: State, clock: Clock) -> None:
        fields, columns = _named(state), state.columns
        shown = {name: _read_only(values) for name, values in fields.items()}
        tracers = {name: shown.pop(name) for name in state.tracers}
        fixed = {"lon": columns.lon, "lat": columns.lat, "orog": state.surface_height}
        shown |= {name: _read_only(values[:, None]) for name, values in fixed.items()}
        air = Atmosphere(
            clock.now,
            clock.elapsed,
            clock.step,
            pressure=state.pressure(),
            tracers=tracers,
            **shown,
        )

        source = f"The forcing {getattr(self.settings, '__name__', '')}"
        rates = self.settings(air) or {}
        if not isinstance(rates, Mapping):
            raise InputError(
                f'{source} should return rates of change by name, as in {{"ta": heating}}.'
            )
        # A rate may be one of the fields themselves, so take them all before changing any.
        changes = {
            name: clock.step * _fitted(source, name, rate, fields) for name, rate in rates.items()
        }
        for name, change in changes.items():
            fields[name] += change


def surface_field(state: State, fields: Fields, name: str) -> Array:
    """Evaluate one of the initial fields that have a single level."""
    lon, lat, given = state.columns.lon[:, None], state.columns.lat[:, None], fields[name]
    return _fitted("fields", name, given(lon, lat) if callable(given) else given, {name: lon})[:, 0]


def set_fields(state: State, fields: Fields) -> None:
    """Set the initial fields, but for `orog`. Those on levels see the new surface pressure."""
    if "ps" in fields:
        state.surface_pressure[:] = surface_field(state, fields, "ps")
    place = (state.columns.lon[:, None], state.columns.lat[:, None], state.pressure())
    named = _named(state)
    for name, given in fields.items():
        if name not in ("ps", "orog"):
            values = _fitted("fields", name, given(*place) if callable(given) else given, named)
            named[name][:] = values


def _named(state: State) -> dict[str, Array]:
    fields = {"ps": state.surface_pressure[:, None], "ua": state.u, "va": state.v}
    return {**fields, "ta": state.temperature, **state.tracers}


def _read_only(values: Array) -> Array:
    view = values.view()
    view.flags.writeable = False
    return view


def _fitted(source: str, name: str, values: Any, fields: Mapping[str, Array]) -> Array:
    if name not in fields:
        hint = nearest(name, fields) or " A tracer must first be named in the settings."
        raise InputError(f"{source}: {name} is not one of {', '.join(fields)}.{hint}")
    try:
        return np.broadcast_to(np.asarray(values, float), fields[name].shape)
    except (ValueError, TypeError):
        raise InputError(
            f"{source}: {name} should be numbers that fit the shape {fields[name].shape}, but has "
            f"the shape {np.shape(values)}."
        ) from None
