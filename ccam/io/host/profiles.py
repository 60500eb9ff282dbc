"""A host's levels on the model's columns, each with its pressure."""

from functools import cached_property
from itertools import groupby, islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ccam.atmosphere.thermodynamics import LAPSE_EXPONENT
from ccam.constants import KAPPA, P0
from ccam.errors import InputError
from ccam.grid import Grid
from ccam.io.host.catalogue import Host
from ccam.io.host.heights import HydrostaticColumns, OnHeights
from ccam.io.host.series import Level, OpenFiles
from ccam.io.host.sharing import SharedReading
from ccam.io.host.slab_reader import SlabReader
from ccam.io.regrid import Regridder
from ccam.kernels.arrays import Array

if TYPE_CHECKING:
    from ccam.parallel.world import World

_MOST_CELLS_FOR_CUBIC = 300_000  # finer hosts gain nothing from it, and the matrix is large
_WINDS_AT_ONCE = 4  # levels, which share one pass through the matrix


class Profile(NamedTuple):
    """Values and their pressures, shaped (column, level), top first."""

    pressure: Array
    values: Array


class Targets:
    """The cells to read on to, and a regridder for each grid that the host turns out to use."""

    def __init__(self, centres: Array, widths: Array, world: "World | None" = None) -> None:
        """The ranks of a `world` share the reading, each with its own cells."""
        self.centres, self.widths = centres, widths
        self.reading = SharedReading(world, lambda grid: self.regridder(grid).cells)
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
        self._reader = SlabReader(host, stamp, files, targets.reading)
        surface = host.first_of("ps", "lnsp")
        self.surface_pressure = self.surface(surface) if surface else None
        """The host's own, at the host's own terrain."""
        self._regridded: dict[str, tuple[list[Level], Array]] = {}
        if self.surface_pressure is None and "height" in host.level_kinds("ta"):
            self.surface_pressure = self._hydrostatic.pressure(self._terrain[:, None])[:, 0]

    def surface(self, key: str) -> Array:
        """Return a surface field. Any kind of pressure comes in pascals."""
        slab = self._host.slabs(key, self._stamp, self._files)[0]
        regridder = self._targets.regridder(slab.series.grid)
        values = self._reader.surface(slab)[regridder.cells]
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
        pairs = zip(self._reader.levels("ua"), self._reader.levels("va"), strict=True)
        parts = []
        for grids, alike in groupby(pairs, lambda pair: [slab.series.grid for slab, _ in pair]):
            while few := [(u, v) for (_, u), (_, v) in islice(alike, _WINDS_AT_ONCE)]:
                parts.append(self._vector(grids, *map(np.stack, zip(*few, strict=True))))
        pressure = self._pressure(levels)
        u, v = (Profile(pressure, np.vstack(part).T.copy()) for part in zip(*parts, strict=True))
        return u, v

    def _vector(self, grids: list[Grid | None], u: Array, v: Array) -> tuple[Array, Array]:
        """Staggered components move as two vectors, each of which is smooth across a pole."""
        first, second = map(self._targets.regridder, grids)
        if first is second:
            return first.vector(u, v)
        one, other = first.vector(u, np.zeros_like(u)), second.vector(np.zeros_like(v), v)
        return one[0] + other[0], one[1] + other[1]

    def _on_columns(self, key: str) -> tuple[list[Level], Array]:
        if key not in self._regridded:
            columns = {
                slab.level: self._targets.regridder(slab.series.grid).scalar(values)
                for slab, values in self._reader.levels(key)
            }
            if not columns:
                series = self._host.series[key][0]
                raise InputError(f"{series} is missing throughout{self._reader.when()}.")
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
        if known is None and self.surface_pressure is None:
            known = OnHeights(np.zeros((len(self._terrain), 1)), self.surface("psl")[:, None])
        elif known is None:
            assert self.surface_pressure is not None
            known = OnHeights(self._terrain[:, None], self.surface_pressure[:, None])
        assert air is not None
        is_potential = self._host.series["ta"][0].quantity == "theta"
        humidity = on_heights(self._host.first_of("hus", "mixing_ratio"))
        return HydrostaticColumns(air, is_potential, humidity, self._terrain, known)


def _hybrid(levels: list[Level], surface: Array) -> Array:
    a, b = np.array([level[:2] for level in levels]).T
    return a + b * surface[:, None]
