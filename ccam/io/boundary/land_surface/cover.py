"""Turning a map of land-cover classes into each cell's fractions."""

from collections.abc import Callable

import numpy as np

from ccam.constants import RADIUS
from ccam.kernels.arrays import Array

CLASSES, ICE = 16, 15  # of the IGBP, counted from 1
UNDER_WATER = 32
"""Added to the class of the nearest land. It counts only in a cell that has no other."""

_MOST_ACROSS, _POINTS_AT_ONCE = 24, 500_000


def count_classes(
    class_at: Callable[[Array, Array], Array], spacing: float, lon: Array, lat: Array, width: Array
) -> Array:
    """Return (cell, class): the share of an even lattice over each cell that is in each class.

    `spacing` is the map's, in degrees, and `width` the cells', in metres.
    """
    side = np.degrees(width / RADIUS)
    across = np.clip(np.ceil(side / spacing), 2, _MOST_ACROSS).astype(int)
    shares = np.zeros((len(lon), 2 * UNDER_WATER))
    for count in np.unique(across):
        offsets = (np.arange(count) + 0.5) / count - 0.5
        cells = np.flatnonzero(across == count)
        for batch in np.array_split(cells, len(cells) * count**2 // _POINTS_AT_ONCE + 1):
            step = side[batch, None] * offsets
            lats = np.clip(lat[batch, None] + step, -89.999, 89.999)[:, :, None]
            lons = lon[batch, None] + step / np.cos(np.radians(lat[batch, None])).clip(0.01)
            first = shares.shape[1] * np.arange(len(batch))[:, None, None]
            places = first + class_at(lons[:, None, :] % 360.0, lats)
            counts = np.bincount(places.ravel(), minlength=shares.shape[1] * len(batch))
            shares[batch] = counts.reshape(len(batch), shares.shape[1]) / count**2
    on_land, under_water = (shares[:, start + 1 :][:, :CLASSES] for start in (0, UNDER_WATER))
    return np.where(on_land.any(axis=1, keepdims=True), on_land, under_water)
