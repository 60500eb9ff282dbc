"""Reading a host's levels on to the model's columns, with nothing taken from below its ground."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ccam.atmosphere.clock import format_date
from ccam.atmosphere.thermodynamics import LAPSE_EXPONENT
from ccam.constants import GRAVITY, KAPPA, P0, R_DRY
from ccam.errors import InputError
from ccam.grid import Grid
from ccam.grid.latlon import LatLonGrid
from ccam.io.host.catalogue import Host, Slab
from ccam.io.host.heights import HydrostaticColumns, OnHeights
from ccam.io.host.level_order import is_upside_down
from ccam.io.host.quantities import HUMIDITIES
from ccam.io.host.samples import typical
from ccam.io.host.series import Level, OpenFiles
from ccam.io.regrid import Regridder
from ccam.kernels.arrays import Array

_ALWAYS_ABOVE_GROUND = 0.45 * P0
_MASKING_MARGIN = 0.07 * P0  # a mean is masked wherever the ground ever rose above its level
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
        self._ground: dict[Grid, Array] = {}
        self._surface = host.first_of("ps", "lnsp")
        self.surface_pressure = self.surface(self._surface) if self._surface else None
        """The host's own, at the host's own terrain."""
        self._regridded: dict[str, tuple[list[Level], Array]] = {}
        if self.surface_pressure is None and "height" in host.level_kinds("ta"):
            self.surface_pressure = self._hydrostatic.pressure(self._terrain[:, None])[:, 0]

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
        levels, values = self._on_columns(key)
        pressure = self._pressure(levels)
        if self._host.series[key][0].quantity == "theta":
            return Profile(pressure, values * (pressure / P0) ** KAPPA)
        return Profile(pressure, values)

    def wind(self) -> tuple[Profile, Profile]:
        levels, northward = (
            [slab.level for slab in self._host.slabs(key, self._stamp, self._files)]
            for key in ("ua", "va")
        )
        if levels != northward:
            return self.profile("ua"), self.profile("va")
        pairs = [
            self._vector(*u, *v)
            for u, v in zip(self._levels("ua"), self._levels("va"), strict=True)
        ]
        pressure = self._pressure(levels)
        u, v = (Profile(pressure, np.stack(part, axis=1)) for part in zip(*pairs, strict=True))
        return u, v

    def _vector(self, east: Slab, u: Array, north: Slab, v: Array) -> tuple[Array, Array]:
        """Staggered components move as two vectors, each of which is smooth across a pole."""
        first, second = (self._targets.regridder(slab.series.grid) for slab in (east, north))
        if first is second:
            return first.vector(u, v)
        one, other = first.vector(u, np.zeros_like(u)), second.vector(np.zeros_like(v), v)
        return one[0] + other[0], one[1] + other[1]

    def _on_columns(self, key: str) -> tuple[list[Level], Array]:
        if key not in self._regridded:
            columns = {
                slab.level: self._targets.regridder(slab.series.grid).scalar(values)
                for slab, values in self._levels(key)
            }
            if not columns:
                series = self._host.series[key][0]
                raise InputError(f"{series} is missing throughout{self._when()}.")
            self._regridded[key] = list(columns), np.stack(list(columns.values()), axis=1)
        return self._regridded[key]

    def _pressure(self, levels: list[Level]) -> Array:
        if levels[0].kind == "height":
            return self._hydrostatic.pressure(self._heights(levels))
        if levels[0].kind == "field":
            known, pressure = self._on_columns("pa")
            return pressure[:, [known.index(level) for level in levels]]
        ground = self.surface_pressure
        return _hybrid(levels, np.zeros(len(self._targets.centres)) if ground is None else ground)

    @cached_property
    def _terrain(self) -> Array:
        return self.surface("orog")

    def _heights(self, levels: list[Level]) -> Array:
        return _hybrid(levels, self._terrain)

    @cached_property
    def _hydrostatic(self) -> HydrostaticColumns:
        def on_heights(key: str | None) -> OnHeights | None:
            if key is None or self._host.level_kinds(key) != {"height"}:
                return None
            levels, values = self._on_columns(key)
            return OnHeights(self._heights(levels), values)

        air, known = on_heights("ta"), on_heights("pa")
        if known is None:
            assert self.surface_pressure is not None
            known = OnHeights(self._terrain[:, None], self.surface_pressure[:, None])
        assert air is not None
        is_potential = self._host.series["ta"][0].quantity == "theta"
        humidity = on_heights(self._host.first_of("hus", "mixing_ratio"))
        return HydrostaticColumns(air, is_potential, humidity, self._terrain, known)

    def _levels(self, key: str) -> Iterator[tuple[Slab, Array]]:
        """Yield the levels from the top, on the host's cells.

        What is missing or underground is continued from the level above: hosts fill the ground
        in many ways, and their neighbours' values must not be mixed with that.
        """
        above: tuple[Slab, Array] | None = None
        temperatures = dict(self._temperatures()) if key == "zg" else {}
        slabs, medians = self._host.slabs(key, self._stamp, self._files), []
        for slab in slabs:
            whole, level, grid = slab.read(self._files), slab.level, slab.series.grid
            missing = np.isnan(whole)
            if missing.all() and key in HUMIDITIES:
                continue
            near_ground = above and level.is_isobaric and level.a > _ALWAYS_ABOVE_GROUND
            if missing.any() and not (near_ground and self._may_be_buried(slab, missing)):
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
            if key == "ta":
                medians.append(typical(slab.series, whole))
            yield above
        if medians and self._host.settings.cross_check:  # a later file may differ from the first
            series = slabs[0].series
            if is_upside_down(series, [slab.level for slab in slabs], medians):
                raise InputError(
                    f"{series} seems upside down{self._when()}. Reverse its level axis. "
                    f"If it is right, set {self._host.key}.cross_check = false."
                )

    def _may_be_buried(self, slab: Slab, missing: Array) -> bool:
        """Whether the ground can explain a pressure level's missing values."""
        grid, pressure = slab.series.grid, slab.level.a
        if missing.all():
            return pressure > P0
        if not (self._host.settings.cross_check and isinstance(grid, LatLonGrid)):
            return True
        ground = self._ground_pressure(grid)
        if ground is None:  # no more than half the globe is high ground
            return bool(pressure > 0.93 * P0 or missing.mean() < 0.5)
        from scipy.ndimage import minimum_filter

        # Regridding spreads a mask to the neighbouring cells.
        highest = minimum_filter(ground.reshape(len(grid.lat), -1), 5, mode=("nearest", "wrap"))
        return bool(np.all(highest.ravel()[missing] < pressure + _MASKING_MARGIN))

    def _temperatures(self) -> Iterator[tuple[tuple[Grid | None, float], Array]]:
        for slab, values in self._levels("ta"):
            if slab.level.a > 0.5 * _ALWAYS_ABOVE_GROUND:
                yield (slab.series.grid, slab.level.a), values.astype(np.float32)

    def _underground(self, grid: Grid | None, pressure: float) -> Array | bool:
        """Mark the cells where a pressure is below the host's ground, if that is known."""
        ground = self._ground_pressure(grid)
        return False if ground is None else pressure > ground[self._targets.regridder(grid).cells]

    def _ground_pressure(self, grid: Grid | None) -> Array | None:
        """Return the host's surface pressure on all the cells of one of its grids."""
        if self._surface is None or grid is None:
            return None
        if grid not in self._ground:
            slab = self._host.slabs(self._surface, self._stamp, self._files)[0]
            values, own = self._whole(slab), slab.series.grid
            if own is not grid and own is not None:
                values = own.interpolation(grid.centres(np.arange(grid.size))) @ values
            self._ground[grid] = np.exp(values) if self._surface == "lnsp" else values
        return self._ground[grid]

    def _whole(self, slab: Slab) -> Array:
        values = slab.read(self._files)
        if slab.series.quantity == "orog" and self._surface:
            values = np.nan_to_num(values)  # the sea, as surface pressure has confirmed
        if np.isnan(values).any():
            raise InputError(
                f"{slab.series} has missing values{self._where(slab)}. Fetch it again."
            )
        slab.series.check_range(values, self._where(slab))
        return values

    def _when(self) -> str:
        return "" if self._stamp is None else f" on {format_date(self._host.date(self._stamp))}"

    def _where(self, slab: Slab) -> str:
        return f" at {slab.level}" * bool(slab.series.levels) + self._when()


def _hybrid(levels: list[Level], surface: Array) -> Array:
    a, b = np.array([level[:2] for level in levels]).T
    return a + b * surface[:, None]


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
