"""The initial shapes of passive tracers."""

import numpy as np

from ccam.config import TracerSettings
from ccam.grid import sphere
from ccam.kernels.arrays import Array
from ccam.parallel.columns import Columns


def initial_tracer(columns: Columns, settings: TracerSettings) -> Array:
    """Return one value for each column, to be used at every level."""
    if settings.radius_km is None:
        return np.full(columns.size, settings.value)
    angle = sphere.angle_between(columns.position, sphere.to_vector(settings.lon, settings.lat))
    outward = np.minimum(columns.grid.radius * angle / (1000.0 * settings.radius_km), 1.0)
    bell = 0.5 * (1.0 + np.cos(np.pi * outward))
    return settings.background + (settings.value - settings.background) * bell
