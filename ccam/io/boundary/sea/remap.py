"""Taking a sea field to the model's columns, with the weight that it deserves in each."""

from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
from scipy.spatial import KDTree

from ccam.constants import RADIUS
from ccam.grid import Grid, sphere
from ccam.io.boundary.sea.geography import LAKE, OPEN_SEA, Places, even_points
from ccam.io.boundary.sea.grids import SeaGrid
from ccam.io.regrid import Regridder
from ccam.kernels.arrays import Array, Indices

_MARGIN = 300e3  # over which a regional field gives way to what surrounds it, in metres
_POLAR = 50.0  # beyond this latitude a gap may be ice, which the nearest open water does not show
_APART = 10.0  # sets bodies of water farther apart than any two points of the unit sphere


class Water(NamedTuple):
    """The water in the model's columns."""

    position: Array
    places: Places
    basin: Indices
    may_be_gap: Array
    """Where a global field is used only if it has values close by."""

    @classmethod
    def of(cls, position: Array, places: Places, basin: Indices, has_own: Array) -> "Water":
        """`has_own` marks the columns whose water may have a temperature of its own."""
        return cls(
            position, places, basin, has_own & ((basin != OPEN_SEA) | (abs(places.lat) > _POLAR))
        )


class Footprint:
    """Where a field has values."""

    def __init__(self, source: SeaGrid, valid: Array) -> None:
        self.source, self.valid = source, valid
        self.cells, self.places = source.outline(valid)
        self.position = source.grid.centres(self.cells)
        self._basin = self.places.basin()
        self._by_basin = KDTree(_in_basin(self.position, self._basin))

    @cached_property
    def is_global(self) -> bool:
        """Whether it spans the open sea. On a whole grid, the largest gaps are taken for ice."""
        sea = even_points(500e3)
        sea = sea.part(sea.all_sea())
        distance, nearest = self._nearest(sea.position(), sea.basin())
        share = np.mean(distance < 1.5 * self.places.width[nearest])
        return bool(share > (0.8 if self.source.is_whole else 0.97))

    def weight(self, water: Water, is_global: bool) -> Array:
        """Return 1 where the field stands for a column's water, falling smoothly to 0."""
        weight = np.ones(len(water.basin))
        rows = np.flatnonzero(water.may_be_gap | (not is_global))
        position, basin = water.position[rows], water.basin[rows]
        distance, nearest = self._nearest(position, basin)
        spacing = self.places.width[nearest]
        weight[rows] = _smooth_step(2.0 - distance / (spacing + 0.7 * water.places.width[rows]))
        if not is_global:
            position = np.where((distance < spacing)[:, None], position, self.position[nearest])
            weight *= self._taper(position, basin, spacing)
        return weight

    def _nearest(self, position: Array, basin: Indices) -> tuple[Array, Indices]:
        """Return the distance in metres to a value in the same body of water, and its number."""
        chord, nearest = self._by_basin.query(_in_basin(position, basin), distance_upper_bound=0.3)
        return RADIUS * chord, np.minimum(nearest, len(self.cells) - 1)

    def _taper(self, position: Array, basin: Indices, spacing: Array) -> Array:
        """Rise inwards from the edges that cross open water. A coast is no edge."""
        typical = float(np.median(self.places.width))
        centre = sphere.to_vector(*sphere.to_lon_lat(self.position.mean(axis=0)))
        radius = RADIUS * float(sphere.angle_between(self.position, centre).max())
        margin = min(max(_MARGIN, 2.0 * typical), 0.2 * radius + 0.1 * typical)
        step = margin / 5.0
        reach = radius + 3.0 * float(self.places.width.max()) + margin
        beyond = even_points(step, centre, reach / RADIUS)
        beyond = beyond._replace(width=np.full(len(beyond.lat), typical))
        beyond = beyond.part(beyond.all_sea())
        distance, nearest = self._nearest(beyond.position(), beyond.basin())
        beyond = beyond.part(distance > 1.5 * self.places.width[nearest])
        tree = KDTree(_in_basin(beyond.position(), beyond.basin()))
        chord, _ = tree.query(_in_basin(position, basin), distance_upper_bound=0.5)
        return _smooth_step((RADIUS * chord - 1.75 * spacing - step) / margin)


class Remapping:
    """Serves all the records with one footprint. Gaps take the nearest value before averaging."""

    def __init__(self, footprint: Footprint, water: Water, weight: Array) -> None:
        self.footprint, self.weight = footprint, weight
        self._rows = np.flatnonzero(weight)
        grid = cast(Grid, footprint.source.grid)
        self._regridder = Regridder(
            grid, water.position[self._rows], water.places.width[self._rows], cubic=False
        )
        self._cells = self._regridder.cells.copy()
        gaps = ~footprint.valid[self._cells]
        nearest = KDTree(footprint.position).query(grid.centres(self._cells[gaps]))[1]
        self._cells[gaps] = footprint.cells[nearest]

    def __call__(self, values: Array) -> Array:
        """Return the weight and the values in each column. Values without weight are 0."""
        result = np.array([self.weight, 0.0 * self.weight])
        result[1, self._rows] = self._regridder.scalar(values[self._cells])
        return result


def without_lakes(weight: Array, water: Water) -> Array:
    return np.where(water.may_be_gap & (water.basin == LAKE), 0.0, weight)


def _in_basin(position: Array, basin: Indices) -> Array:
    return np.column_stack([position, _APART * basin])


def _smooth_step(x: Array) -> Array:
    x = np.clip(x, 0.0, 1.0)
    return x * x * (3.0 - 2.0 * x)
