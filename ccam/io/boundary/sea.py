"""Prescribed sea temperature and ice: dated, a monthly climatology, or a single field."""

import cftime
import numpy as np

from ccam.atmosphere.clock import format_date
from ccam.atmosphere.sources import Sea
from ccam.atmosphere.thermodynamics import SEA_FREEZING
from ccam.constants import DAY
from ccam.errors import InputError
from ccam.grid import Grid
from ccam.io.boundary.terrain import bundled_land, read_static
from ccam.io.host import coverage
from ccam.io.host.atmosphere import bracket
from ccam.io.host.catalogue import Host, Slab
from ccam.io.host.series import OpenFiles, to_stamp
from ccam.io.regrid import Regridder
from ccam.kernels.arrays import Array
from ccam.parallel.columns import Columns


class HostSea:
    def __init__(
        self, host: Host, period: tuple[cftime.datetime, cftime.datetime], columns: Columns
    ) -> None:
        key = host.first_of("tos", "ts")
        if key is None:
            raise InputError(
                f"{host.key}.files ({host}) hold no sea or surface temperature. If it is among "
                f"{', '.join(host.unused) or 'their fields'}, say so, "
                f'as in {host.key}.names.tos = "NAME".'
            )
        self._skin = key == "ts"
        self._temperature = _SeaField(host, key, period, columns)
        self._ice = _SeaField(host, "siconc", period, columns) if "siconc" in host else None

    def __str__(self) -> str:
        return str(self._temperature)

    def at(self, date: cftime.datetime) -> Sea:
        temperature = self._temperature.at(date)
        if self._ice:
            ice = self._ice.at(date)
        elif self._skin:  # the top of the ice is colder than any water
            ice = (SEA_FREEZING - temperature) / 2.0
        else:  # analyses put water near the ice edge a degree above freezing
            ice = (SEA_FREEZING + 1.3 - temperature) / 0.8
        return Sea(np.maximum(temperature, SEA_FREEZING), np.clip(ice, 0.0, 1.0))


class _SeaField:
    """One quantity, interpolated in time. Land never leaks into it."""

    def __init__(
        self,
        host: Host,
        key: str,
        period: tuple[cftime.datetime, cftime.datetime],
        columns: Columns,
    ) -> None:
        coverage.require_global(host, key)
        self._host, self._key, self._columns = host, key, columns
        self._series = series = host.series[key][0]
        self._held: dict[int, Array] = {}
        self._regridders: dict[Grid, Regridder] = {}
        self._land: dict[Grid, Array] = {}

        times, self._stamps = host.times(key), None
        # Climatologies come undated, or dated in a year that stands for any.
        timeless = times is None or (host.date(times[0]).year <= 1 and np.ptp(times) > 300 * DAY)
        count = sum(s.records for s in host.series[key]) if times is None else len(times)
        self._monthly = timeless and count == series.records == 12
        if count > 1 and not self._monthly:
            if times is None:
                raise InputError(f"{series} has {count} times but no dates, and is not 12 months.")
            if host.calendar != period[0].calendar:
                raise InputError(
                    f"{series} is on the {host.calendar} calendar, and the run on the "
                    f"{period[0].calendar}. Convert the file, or set time.calendar."
                )
            # Each record stands for the half interval on either side of it.
            reach, ends = 0.55 * np.diff(times).max(), np.array([to_stamp(date) for date in period])
            nearest = np.clip(ends, times[0], times[-1])
            ends = np.where(abs(ends - nearest) <= min(reach, 17 * DAY), nearest, ends)
            self._stamps = coverage.times_spanning(host, [key], *ends.tolist())
        for date in reversed(period):
            self.at(date)

    def __str__(self) -> str:
        kind = "dated" if self._stamps is not None else "monthly" if self._monthly else "held fixed"
        return f"{self._series} ({kind})"

    def at(self, date: cftime.datetime) -> Array:
        records, share = [0], 0.0
        if self._stamps is not None:
            records, share = bracket(
                self._stamps, int(np.clip(to_stamp(date), *self._stamps[[0, -1]]))
            )
        elif self._monthly:
            days = date.day - 1 + (date.hour + date.minute / 60) / 24
            month, share = divmod(date.month - 1.5 + days / date.daysinmonth, 1.0)
            records = [int(month) % 12, int(month + 1) % 12]
        self._held = {r: self._held[r] if r in self._held else self._read(r) for r in records}
        before, after = self._held[records[0]], self._held[records[-1]]
        return before + share * (after - before)

    def _read(self, record: int) -> Array:
        with OpenFiles() as files:
            if self._stamps is None:
                slab, when = Slab(self._series, record, 0), ""
            else:
                slab = self._host.slabs(self._key, record, files)[0]
                when = f" on {format_date(self._host.date(record))}"
            values, grid = slab.read(files), slab.series.grid
        assert grid is not None
        if self._key != "siconc":
            values[values == 0.0] = np.nan  # zero kelvin marks land in some files
        unmasked = self._key == "siconc" and "sftlf" in self._host and not np.isnan(values).any()
        if self._key == "ts" or unmasked:
            values[self._is_land(grid)] = np.nan
        # AMIP's mid-month ice lies beyond 0 to 1 by design, and is clipped once interpolated.
        if slab.series.name not in ("siconcbcs", "ice_cov"):
            slab.series.check_range(values, when)

        if grid not in self._regridders:
            self._regridders[grid] = Regridder(
                grid, self._columns.position, self._columns.width_on_earth, False
            )
        cells, sea = self._regridders[grid].cells, np.flatnonzero(~np.isnan(values))
        if not len(sea):
            raise InputError(f"{slab.series} holds only missing values{when}. Fetch it again.")
        land = cells[np.isnan(values[cells])]
        if len(land):
            from scipy.spatial import KDTree

            values[land] = values[sea[KDTree(grid.centres(sea)).query(grid.centres(land))[1]]]
        return self._regridders[grid].scalar(values[cells])

    def _is_land(self, grid: Grid) -> Array:
        """Mark the host's cells whose values are not the sea's."""
        if grid not in self._land:
            source, land = (
                read_static(self._host, "sftlf") if "sftlf" in self._host else bundled_land()
            )
            if source != grid:
                centres = grid.centres(np.arange(grid.size))
                regridder = Regridder(source, centres, grid.spacing_near(centres), cubic=False)
                land = regridder.scalar(land[regridder.cells])
            self._land[grid] = land > 0.05
        return self._land[grid]
