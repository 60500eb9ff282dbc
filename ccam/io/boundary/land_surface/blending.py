"""How regional maps give way to the bundled ones at their outer edge."""

from collections.abc import Sequence

import numpy as np

from ccam.atmosphere.state import State
from ccam.grid.latlon import LatLonGrid
from ccam.kernels.arrays import Array

_WIDEST_MARGIN, _SHARE_OF_MAP = 1.0, 0.1  # degrees of latitude, and of the map's shorter side
_PROBES = 16


def share_of_maps(grids: Sequence[LatLonGrid], state: State) -> Array:
    """Return 0 outside the maps, rising to 1 across a margin. Tiles that touch count as one map."""
    lon, lat = state.columns.lon, state.columns.lat
    margin = min(_SHARE_OF_MAP * max(map(_shorter_side, grids)), _WIDEST_MARGIN)
    stretch = 1.0 / np.cos(np.radians(lat)).clip(0.01)
    is_inside, depth = _is_on_any(grids, lon, lat), np.zeros(len(lon))
    for step in (np.arange(_PROBES) + 0.5) * margin / _PROBES:
        for east, north in ((step, 0.0), (-step, 0.0), (0.0, step), (0.0, -step)):
            is_inside &= _is_on_any(grids, lon + east * stretch, np.clip(lat + north, -89.0, 89.0))
        depth += is_inside / _PROBES
    return depth**2 * (3.0 - 2.0 * depth)


def blend(given: Array, usual: Array, share: Array) -> Array:
    return (share * given.T + (1.0 - share) * usual.T).T


def _shorter_side(grid: LatLonGrid) -> float:
    shrinking = np.cos(np.radians(grid.lat.mean()))
    return float(min(np.ptp(grid.lat_edges), np.ptp(grid.lon_edges) * shrinking))


def _is_on_any(grids: Sequence[LatLonGrid], lon: Array, lat: Array) -> Array:
    is_inside = np.zeros(len(lon), bool)
    for grid in grids:
        (west, east), (south, north) = grid.lon_edges[[0, -1]], grid.lat_edges[[0, -1]]
        slack = 0.01 * (east - west) / len(grid.lon)  # for edges that meet only within round-off
        is_across = (lon - west + slack) % 360.0 <= east - west + 2.0 * slack
        is_inside |= is_across & (lat >= south - slack) & (lat <= north + slack)
    return is_inside
