"""The spherical harmonic transform: an FFT along each latitude, then a matrix product per order.

Grid fields are real and shaped (column, any). Their coefficients are complex and shaped
(coefficient, any), for this rank's orders. Each order has one row beyond the truncation, which
derivatives pass through and which is otherwise zero.

Every FFT and product has the same shape on any number of ranks, and so gives the same bits.
"""

import numpy as np
from scipy import fft
from scipy.sparse import csr_array, diags_array

from ccam.arrays import Array
from ccam.constants import RADIUS
from ccam.grid.gaussian import coupling, legendre
from ccam.parallel.bands import Bands


class Transform:
    def __init__(self, bands: Bands) -> None:
        self.bands, grid, world = bands, bands.grid, bands.world
        truncation, self._half = grid.truncation, len(grid.lat) // 2
        # Dealt out in turn, so that each rank gets both long and short orders.
        dealt = [np.arange(rank, truncation.m + 1, world.size) for rank in range(world.size)]
        self._dealt, self._shares = np.concatenate(dealt), [len(orders) for orders in dealt]
        orders: list[int] = dealt[world.rank].tolist()
        degrees = [np.arange(m, truncation.top_degree(m) + 2) for m in orders]
        ends = np.cumsum([len(each) for each in degrees], dtype=np.int64)
        self._rows = [slice(end - len(each), end) for end, each in zip(ends, degrees, strict=True)]

        self.degree = np.concatenate([ends[:0], *degrees])
        self.order = np.repeat(dealt[world.rank], np.diff(ends, prepend=0))
        self.kept = np.ones((len(self.degree), 1))
        self.kept[ends - 1] = 0.0
        self.wavenumber_squared = (self.degree * (self.degree + 1.0) / RADIUS**2)[:, None]
        """Minus the Laplacian of each harmonic."""

        # Functions are even or odd about the equator, so only the north is needed.
        sines = np.sin(np.radians(grid.lat[self._half :]))
        tables = [legendre(m, each[-1], sines) for m, each in zip(orders, degrees, strict=True)]
        self._tables = [(table[0::2].copy(), table[1::2].copy()) for table in tables]
        self._weights = grid.weights[self._half :, None]
        self.secant = 1.0 / np.cos(np.radians(bands.lat))[:, None]
        self._eastward = (1j * self.order / RADIUS)[:, None]
        self._northward = self._meridional_derivative()

    def analyse(self, *fields: Array) -> list[Array]:
        """Return each field's coefficients, including the rows beyond the truncation."""
        width, bands = len(self.bands.grid.lon), self.bands
        edges = np.cumsum([field.shape[1] for field in fields])
        waves = np.empty((len(self._dealt), bands.latitudes, edges[-1]), complex)
        for j in range(bands.latitudes):
            row = np.concatenate([field[j * width : (j + 1) * width] for field in fields], axis=1)
            waves[:, j] = fft.rfft(row.astype(float, copy=False), axis=0, norm="forward")[
                self._dealt
            ]
        waves = bands.to_whole(waves, self._shares).view(float)

        result = np.empty((len(self.degree), 2 * edges[-1]))
        for wave, rows, (even, odd) in zip(waves, self._rows, self._tables, strict=True):
            north, south = wave[self._half :], wave[self._half - 1 :: -1]
            result[rows][0::2] = even @ ((north + south) * self._weights)
            result[rows][1::2] = odd @ ((north - south) * self._weights)
        return np.split(result.view(complex), edges[:-1], axis=1)

    def synthesise(self, *coefficients: Array) -> list[Array]:
        width, bands = len(self.bands.grid.lon), self.bands
        edges = np.cumsum([0, *(each.shape[1] for each in coefficients)])
        joined = np.concatenate(coefficients, axis=1, dtype=complex).view(float)
        waves = np.empty((len(self._rows), 2 * self._half, joined.shape[1]))
        for wave, rows, (even, odd) in zip(waves, self._rows, self._tables, strict=True):
            same, opposite = even.T @ joined[rows][0::2], odd.T @ joined[rows][1::2]
            np.add(same, opposite, out=wave[self._half :])
            np.subtract(same, opposite, out=wave[self._half - 1 :: -1])
        waves = bands.to_bands(waves.view(complex), self._shares)

        fields = [np.empty((bands.size, each.shape[1])) for each in coefficients]
        padded = np.zeros((width // 2 + 1, edges[-1]), complex)
        for j in range(bands.latitudes):
            padded[self._dealt] = waves[:, j]
            row = fft.irfft(padded, width, axis=0, norm="forward")
            for field, start, end in zip(fields, edges, edges[1:], strict=False):
                field[j * width : (j + 1) * width] = row[:, start:end]
        return fields

    def truncate(self, field: Array) -> Array:
        """Return the part of a surface field that the harmonics can hold."""
        return self.synthesise(self.kept * self.analyse(field[:, None])[0])[0][:, 0]

    def divergence(self, east: Array, north: Array) -> Array:
        """Take the coefficients of a vector's components over cos φ: (3.b.24), (3.b.27)."""
        return self.kept * (self._eastward * east - _real_product(self._northward.T, north))

    def curl(self, east: Array, north: Array) -> Array:
        return self.divergence(north, -east)

    def gradient(self, field: Array) -> tuple[Array, Array]:
        """Return the coefficients of the gradient's components times cos φ."""
        return self._eastward * field, _real_product(self._northward, field)

    def wind(self, vorticity: Array, divergence: Array) -> tuple[Array, Array]:
        """Return the coefficients of u cos φ and v cos φ."""
        inverse = -1.0 / np.where(self.degree[:, None] > 0, self.wavenumber_squared, np.inf)
        (psi_x, psi_y), (chi_x, chi_y) = (
            self.gradient(inverse * f) for f in (vorticity, divergence)
        )
        return chi_x - psi_y, chi_y + psi_x

    def across_levels(self, matrix: Array, coefficients: Array) -> Array:
        """Apply a matrix to each coefficient's column of levels."""
        result = np.empty((len(coefficients), len(matrix)), complex)
        transposed = matrix.T.astype(complex)
        for rows in self._rows:
            np.matmul(coefficients[rows], transposed, out=result[rows])
        return result

    def _meridional_derivative(self) -> csr_array:
        """Return (1 - μ²) d/dμ over the radius. It links each degree to its two neighbours."""
        if not len(self.degree):
            return csr_array((0, 0))
        upper = self.degree[1:]
        link = coupling(self.order[1:], upper) / RADIUS  # zero from one order to the next
        return diags_array([-(upper - 1) * link, (upper + 1) * link], offsets=[-1, 1]).tocsr()


def _real_product(matrix: csr_array, coefficients: Array) -> Array:
    return (matrix @ np.ascontiguousarray(coefficients).view(float)).view(complex)
