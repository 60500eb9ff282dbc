"""Conservative remapping to a longitude-latitude grid.

In the plane of longitude and the sine of latitude, areas are true and the target's cells are
rectangles. Green's theorem gives a source cell's overlap with each from its outline alone.
"""

import numpy as np
from scipy.sparse import csr_array, kron, vstack

from ccam.grid import Grid, sphere
from ccam.grid.latlon import LatLonGrid
from ccam.kernels.arrays import Array, Indices
from ccam.kernels.compiler import inline, kernel

# Straight pieces stand for each edge: few as a rule, and many where a pole makes it curve.
_FEW_PIECES, _MANY_PIECES = 4, 128
_CELLS_AT_ONCE = 4096


def conservative_matrix(source: Grid, target: LatLonGrid) -> csr_array:
    """Return the matrix that keeps area integrals, under each grid's own areas."""
    if isinstance(source, LatLonGrid):
        return _between_boxes(source, target)
    lon_edges, heights = target.lon_edges, np.sin(np.radians(target.lat_edges))
    near, is_polar = np.hstack(
        [_survey(source.corners(c), heights) for c in _batches(np.arange(source.size))]
    )
    batches = [
        *_batches(np.flatnonzero(near & is_polar)),
        *_batches(np.flatnonzero(near & ~is_polar)),
    ]
    parts = []
    for cells in batches:
        lon, height = _outlines(source.corners(cells))
        # Each outline is tried once as it lies, and once a turn to the west.
        lon -= 360.0 * np.floor((lon.min(axis=1, keepdims=True) - lon_edges[0]) / 360.0)
        area = -(0.5 * (height[:, 1:] + height[:, :-1]) * np.diff(lon)).sum(axis=1)
        scale = source.areas(cells) / area
        shifted = (_overlaps(lon - turn, height, scale, lon_edges, heights) for turn in (0, 360))
        parts.append(next(shifted) + next(shifted))
    parts.append(csr_array((int((~near).sum()), target.size)))
    matrix = vstack(parts, format="csr")[
        np.argsort(np.concatenate([*batches, np.flatnonzero(~near)]))
    ]
    return csr_array(matrix.T / target.areas(np.arange(target.size))[:, None])


def _between_boxes(source: LatLonGrid, target: LatLonGrid) -> csr_array:
    def shares(given: Array, wanted: Array) -> Array:
        overlap = np.minimum(given[1:], wanted[1:, None]) - np.maximum(
            given[:-1], wanted[:-1, None]
        )
        return np.maximum(overlap, 0.0) / np.diff(wanted)[:, None]

    along = sum(shares(source.lon_edges + turn, target.lon_edges) for turn in (-360, 0, 360))
    across = shares(*(np.sin(np.radians(grid.lat_edges)) for grid in (source, target)))
    return kron(csr_array(across), csr_array(along), format="csr")


def _batches(cells: Indices) -> list[Indices]:
    return [cells[start : start + _CELLS_AT_ONCE] for start in range(0, len(cells), _CELLS_AT_ONCE)]


def _survey(corners: Array, heights: Array) -> Array:
    """Mark the cells that may reach the target's latitudes, and those that are near a pole."""
    reach, own = sphere.length(corners - corners[:, :1]).max(axis=1), corners[..., 2]
    near = (own.max(axis=1) + reach > heights[0]) & (own.min(axis=1) - reach < heights[-1])
    return np.stack([near, _near_pole(corners).any(axis=1)])


def _near_pole(corners: Array) -> Array:
    """Mark edges. The cells on either side of one agree, so their outlines leave no gap."""
    following = np.roll(corners, -1, axis=1)
    from_axis = np.hypot(*np.moveaxis(corners + following, -1, 0)[:2]) / 2.0
    return sphere.length(corners - following) > 0.07 * from_axis


def _outlines(corners: Array) -> tuple[Array, Array]:
    """Return closed outlines, with longitude unwrapped. One round a pole is closed through it."""
    pieces = np.where(_near_pole(corners), _MANY_PIECES, _FEW_PIECES)[:, :, None, None]
    slots = pieces.max()
    along = np.arange(slots)[:, None] * pieces // slots / pieces
    start, end = corners[:, :, None], np.roll(corners, -1, axis=1)[:, :, None]
    points = sphere.unit((1.0 - along) * start + along * end).reshape(len(corners), -1, 3)
    points = np.concatenate([points, points[:, :1]], axis=1)
    lon, height = np.unwrap(sphere.to_lon_lat(points)[0], period=360.0), points[..., 2]
    round_pole = abs(lon[:, -1:] - lon[:, :1]) > 180.0
    pole = np.where(round_pole, np.sign(height[:, :1]), height[:, :1])
    return np.hstack([lon, lon[:, -1:], lon[:, :1]]), np.hstack([height, pole, pole])


def _overlaps(
    lon: Array, height: Array, scale: Array, lon_edges: Array, heights: Array
) -> csr_array:
    def span(values: Array, edges: Array) -> tuple[Indices, Indices]:
        first = np.maximum(np.searchsorted(edges, values.min(axis=1), "right") - 1, 0)
        return first, np.minimum(np.searchsorted(edges, values.max(axis=1)), len(edges) - 1)

    (west, east), (south, north) = span(lon, lon_edges), span(height, heights)
    starts = np.r_[0, np.cumsum((east - west) * (north - south))]
    targets, areas = np.empty(starts[-1], np.int64), np.empty(starts[-1])
    _integrate(
        lon, height, lon_edges, heights, np.stack([west, east, south, north], 1), targets, areas
    )
    areas = np.maximum(areas, 0.0) * np.repeat(scale, np.diff(starts))
    return csr_array(
        (areas, targets, starts), (len(lon), (len(lon_edges) - 1) * (len(heights) - 1))
    )


@kernel
def _integrate(
    lon: Array,
    height: Array,
    lon_edges: Array,
    heights: Array,
    boxes: Indices,
    targets: Indices,
    areas: Array,
) -> None:
    entry = 0
    for c in range(len(boxes)):
        for j in range(boxes[c, 2], boxes[c, 3]):
            for i in range(boxes[c, 0], boxes[c, 1]):
                area = 0.0
                for p in range(lon.shape[1] - 1):
                    x0 = min(max(lon[c, p], lon_edges[i]), lon_edges[i + 1])
                    x1 = min(max(lon[c, p + 1], lon_edges[i]), lon_edges[i + 1])
                    if x0 != x1:
                        slope = (height[c, p + 1] - height[c, p]) / (lon[c, p + 1] - lon[c, p])
                        y0 = height[c, p] + slope * (x0 - lon[c, p])
                        y1 = height[c, p] + slope * (x1 - lon[c, p])
                        depth = _mean_above(y0, y1, heights[j]) - _mean_above(
                            y0, y1, heights[j + 1]
                        )
                        area -= depth * (x1 - x0)
                targets[entry], areas[entry] = j * (len(lon_edges) - 1) + i, area
                entry += 1


@inline
def _mean_above(start: float, end: float, level: float) -> float:
    """Return the mean of max(y - level, 0) as y runs linearly from start to end."""
    low, high = min(start, end) - level, max(start, end) - level
    if low >= 0.0:
        return 0.5 * (low + high)
    return 0.5 * high * high / (high - low) if high > 0.0 else 0.0
