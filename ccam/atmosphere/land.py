"""The land's boundary data, as `io` hands them to the physics. Arrays start with the column."""

from typing import NamedTuple

import cftime
import numpy as np

from ccam.kernels.arrays import Array

SOIL_THICKNESS = np.array([0.03, 0.07, 0.2, 0.4, 0.8, 1.5])  # m, from the top
SOIL_DEPTHS = np.cumsum(SOIL_THICKNESS) - 0.5 * SOIL_THICKNESS


class LandState(NamedTuple):
    depths: Array
    """In metres, at which the next two are given."""
    temperature: Array
    wetness: Array
    """Water and ice: 0 at the wilting point and 1 at field capacity, so that it suits any soil."""
    snow: Array
    """In kg for each m² of land."""
    lakes: Array | None = None
    """The water's temperature and the ice's thickness, or NaN where they are not known."""

    def at(self, depths: Array) -> "LandState":
        """Return a copy, interpolated to other depths."""
        units = np.eye(len(self.depths))
        weights = np.array([np.interp(depths, self.depths, unit) for unit in units])
        temperature, wetness = (
            (values[:, :, None] * weights).sum(axis=1)
            for values in (self.temperature, self.wetness)
        )
        return LandState(depths, temperature, wetness, self.snow.copy(), self.lakes)


class Land(NamedTuple):
    cover: Array
    """The fractions of the land in the IGBP's classes 1 to 16."""
    albedo: Array
    """Without snow."""
    sand: Array
    """In percent by mass, as is clay."""
    clay: Array
    growing_season: Array
    """In each month, from 0 when plants are bare to 1 when they are in full leaf."""
    leaf_area: Array
    """In each month, or NaN where it follows from the cover and the season."""
    start: LandState
    leaf_area_share: Array | float = 1.0
    """How far `leaf_area` replaces what follows from the cover."""


def between_months(monthly: Array, date: cftime.datetime) -> Array:
    """Interpolate between the middles of twelve months, which lie along the first axis."""
    days = date.day - 1 + (date.hour + date.minute / 60) / 24
    month, weight = divmod(date.month - 1.5 + days / date.daysinmonth, 1.0)
    return (1.0 - weight) * monthly[int(month) % 12] + weight * monthly[int(month + 1) % 12]
