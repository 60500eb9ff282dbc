"""Reading a host's levels on to the model's columns, with nothing taken from below its ground."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ccam.atmosphere.clock import format_date
from ccam.atmosphere.thermodynamics import LAPSE_EXPONENT
from ccam.constants import GRAVITY, P0, R_DRY
from ccam.errors import InputError
from ccam.grid import Grid
from ccam.io.host.catalogue import Host, Slab
from ccam.io.host.quantities import HUMIDITIES
from ccam.io.host.series import OpenFiles
from ccam.io.regrid import Regridder
from ccam.kernels.arrays import Array

_ALWAYS_ABOVE_GROUND = 0.45 * P0
_MOST_CELLS_FOR_CUBIC = 300_000  # finer hosts gain nothing from it, and the matrix is large


class Profile(NamedTuple):
    """Values and their pressures, shaped (column, level), top first."""

    pressure: Array
    values: Array


class Targets:
    """The cells to read on to, and a regridder for each grid that the host turns out to use."""

    def __init__(self, centres: Array, widths: Array) -> None:
        self.centres, self.widths = centres, widths
        self._regridders: dict[Grid, Regridder] = {}

    def regridder(self, grid: Grid | None) -> Regridder:
        assert grid is not None, "a series without a grid has a fault, and is never read"
        if grid not in self._regridders:
            cubic = grid.size <= _MOST_CELLS_FOR_CUBIC
            self._regridders[grid] = Regridder(grid, self.centres, self.widths, cubic)
        return self._regridders[grid]


class Record:
    """The host at one time."""

    def __init__(self, host: Host, stamp: int | None, targets: Targets, files: OpenFiles) -> None:
        self._host, self._stamp, self._targets, self._files = host, stamp, targets, files
        self._ground: dict[Grid | None, Array | None] = {}
        self._surface = host.first_of("ps", "lnsp")
        self.surface_pressure = self.surface(self._surface) if self._surface else None
        """The host's own, at the host's own terrain."""

    def surface(self, key: str) -> Array:
        """Return a surface field. Any kind of pressure comes in pascals."""
        slab = self._host.slabs(key, self._stamp, self._files)[0]
        regridder = self._targets.regridder(slab.series.grid)
        values = self._whole(slab)[regridder.cells]
        if key == "orog":
            return regridder.scalar(values)
        # This power of pressure falls linearly with height, so it regrids as the terrain does.
        pascals = np.exp(values) if key == "lnsp" else values
        return regridder.scalar(pascals**LAPSE_EXPONENT) ** (1.0 / LAPSE_EXPONENT)

    def profile(self, key: str) -> Profile:
        slabs, columns = [], []
        for slab, values in self._levels(key):
            slabs.append(slab)
            columns.append(self._targets.regridder(slab.series.grid).scalar(values))
        return self._stack(key, slabs, columns)

    def wind(self) -> tuple[Profile, Profile]:
        eastward, northward = (
            self._host.slabs(key, self._stamp, self._files) for key in ("ua", "va")
        )
        if [(s.level, s.series.grid) for s in eastward] != [
            (s.level, s.series.grid) for s in northward
        ]:
            return self.profile("ua"), self.profile("va")  # staggered, so no one vector exists
        pairs = [
            self._targets.regridder(slab.series.grid).vector(u, v)
            for (slab, u), (_, v) in zip(self._levels("ua"), self._levels("va"), strict=True)
        ]
        u, v = (self._stack("ua", eastward, list(part)) for part in zip(*pairs, strict=True))
        return u, v

    def _levels(self, key: str) -> Iterator[tuple[Slab, Array]]:
        """Yield the levels from the top, on the host's cells.

        What is missing or underground is continued from the level above: hosts fill the ground
        in many ways, and their neighbours' values must not be mixed with that.
        """
        above: tuple[Slab, Array] | None = None
        temperatures = dict(self._temperatures()) if key == "zg" else {}
        for slab in self._host.slabs(key, self._stamp, self._files):
            whole, level, grid = slab.read(self._files), slab.level, slab.series.grid
            missing = np.isnan(whole)
            if missing.all() and key in HUMIDITIES:
                continue
            near_ground = above and level.b == 0.0 and level.a > _ALWAYS_ABOVE_GROUND
            if missing.any() and (not near_ground or (missing.all() and level.a <= P0)):
                raise InputError(
                    f"{slab.series} has missing values above the ground{self._where(slab)}. "
                    "Fetch the file again, or leave that level out."
                )
            values = whole[self._targets.regridder(grid).cells]
            if above and near_ground and above[0].series.grid is grid:
                hidden = np.isnan(values) | self._underground(grid, level.a)
                if hidden.any():
                    values = np.where(hidden, _continued(key, above, level.a, temperatures), values)
            slab.series.check_range(values, self._where(slab))
            above = (slab, values)
            yield above

    def _temperatures(self) -> Iterator[tuple[tuple[Grid | None, float], Array]]:
        for slab, values in self._levels("ta"):
            if slab.level.a > 0.5 * _ALWAYS_ABOVE_GROUND:
                yield (slab.series.grid, slab.level.a), values.astype(np.float32)

    def _underground(self, grid: Grid | None, pressure: float) -> Array | bool:
        """Mark the cells where a pressure is below the host's ground, if that is known."""
        if grid not in self._ground:
            self._ground[grid] = self._ground_pressure(grid)
        ground = self._ground[grid]
        return False if ground is None else pressure > ground

    def _ground_pressure(self, grid: Grid | None) -> Array | None:
        if self._surface is None or grid is None:
            return None
        slab = self._host.slabs(self._surface, self._stamp, self._files)[0]
        cells, values = self._targets.regridder(grid).cells, self._whole(slab)
        if slab.series.grid is grid or slab.series.grid is None:
            values = values[cells]
        else:
            values = slab.series.grid.interpolation(grid.centres(cells)) @ values
        return np.exp(values) if self._surface == "lnsp" else values

    def _whole(self, slab: Slab) -> Array:
        values = slab.read(self._files)
        if np.isnan(values).any():
            raise InputError(
                f"{slab.series} has missing values{self._where(slab)}. Fetch it again."
            )
        slab.series.check_range(values, self._where(slab))
        return values

    def _stack(self, key: str, slabs: list[Slab], columns: list[Array]) -> Profile:
        if not slabs:
            raise InputError(f"{self._host.series[key][0]} is missing throughout{self._when()}.")
        a, b = np.array([slab.level for slab in slabs]).T
        ground = (
            np.zeros(len(columns[0])) if self.surface_pressure is None else self.surface_pressure
        )
        return Profile(a + b * ground[:, None], np.stack(columns, axis=1))

    def _when(self) -> str:
        return "" if self._stamp is None else f" on {format_date(self._host.date(self._stamp))}"

    def _where(self, slab: Slab) -> str:
        return f" at {slab.level}" * bool(slab.series.levels) + self._when()


def _continued(
    key: str,
    above: tuple[Slab, Array],
    pressure: float,
    temperatures: dict[tuple[Grid | None, float], Array],
) -> Array:
    """Carry a level down to a greater pressure, through air with the standard lapse rate."""
    slab, values = above
    warming = (pressure / slab.level.a) ** LAPSE_EXPONENT
    if key == "ta":
        return values * warming
    if key == "zg":
        standard = 288.0 * (slab.level.a / P0) ** LAPSE_EXPONENT
        temperature = temperatures.get((slab.series.grid, slab.level.a), standard)
        return values - R_DRY / (GRAVITY * LAPSE_EXPONENT) * temperature * (warming - 1.0)
    return values
