"""Variables at points. Each rank works on just its cells beside them, and sends one message."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ccam.atmosphere.state import HUMIDITY, State, Tracers
from ccam.atmosphere.thermodynamics import LAPSE_EXPONENT
from ccam.atmosphere.variables import WIND_PAIRS, evaluate
from ccam.constants import LAPSE_RATE
from ccam.grid import sphere
from ccam.io.history.points.height import ScreenAir
from ccam.io.history.points.weights import Weights, rows_of
from ccam.io.tables.places import Places
from ccam.kernels.arrays import Array, Indices
from ccam.parallel.columns import Columns

MODEL_PRESSURE = "ps_model"
"""Surface pressure at the model's terrain, from which the model's levels are placed."""

_NEEDS: dict[str, tuple[str, ...]] = {MODEL_PRESSURE: ("ps",)}
_NEEDS |= dict.fromkeys(("ps", "huss", "hurs"), ScreenAir._fields)
_NEEDS |= {name: pair for pair in WIND_PAIRS for name in pair}


class Sampler:
    """Only the root rank holds the points. On the others, results have no rows."""

    def __init__(
        self, state: State, places: Places, weights: Weights, pressures: Array | None
    ) -> None:
        grid, world = state.columns.grid, state.columns.world
        held = slice(None if world.is_root else 0)
        self._pressures, self._shares = pressures, weights.shares[held]
        self._has_screen_level = "tas" in state.variables
        cells, which = np.unique(weights.cells, return_inverse=True)
        own, self._rows = rows_of(cells, state.columns)
        self._columns = Columns(grid, world, {0: cells[own]})
        self._senders = world.deliver({} if world.is_root else {0: own}, own)
        arrival = np.argsort(np.concatenate([own, *self._senders.values()]))
        self._sources = arrival[which.reshape(weights.cells.shape)[held]]

        # East differs from cell to cell, and near a pole by a great deal.
        east, _ = sphere.east_north(*grid.lon_lat(weights.cells.ravel()))
        own_east, own_north = sphere.east_north(places.lon[:, None], places.lat[:, None])
        east = east.reshape(*weights.cells.shape, 3)
        turn = np.arctan2(sphere.dot(east, own_north), sphere.dot(east, own_east))[held]
        self._cosines, self._sines = self._shares * np.cos(turn), self._shares * np.sin(turn)

        terrain = self._beside(["orog"], state)["orog"]
        self.heights = np.where(
            np.isnan(places.height[held]), _mean(self._shares, terrain)[:, 0], places.height[held]
        )
        """The model's terrain stands in for those that are not given."""
        self._rise = state.weight * (self.heights[:, None, None] - terrain)

    def read(self, keys: Sequence[str], state: State) -> dict[str, Array]:
        """Return variables shaped (point, level). Cells are first moved to the point's height."""
        needed = [each for key in keys for each in _NEEDS.get(key, (key,))]
        beside = self._beside(list(dict.fromkeys(needed)), state)
        if "ps" in beside:
            beside[MODEL_PRESSURE] = beside["ps"]
        if "huss" in beside:
            air = ScreenAir(beside["tas"], beside["ps"], beside["huss"])
            beside |= air.raised(self._rise)._asdict()
        elif "tas" in beside:
            beside["tas"] = beside["tas"] - LAPSE_RATE * self._rise
        if "ts" in beside:
            beside["ts"] = beside["ts"] - LAPSE_RATE * self._rise

        values = {key: _mean(self._shares, each) for key, each in beside.items()}
        for eastward, northward in (pair for pair in WIND_PAIRS if pair[0] in beside):
            u, v = beside[eastward], beside[northward]
            values[eastward] = _mean(self._cosines, u) - _mean(self._sines, v)
            values[northward] = _mean(self._sines, u) + _mean(self._cosines, v)
        if "hurs" in keys:
            air = ScreenAir(values["tas"], values["ps"], values["huss"])
            values["hurs"] = np.minimum(100.0 * air.saturation_ratio, 100.0)
        return values

    def _beside(self, keys: list[str], state: State) -> dict[str, Array]:
        """Return variables shaped (point, cell, level)."""
        few, world = _in_rows(state, self._rows, self._columns), self._columns.world
        parts = {key: self._evaluate(key, few) for key in keys}
        own = np.ascontiguousarray(np.concatenate([*parts.values()], axis=1), np.float64)
        sent = {rank: np.empty((len(rows), own.shape[1])) for rank, rows in self._senders.items()}
        if sent or (len(own) and not world.is_root):
            world.swap({} if world.is_root else {0: own}, sent)
        whole, first = np.concatenate([own, *sent.values()])[self._sources], 0
        for key, part in parts.items():
            parts[key] = whole[..., first : (first := first + part.shape[1])]
        return parts

    def _evaluate(self, key: str, few: State) -> Array:
        is_stood_in = key in ("tas", "huss") and not self._has_screen_level
        values = (
            _below_lowest_level(key, few) if is_stood_in else evaluate(key, few, self._pressures)
        )
        return values if values.ndim == 2 else values[:, None]


def _below_lowest_level(key: str, state: State) -> Array:
    """Return the air at the ground, in a run whose physics gives none."""
    if key == "tas":
        lowest = state.pressure()[:, -1]
        return state.temperature[:, -1] * (state.surface_pressure / lowest) ** LAPSE_EXPONENT
    is_moist = HUMIDITY in state.tracers
    return state.tracers[HUMIDITY][:, -1] if is_moist else np.zeros(state.columns.size)


def _mean(shares: Array, values: Array) -> Array:
    return np.einsum("pc,pcl->pl", shares, values)


class _Rows(dict[str, Array]):
    """Some rows of each array, taken when first asked for."""

    def __init__(self, whole: dict[str, Array], rows: Indices) -> None:
        self._whole, self._rows = whole, rows

    def __missing__(self, name: str) -> Array:
        return self.setdefault(name, self._whole[name][self._rows])


def _in_rows(state: State, rows: Indices, columns: Columns) -> State:
    parts: dict[str, Any] = {
        name: each[rows] for name, each in vars(state).items() if isinstance(each, np.ndarray)
    }
    parts |= {"diagnostics": _Rows(state.diagnostics, rows), "carried": _Rows(state.carried, rows)}
    tracers = Tracers({name: each[rows] for name, each in state.tracers.items()}, parts["u"])
    return replace(state, columns=columns, tracers=tracers, **parts)
