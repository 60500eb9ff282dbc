"""The spherical harmonic transform: an FFT along each latitude, then a matrix product per order.

Many fields go through together, side by side in *slots*. A step's kernels make and use grid rows
one pair of latitudes at a time, and call the FFT themselves while those are in the cache.
"""

from typing import NamedTuple

import numpy as np

from ccam.cores.spectral import legendre
from ccam.cores.spectral.fourier import Fourier, to_rows, to_waves
from ccam.cores.spectral.harmonics import Harmonics
from ccam.kernels import threads
from ccam.kernels.arrays import Array, aligned_zeros, padded
from ccam.kernels.timers import timed
from ccam.parallel.bands import Bands, Transposition


class Latitudes(NamedTuple):
    """What a kernel needs for the FFTs of this rank's pairs of latitudes."""

    fourier: Fourier
    pairs: int
    rows: Array  # room for one pair on each thread
    waves: Array  # the Fourier coefficients of them all


class Transform:
    def __init__(self, bands: Bands, dtype: np.dtype) -> None:
        self.bands, self.dtype, grid, world = bands, dtype, bands.grid, bands.world
        # Dealt out in turn, so that each rank gets both long and short orders.
        dealt = [np.arange(rank, grid.truncation.m + 1, world.size) for rank in range(world.size)]
        self._shares = [len(orders) for orders in dealt]
        self._fourier = Fourier.of(len(grid.lon), np.concatenate(dealt), dtype)
        self.harmonics = Harmonics.of(grid, dealt[world.rank])
        self._legendre = legendre.Legendre.of(grid, dealt[world.rank], dtype)
        self._waves: dict[int, Transposition] = {}
        self._rows: dict[tuple[int, int], Array] = {}

    def coefficients(self, slots: int, dtype: np.dtype | type = np.float64) -> Array:
        return aligned_zeros((len(self.harmonics.degree), 2, slots), dtype)

    def latitudes(self, slots: int) -> Latitudes:
        if slots not in self._waves:
            self._waves[slots] = Transposition(self.bands, self._shares, (4 * slots,), self.dtype)
        if (key := (slots, threads.count())) not in self._rows:
            shape = (threads.count(), 2 * len(self.bands.grid.lon), slots)
            self._rows[key] = aligned_zeros(shape, self.dtype)
        return Latitudes(
            self._fourier, self.bands.pairs, self._rows[key], self._waves[slots].banded
        )

    @timed("Legendre transforms")
    def finish_analysis(self, result: Array) -> None:
        """Turn the waves into coefficients, including the degrees beyond the truncation."""
        waves = self._waves[result.shape[2]]
        waves.to_whole()
        legendre.analyse(self._legendre, waves.whole, waves.where, result)

    @timed("Legendre transforms")
    def start_synthesis(self, coefficients: Array) -> Latitudes:
        """Turn coefficients, of the transform's precision, into waves."""
        latitudes = self.latitudes(coefficients.shape[2])
        waves = self._waves[coefficients.shape[2]]
        legendre.synthesise(self._legendre, coefficients, waves.where, waves.whole)
        waves.to_bands()
        return latitudes

    def analyse(self, fields: Array) -> Array:
        """Return the complex coefficients of any fields shaped (column, field)."""
        slots = padded(fields.shape[1], self.dtype)
        rows, result = self._blank_pairs(slots), self.coefficients(slots)
        rows.reshape(-1, slots)[:, : fields.shape[1]] = fields
        waves = self.latitudes(slots).waves
        for pair, values in enumerate(rows):
            to_waves(self._fourier, values, pair, waves)
        self.finish_analysis(result)
        return (result[:, 0] + 1j * result[:, 1])[:, : fields.shape[1]]

    def synthesise(self, coefficients: Array) -> Array:
        slots, count = padded(coefficients.shape[1], self.dtype), coefficients.shape[1]
        rows, parts = self._blank_pairs(slots), self.coefficients(slots, self.dtype)
        parts[:, 0, :count], parts[:, 1, :count] = coefficients.real, coefficients.imag
        waves = self.start_synthesis(parts).waves
        for pair, values in enumerate(rows):
            to_rows(self._fourier, waves, pair, values)
        return rows.reshape(-1, slots)[:, :count]

    def truncate(self, field: Array) -> Array:
        """Return the part of a surface field that the harmonics can hold."""
        return self.synthesise(self.harmonics.kept[:, None] * self.analyse(field[:, None]))[:, 0]

    def _blank_pairs(self, slots: int) -> Array:
        return np.zeros((self.bands.pairs, 2 * len(self.bands.grid.lon), slots), self.dtype)
