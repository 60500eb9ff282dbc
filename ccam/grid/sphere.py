"""Geometry on the unit sphere. Vectors lie along the last axis; angles are in degrees.

Nothing here calls BLAS, whose rounding depends on how many points it is given.
"""

import numpy as np

from ccam.kernels.arrays import Array


def dot(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1] + a[..., 2] * b[..., 2]


def length(vector: Array) -> Array:
    return np.sqrt(dot(vector, vector))


def unit(vector: Array) -> Array:
    return vector / length(vector)[..., None]


def combine(components: Array, axes: Array) -> Array:
    """Return the vector that has these components along the three rows of `axes`."""
    return sum((components[..., i, None] * axes[..., i, :] for i in range(3)), np.zeros(3))


def to_vector(lon: Array | float, lat: Array | float) -> Array:
    lon, lat = np.broadcast_arrays(np.radians(lon), np.radians(lat))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def to_lon_lat(vector: Array) -> tuple[Array, Array]:
    """Return longitude in [0, 360) and latitude. A pole has longitude 0."""
    x, y, z = np.moveaxis(vector, -1, 0)
    from_axis = np.hypot(x, y)
    lon = np.where(from_axis > 1e-13, np.degrees(np.arctan2(y, x)), 0.0) % 360.0
    return np.where(lon < 360.0, lon, 0.0), np.degrees(np.arctan2(z, from_axis))


def format_place(lon: float, lat: float, digits: str = "g") -> str:
    return f"{lon % 360:{digits}}°E {abs(lat):{digits}}°{'S' if lat < 0 else 'N'}"


def east_north(lon: Array | float, lat: Array | float) -> tuple[Array, Array]:
    """Return the unit vectors east and north. At a pole they follow the given meridian."""
    lon, lat = np.broadcast_arrays(lon, lat)
    return to_vector(lon + 90.0, 0.0), to_vector(lon, lat + 90.0)


def angle_between(a: Array, b: Array) -> Array:
    """Return the great-circle angle in radians, accurately at any separation."""
    return np.arctan2(length(np.cross(a, b)), dot(a, b))


def quadrilateral_area(corners: Array) -> Array:
    """Return the solid angle inside four anticlockwise corners joined by great circles."""
    a, b, c, d = np.moveaxis(corners, -2, 0)
    return _triangle_area(a, b, c) + _triangle_area(a, c, d)


def _triangle_area(a: Array, b: Array, c: Array) -> Array:
    volume = dot(a, np.cross(b - a, c - a))
    return 2.0 * np.arctan2(volume, 1.0 + dot(a, b) + dot(b, c) + dot(c, a))
