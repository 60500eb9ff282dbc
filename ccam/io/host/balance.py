"""Heights for a host that gives surface pressure but neither its terrain nor its heights.

Taking real terrain for the host's would put errors of hundreds of metres into the heights,
and start the run with a shock. The winds of the middle troposphere are close to balance, so
the heights there are recovered from them instead.
"""

import numpy as np

from ccam.atmosphere.vertical_interpolation import height_between, interpolate
from ccam.constants import GRAVITY, P0, RADIUS, ROTATION
from ccam.grid.latlon import LatLonGrid
from ccam.io.host.catalogue import Host
from ccam.io.host.profiles import Record, Targets
from ccam.io.host.series import OpenFiles
from ccam.kernels.arrays import Array

BALANCED_LEVEL = 0.45 * P0

_GRID = LatLonGrid.regular(2.0)
_SPACING = np.radians(2.0)
_CELLS = np.arange(_GRID.size)
_TARGETS = Targets(_GRID.centres(_CELLS), np.full(_GRID.size, RADIUS * _SPACING))


def balanced_height(host: Host, stamp: int | None, files: OpenFiles, points: Array) -> Array:
    """Return the height of `BALANCED_LEVEL` at the points."""
    record = Record(host, stamp, _TARGETS, files)
    assert record.surface_pressure is not None
    level = np.full(_GRID.size, BALANCED_LEVEL)
    u, v = (
        interpolate(*part, level[:, None]).reshape(len(_GRID.lat), -1) for part in record.wind()
    )
    height = geopotential_in_balance(u, v).ravel() / GRAVITY

    # The winds leave a constant free. Most of the globe is sea, at height zero.
    terrain = height - height_between(*record.profile("ta"), record.surface_pressure, level)
    sea = np.quantile(terrain, 0.35, weights=_GRID.areas(_CELLS), method="inverted_cdf")
    return _GRID.interpolation(points, cubic=True) @ (height - sea)


def geopotential_in_balance(u: Array, v: Array) -> Array:
    """Solve ∇²Φ = -∇·[(f + ζ) k × V] - ∇²(V²/2) on the two-degree grid, up to a constant."""
    lat = np.radians(_GRID.lat)[:, None]
    cos, cos_edge = np.cos(lat), np.cos(np.radians(_GRID.lat_edges))[:, None]
    wavenumber = np.arange(u.shape[1] // 2 + 1)

    def eastward_derivative(field: Array) -> Array:
        return np.fft.irfft(1j * wavenumber * np.fft.rfft(field))

    def northward_divergence(field: Array) -> Array:
        flux = np.pad(0.5 * (field[1:] + field[:-1]), ((1, 1), (0, 0))) * cos_edge
        return np.diff(flux, axis=0) / _SPACING

    vorticity = (eastward_derivative(v) - northward_divergence(u)) / (RADIUS * cos)
    absolute = vorticity + 2.0 * ROTATION * np.sin(lat)
    source = RADIUS * (eastward_derivative(absolute * v) - northward_divergence(absolute * u))

    from scipy.linalg import solve_banded

    spectrum, link = np.fft.rfft(source), cos_edge[:, 0] / _SPACING**2
    for m in wavenumber:
        diagonal = -link[:-1] - link[1:] - max(m * m, 1e-9) / cos[:, 0]
        spectrum[:, m] = solve_banded(
            (1, 1), np.stack([link[:-1], diagonal, link[1:]]), spectrum[:, m]
        )
    return np.fft.irfft(spectrum) - 0.5 * (u * u + v * v)
