"""A source of values: its sites, and for each quantity some series of records."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ccam.grid import Grid, sphere
from ccam.grid.latlon import LatLonGrid
from ccam.io.observed.times import Times
from ccam.kernels.arrays import Array, Indices


@dataclass(eq=False)
class Sites:
    """Stations, or the cells of a grid."""

    lon: Array
    lat: Array
    names: list[str] | None = None
    """Only stations have them."""
    grid: Grid | None = None
    """If the cells are those of a kind of grid that the model knows."""
    height: Array | None = None
    """In metres: the height for which the temperatures hold."""
    land: Array | None = None
    """As a fraction."""

    def __len__(self) -> int:
        return len(self.lon)

    @cached_property
    def points(self) -> Array:
        return sphere.to_vector(self.lon, self.lat)

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.points, balanced_tree=False)

    @cached_property
    def areas(self) -> Array:
        """Of the cells, on a sphere of radius 1."""
        if self.grid:
            return self.grid.areas(np.arange(len(self))) / self.grid.radius**2
        return self.tree.query(self.points, [2, 3, 4])[0].mean(axis=1) ** 2

    @cached_property
    def reach(self) -> Array:
        """The distance from each cell's centre to a little beyond its corners."""
        if isinstance(self.grid, LatLonGrid):
            height = np.radians(np.diff(self.grid.lat_edges)).repeat(len(self.grid.lon))
            return 0.55 * np.hypot(height, self.areas / height)
        return 0.85 * np.sqrt(self.areas)

    def is_same(self, other: "Sites") -> bool:
        if len(self) != len(other) or (self.names is None) != (other.names is None):
            return False
        gaps = (self.lon - other.lon + 180.0) % 360.0 - 180.0, self.lat - other.lat
        return all(abs(gap).max() < 1e-3 for gap in gaps)


@dataclass(eq=False)
class Series:
    quantity: str
    origin: str
    """The file's name, for messages."""
    times: Times
    read: Callable[[Indices, Indices, list[str]], Iterator[Array]]
    """Given records, sites and notes to add to, yields each record's values, with NaN for gaps."""


@dataclass(eq=False)
class Source:
    sites: Sites
    series: list[Series]
    files: list[str]
    notes: list[str] = field(default_factory=list)
    """What was assumed or left out."""

    def streams(self, quantity: str) -> list[tuple[Series, ...]]:
        """Group the series that continue each other, the longest record first."""
        groups: dict[tuple[int, bool], list[Series]] = {}
        for each in sorted(self.series, key=lambda series: series.times.day.min()):
            if each.quantity == quantity:
                groups.setdefault((each.times.step, each.times.is_dated), []).append(each)
        days = {key: sum(s.times.length.sum() for s in group) for key, group in groups.items()}
        return [tuple(groups[key]) for key in sorted(groups, key=lambda key: (-days[key], key))]
