"""One quantity of one set of sea files, read, checked and brought to the model's columns."""

import math
from collections.abc import Sequence

import cftime
import numpy as np

from ccam import data
from ccam.config import SeaSettings
from ccam.errors import InputError
from ccam.grid import Grid
from ccam.grid.latlon import LatLonGrid
from ccam.io.boundary.sea import checks, flags
from ccam.io.boundary.sea.grids import ScatteredGrid, SeaGrid
from ccam.io.boundary.sea.records import Period, Records
from ccam.io.boundary.sea.remap import Footprint, Remapping, Water, without_lakes
from ccam.io.boundary.terrain.land_mask import bundled_land
from ccam.io.host.catalogue import Host, Slab
from ccam.io.host.points import Points
from ccam.io.host.series import OpenFiles, Series
from ccam.io.regrid import Regridder
from ccam.kernels.arrays import Array

# AMIP's mid-month values overshoot by design, and are clipped once they are interpolated in time.
_MID_MONTH = ("siconcbcs", "sicbcs", "ice_cov", "tosbcs")
_LARGEST_GRID = 30_000_000  # points: 0.05° over the globe


class SeaField:
    """How it is used is settled by the files' first record, and so is the same after a resume."""

    def __init__(
        self,
        host: Host,
        key: str,
        settings: SeaSettings,
        period: Period,
        water: Water,
        temperatures: Sequence["SeaField"] = (),
    ) -> None:
        """A field of ice takes its land from any of the `temperatures` on the same grid."""
        self.key, self._host, self._water = key, host, water
        self._settings, self._temperatures = settings, temperatures
        self._records = Records(host, key, period, settings.first_month)
        self.is_climatology, self.pace = bool(self._records.months), self._records.pace
        self.path = self._records.first.series.path
        self._notes = dict.fromkeys(host.notes([key]))
        self._grids: dict[Grid | Points, SeaGrid] = {}
        self._land: dict[SeaGrid, Array] = {}
        self._ice_scales: dict[str, float] = {}
        self._held: dict[int, Array] = {}
        self._remapping: Remapping | None = None

        with OpenFiles() as files:
            self.source, first = self._read(self._records.first, files, "")
        self.missing = np.isnan(first)
        self._footprint = None if self.missing.all() else Footprint(self.source, ~self.missing)
        self.is_global = self._footprint.is_global if self._footprint else self.source.is_whole
        self.is_uniform = not np.fmax.reduce(first) - np.fmin.reduce(first) > 1e-3
        self.spacing = float(np.median(self.source.sample[1].width))
        self._has_land_values = self._is_filled_over_land = False
        if self.path != data.SEA_TEMPERATURE:
            self._judge(first)
        for date in reversed(period):
            self.at(date)

    def __str__(self) -> str:
        return str(self._records)

    @property
    def notes(self) -> list[str]:
        return list(self._notes)

    def at(self, date: cftime.datetime) -> tuple[Array, Array]:
        """Return the field's weight in each column, and its values."""
        records, share = self._records.around(date)
        self._held = {r: self._held[r] if r in self._held else self._remap(r) for r in records}
        before, after = self._held[records[0]], self._held[records[-1]]
        weight = before[0] + share * (after[0] - before[0])
        share_of_values = share * after[0] / np.maximum(weight, 1e-300)
        return weight, before[1] + share_of_values * (after[1] - before[1])

    def _judge(self, first: Array) -> None:
        series, (cells, places) = self._records.first.series, self.source.sample
        if self.key != "ts":
            checks.require_earths_coasts(series, first[cells], places)
        if self.key == "tos" and self.is_global:
            on_land = first[cells][places.inland() > 0.0]
            has_continents = len(on_land) > 0.1 * len(cells)  # an ocean's mesh has only coasts
            if self._host.settings.cross_check:
                checks.require_no_anomaly(series, first[cells], places, self._host.key)
            self._has_land_values = has_continents and bool(np.isfinite(on_land).mean() > 0.9)
            is_real = checks.is_like_the_earth(series, first[cells], places)
            self._is_filled_over_land = is_real and self._has_land_values
        if self._is_filled_over_land and self._settings.lakes:
            self._note(series, "is filled in over land, so lakes do not take its values")
        if (months := self._records.months) and not self._settings.first_month:
            with OpenFiles() as files:
                year = [self._read(slab, files, "") for slab in months]
            if all(source is self.source for source, _ in year):
                checks.require_seasons(series, np.array([v[cells] for _, v in year]), places)

    def _remap(self, record: int) -> Array:
        with OpenFiles() as files:
            slab, when = self._records.slab(record, files)
            source, values = self._read(slab, files, when)
        valid, known = ~np.isnan(values), self._footprint
        if not valid.any():
            return np.zeros((2, len(self._water.basin)))
        if not (known and known.source is source and np.array_equal(known.valid, valid)):
            known = self._footprint = Footprint(source, valid)
        if not (self._remapping and self._remapping.footprint is known):
            self._remapping = Remapping(known, self._water, self._weight(known))
        return self._remapping(values)

    def _weight(self, footprint: Footprint) -> Array:
        if self._has_land_values and not self._is_filled_over_land:
            return np.ones(len(self._water.basin))
        weight = footprint.weight(self._water, self.is_global)
        return without_lakes(weight, self._water) if self._is_filled_over_land else weight

    def _read(self, slab: Slab, files: OpenFiles, when: str) -> tuple[SeaGrid, Array]:
        """Return a record with values on water only."""
        series = slab.series
        notes: list[str] = []
        source, values = self._raw(slab, files)
        if self.key == "ts":
            values[(values == 0.0) | self._is_land(source)] = np.nan
        elif self.key == "tos":
            notes, fill = flags.clean_temperature(values, source)
            if fill is not None:
                cells, places = source.sample
                checks.require_clean_coasts(series, values[cells], places, fill)
        else:
            notes = self._clean_ice(series, source, values, files)
        for note in notes:
            self._note(series, note)
        if series.name not in _MID_MONTH:
            series.check_range(values, when)
        elif self.key == "tos":
            series.check_range(np.where(values > 240.0, np.maximum(values, 270.0), values), when)
        if self.key != "siconc" and np.isnan(values).all():
            raise InputError(f"{series} holds no value for any water{when}. Fetch it again.")
        if isinstance(source.grid, ScatteredGrid):
            source.grid.merge_repeats(values)
        return source, values

    def _raw(self, slab: Slab, files: OpenFiles) -> tuple[SeaGrid, Array]:
        series = slab.series
        grid = series.points or series.grid
        assert grid is not None
        if grid.size < 4 or (
            isinstance(grid, LatLonGrid) and min(len(grid.lon), len(grid.lat)) < 2
        ):
            raise InputError(
                f"{series} has too few points to make a map ({grid}). For one temperature "
                "everywhere, set physics.sea.temperature."
            )
        if not isinstance(grid, LatLonGrid) or grid.size <= _LARGEST_GRID:
            if grid not in self._grids:
                self._grids[grid] = SeaGrid(grid)
            return self._grids[grid], slab.read(files)
        every = slice(None, None, math.ceil(math.sqrt(4 * grid.size / _LARGEST_GRID)))
        if grid not in self._grids:
            self._grids[grid] = SeaGrid(LatLonGrid(grid.lon[every], grid.lat[every]))
            self._note(series, f"is so large that one point in {every.step} is read each way")
        return self._grids[grid], series.read_block(files, every, every, time=slab.time).ravel()

    def _clean_ice(
        self, series: Series, source: SeaGrid, values: Array, files: OpenFiles
    ) -> list[str]:
        if series.name not in _MID_MONTH:
            flags.drop_ice_flags(values)
            values *= self._ice_scale(series, files)
        if "sftlf" in self._host and not np.isnan(values).any():
            values[self._is_land(source)] = np.nan
            return []
        masks = (field.missing for field in self._temperatures if field.source.matches(source))
        return flags.clean_ice(values, source, next(filter(np.any, masks), None))

    def _ice_scale(self, series: Series, files: OpenFiles) -> float:
        """Tell percentages from fractions by the first of a file's records that has much ice."""
        if "siconc" in self._settings.units:
            return 1.0
        if series.path not in self._ice_scales:
            peak = 0.0
            for time in range(0, series.records, series.records // 12 + 1):
                values = self._raw(Slab(series, time, 0), files)[1]
                flags.drop_ice_flags(values)
                if (peak := np.fmax.reduce(values, initial=peak)) > 0.2:
                    break
            scale = 1.0
            if 15.0 < peak < 101.0 and series.conversion[0] == 1.0:
                scale = 0.01
            elif 0.008 < peak < 0.0101 and series.conversion[0] == 0.01:
                scale = 100.0
            if scale != 1.0:
                kind = "percentages" if scale < 1.0 else "fractions"
                self._note(series, f'has units "{series.units}", but its values are {kind}')
            self._ice_scales[series.path] = scale
        return self._ice_scales[series.path]

    def _is_land(self, source: SeaGrid) -> Array:
        """Mark the cells in which land has a share in the values."""
        if source not in self._land:
            grid, land = self._land_fraction()
            if grid != source.grid:
                centres = source.grid.centres(np.arange(source.grid.size))
                regridder = Regridder(grid, centres, source.grid.spacing_near(centres), cubic=False)
                land = regridder.scalar(land[regridder.cells])
            self._land[source] = land > 0.05
        return self._land[source]

    def _land_fraction(self) -> tuple[Grid, Array]:
        own = self._host.series["sftlf"][0] if "sftlf" in self._host else None
        if own is None or own.grid is None:
            return bundled_land()
        with OpenFiles() as files:
            land = own.read(files, 0)
        own.check_range(land, "")
        if flags.is_mask_of_water(land, SeaGrid(own.grid)):
            self._note(own, "is 1 at sea, and is taken for the share of water")
            return own.grid, 1.0 - np.nan_to_num(land)
        return own.grid, np.nan_to_num(land)

    def _note(self, series: Series, text: str) -> None:
        self._notes[f"{series.name} {text}"] = None


def open_fields(
    areas: Sequence[Host],
    settings: SeaSettings,
    period: Period,
    water: Water,
    need_globe: bool = False,
) -> list[SeaField]:
    """Return temperatures and then ice, each with the global field first and the finest last."""

    def layers(key: str, temperatures: Sequence[SeaField] = ()) -> list[SeaField]:
        hosts = [host for host in areas if key in host]
        fields = [SeaField(host, key, settings, period, water, temperatures) for host in hosts]
        fields.sort(key=lambda field: (not field.is_global, -field.spacing))
        if len(fields) > 1 and fields[1].is_global:
            raise InputError(
                f"{fields[0]} and {fields[1]} both cover the globe. "
                f"Leave one out of {hosts[0].key}.files."
            )
        return fields

    temperatures = layers("tos")
    if not (temperatures and temperatures[0].is_global):
        temperatures = layers("ts") + temperatures
    if need_globe and not temperatures[0].is_global:
        raise InputError(
            f"{temperatures[0]} does not cover the globe. List it in physics.sea.files."
        )
    return temperatures + layers("siconc", temperatures)
