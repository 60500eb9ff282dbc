"""Prescribed sea temperature and ice: regional fields over a global one, over inland water."""

from collections.abc import Sequence

import cftime
import numpy as np

from ccam.atmosphere.sources import Sea
from ccam.atmosphere.state import State
from ccam.atmosphere.thermodynamics import SEA_FREEZING
from ccam.errors import InputError
from ccam.io.boundary.sea.field import SeaField
from ccam.io.boundary.sea.geography import FIRST_FRESH, LAKE, Places
from ccam.io.boundary.sea.lakes import FRESH_FREEZING, InlandWater, implied_ice
from ccam.io.boundary.sea.remap import Water
from ccam.kernels.arrays import Array

_TOO_WARM_FOR_ICE = 283.0  # even in a month's mean over a wide cell
_WIDEST_CELL = 1500e3  # a wider one may hold both pack ice and warm seas


def water_of(state: State, lakes: bool) -> Water:
    """Tell lakes from seas, unless the run has water where the Earth has its continents."""
    columns = state.columns
    places = Places(columns.lon, columns.lat, columns.width_on_earth)
    basin = places.basin()
    flooded, inland = columns.integral(
        (basin == LAKE)[:, None] * np.column_stack([1.0 - state.land_fraction, np.ones(len(basin))])
    )
    has_own = (state.land_fraction < 1.0 - 1e-6) & bool(lakes and flooded < 0.5 * inland)
    return Water.of(columns.position, places, basin, has_own)


class LayeredSea:
    def __init__(
        self, bundled: Sequence[SeaField], given: Sequence[SeaField], water: Water, state: State
    ) -> None:
        """Take the fields from the lowest up. The lowest temperature is global.

        A given temperature, with the ice that it implies, lies over the bundled ice.
        """
        self._state = state
        self.fields = [f for fields in (bundled, given) for f in sorted(fields, key=_is_ice)]
        self._gaps = gaps = np.flatnonzero(water.may_be_gap)
        self._inland = InlandWater(
            water.places.part(gaps), water.basin[gaps], state.surface_height[gaps]
        )
        is_fresh = water.may_be_gap & (water.basin >= FIRST_FRESH)
        self.freezing = np.where(is_fresh, FRESH_FREEZING, SEA_FREEZING)
        self._is_lake = water.may_be_gap & (water.basin == LAKE)
        # One temperature everywhere is an experiment, whose ice is taken as it is given.
        self._is_experiment = all(field.is_uniform for field in self.fields if not _is_ice(field))

    def at(self, date: cftime.datetime) -> Sea:
        temperature, ice, uncovered = self._blend(date)
        if any(map(_is_ice, self.fields)) and not self._is_experiment:
            ice *= np.clip((_TOO_WARM_FOR_ICE - temperature) / 2.0, 0.0, 1.0)
        return Sea(np.maximum(temperature, self.freezing), ice, uncovered)

    def _blend(self, date: cftime.datetime) -> Sea:
        temperature, ice, from_files = np.zeros((3, len(self.freezing)))
        temperature[self._gaps], ice[self._gaps] = self._inland.at(date)[:2]
        for field in self.fields:
            weight, values = field.at(date)
            if _is_ice(field):
                weight = np.where(self._is_lake, weight * from_files, weight)
                ice = _over(ice, np.clip(values, 0.0, 1.0), weight)
                continue
            if field.key == "ts":  # the top of the ice is colder than any water
                implied = np.clip((self.freezing - values) / 2.0, 0.0, 1.0)
                values = np.maximum(values, self.freezing)
            else:
                implied = implied_ice(values, self.freezing)
            temperature = _over(temperature, values, weight)
            ice = _over(ice, implied, weight)
            from_files = np.maximum(from_files, weight)
        return Sea(temperature, ice, self._is_lake * (1.0 - from_files))

    def cross_check(self, date: cftime.datetime) -> list[str]:
        """Refuse ice in warm water. Return notes on fields that seem not to do what was meant."""
        temperature, ice, _ = self._blend(date)
        columns, notes = self._state.columns, []
        water = 1.0 - self._state.land_fraction
        is_warm = (temperature > _TOO_WARM_FOR_ICE) & (columns.width_on_earth < _WIDEST_CELL)
        is_freezing = temperature < SEA_FREEZING + 0.3
        for field in self.fields:
            parts = [is_warm, is_warm & (ice > 0.15), is_freezing, is_freezing * ice, 1.0 + 0 * ice]
            warm, warm_ice, freezing, freezing_ice, used = columns.integral(
                (water * field.at(date)[0])[:, None] * np.column_stack(parts)
            )
            if not used and field.key != "siconc":
                notes.append(f"{field} gives no value to any of the model's water.")
            if field.key != "siconc" or self._is_experiment:
                continue
            if warm_ice > 0.02 * warm:
                raise InputError(
                    f"{field} puts ice on {warm_ice / warm:.0%} of the water that is warmer than "
                    "10 °C. If it is the share of open water, or another field, name the right one "
                    "in physics.sea.names.siconc. If it is in percent, set "
                    'physics.sea.units.siconc = "%".'
                )
            if freezing > 0.01 * used and freezing_ice < 0.02 * freezing:
                notes.append(f"{field} has next to no ice on freezing water. Check its units.")
        return notes


def _is_ice(field: SeaField) -> bool:
    return field.key == "siconc"


def _over(below: Array, above: Array, weight: Array) -> Array:
    return (1.0 - weight) * below + weight * above
