"""Adding a monthly change of climate to the sea."""

import cftime
import numpy as np

from ccam.atmosphere.clock import between_months
from ccam.atmosphere.sources import Sea, SeaSource
from ccam.atmosphere.state import State
from ccam.atmosphere.thermodynamics import SEA_FREEZING
from ccam.errors import InputError
from ccam.io.boundary.sea import checks
from ccam.io.boundary.sea.grids import ScatteredGrid, SeaGrid
from ccam.io.boundary.sea.remap import Footprint, Remapping, Water
from ccam.io.boundary.sea.shifted import consistent, surviving
from ccam.io.boundary.sea.temperature_and_ice import water_of
from ccam.io.host.change_files import SEA, ChangeFiles
from ccam.io.host.series import OpenFiles
from ccam.kernels.arrays import Array


class ChangedSea:
    """Coasts and lakes take the change of the nearest water that has one."""

    def __init__(self, source: SeaSource, files: ChangeFiles, state: State) -> None:
        self._source, self._size, water = source, state.columns.size, water_of(state, lakes=False)
        self._changes = {key: _on_columns(files, key, water) for key in SEA if key in files}

    def at(self, date: cftime.datetime) -> Sea:
        months, share = between_months(date)
        change = {
            key: year[months[0]] + share * (year[months[1]] - year[months[0]])
            for key, year in self._changes.items()
        }
        temperature, ice, uncovered = self._source.at(date)
        warming = change.get("tos", np.zeros(self._size))
        left = ice * surviving(warming)
        ice = ice + change["siconc"] if "siconc" in change else left
        freezing = np.minimum(temperature, SEA_FREEZING)
        return Sea(*consistent(temperature + warming, ice, left, freezing), uncovered)


def _on_columns(files: ChangeFiles, key: str, water: Water) -> Array:
    """Return the twelve months, shaped (month, column)."""
    series = files.months[key][0][0].series
    grid = series.points or series.grid
    assert grid is not None
    source, year = SeaGrid(grid), []
    remapping: Remapping | None = None
    for month in range(12):
        with OpenFiles() as opened:
            _, values = next(files.read(key, month, opened))
        _mask_land(values, source)
        valid = ~np.isnan(values)
        if not (remapping and np.array_equal(remapping.footprint.valid, valid)):
            cells, places = source.sample
            checks.require_earths_coasts(series, values[cells], places)
            footprint = Footprint(source, valid)
            if not (footprint.is_global or (key == "siconc" and source.is_whole)):
                raise InputError(f"{series} does not cover the globe's seas. Use a global file.")
            remapping = Remapping(footprint, water, np.ones(len(water.basin)))
        year.append(remapping(values)[1])
    return np.array(year)


def _mask_land(values: Array, source: SeaGrid) -> None:
    """Two files that hold one value over the land differ there by nothing."""
    cells, places = source.sample
    on_land = values[cells][places.all_land()]
    if len(on_land) and np.mean(on_land == 0.0) > 0.9:
        zeros = np.flatnonzero(values == 0.0)
        values[zeros[source.places(zeros).inland() > 0.0]] = np.nan
    if isinstance(source.grid, ScatteredGrid):
        source.grid.merge_repeats(values)
