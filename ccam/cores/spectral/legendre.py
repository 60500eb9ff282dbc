"""Legendre transforms: for each order, between its waves at all latitudes and its coefficients.

The functions are even or odd about the equator, so only the north is tabulated, and the two
kinds are matrix products of half the size. Coefficients are shaped (coefficient, 2, slot), with
the real part first.
"""

from typing import NamedTuple

import numpy as np

from ccam.grid.gaussian import GaussianGrid, legendre
from ccam.kernels.arrays import Array, Indices
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, lane_count, load, pick, prefetch, scratch, store
from ccam.kernels.threads import Part, share, threaded

_SPARE = 8  # rows that a product's last block may run into


class Legendre(NamedTuple):
    table: Array  # (coefficient, northern latitude), flattened
    weights: Array  # of those latitudes
    starts: Indices  # of each order's coefficients, and then their count
    longest: int

    @classmethod
    def of(cls, grid: GaussianGrid, orders: Indices, dtype: np.dtype) -> "Legendre":
        """Each order has one degree beyond the truncation, which derivatives pass through."""
        half = len(grid.lat) // 2
        sines = np.sin(np.radians(grid.lat[half:]))
        tables = [legendre(m, grid.truncation.top_degree(m) + 1, sines) for m in orders.tolist()]
        table = np.concatenate([*tables, np.zeros((_SPARE, half))], dtype=dtype)
        table[abs(table) < np.finfo(dtype).eps ** 2] = 0.0  # tiny numbers are slow to multiply
        starts = np.cumsum([0, *map(len, tables)])
        return cls(table.ravel(), grid.weights[half:], starts, max(grid.truncation.k + 2, half))


@threaded
def analyse(part: Part, legendre: Legendre, waves: Array, where: Indices, result: Array) -> None:
    half, lanes = len(legendre.weights), lane_count(waves)
    size = (2, 2 * lanes * (legendre.longest + _SPARE))
    folded, sums = scratch(size, waves), scratch(size, waves)
    for turn in share(part, len(where)):
        order = _long_and_short(turn, len(where))
        first, count = legendre.starts[order], legendre.starts[order + 1] - legendre.starts[order]
        for k in range(0, result.shape[2], lanes):
            for j in range(half):
                north = _at(where, order, half + j, k, lanes)
                south = _at(where, order, half - 1 - j, k, lanes)
                _fetch_next(waves, north, south)
                for offset in (0, lanes):
                    upper = legendre.weights[j] * load(waves, (north[0], north[1] + offset))
                    lower = legendre.weights[j] * load(waves, (south[0], south[1] + offset))
                    store(folded, (0, 2 * lanes * j + offset), upper + lower)
                    store(folded, (1, 2 * lanes * j + offset), upper - lower)
            for odd in range(2):
                matrix = (legendre.table, (first + odd) * half, 2 * half, 1)
                _multiply(matrix, (count + 1 - odd) // 2, half, folded[odd], sums[odd])
            for n in range(count):
                for p in range(2):
                    store(result, (first + n, p, k), load(sums, (n % 2, lanes * (n - n % 2 + p))))


@threaded
def synthesise(
    part: Part, legendre: Legendre, coefficients: Array, where: Indices, waves: Array
) -> None:
    half, lanes = len(legendre.weights), lane_count(waves)
    size = (2, 2 * lanes * (legendre.longest + _SPARE))
    terms, sums = scratch(size, waves), scratch(size, waves)
    for turn in share(part, len(where)):
        order = _long_and_short(turn, len(where))
        first, count = legendre.starts[order], legendre.starts[order + 1] - legendre.starts[order]
        for k in range(0, coefficients.shape[2], lanes):
            for n in range(count):
                for p in range(2):
                    prefetch(coefficients, (first + n, p, k + 2 * lanes))
                    store(
                        terms,
                        (n % 2, lanes * (n - n % 2 + p)),
                        load(coefficients, (first + n, p, k)),
                    )
            for odd in range(2):
                matrix = (legendre.table, (first + odd) * half, 1, 2 * half)
                _multiply(matrix, half, (count + 1 - odd) // 2, terms[odd], sums[odd])
            for j in range(half):
                north = _at(where, order, half + j, k, lanes)
                south = _at(where, order, half - 1 - j, k, lanes)
                _fetch_next(waves, north, south)
                for offset in (0, lanes):
                    same = load(sums, (0, 2 * lanes * j + offset))
                    opposite = load(sums, (1, 2 * lanes * j + offset))
                    store(waves, (north[0], north[1] + offset), same + opposite)
                    store(waves, (south[0], south[1] + offset), same - opposite)


@inline
def _long_and_short(turn: int, count: int) -> int:
    """Take orders from each end by turns, so that any run of them is an even load."""
    return count - 1 - turn // 2 if turn % 2 else turn // 2


@inline
def _at(where: Indices, order: int, latitude: int, k: int, lanes: int) -> tuple[int, int]:
    """Return where a latitude's wave lies, for the register of slots from k."""
    return pick(where, (order, latitude >> 1)), 4 * k + 2 * lanes * (latitude & 1)


@inline
def _fetch_next(waves: Array, north: tuple[int, int], south: tuple[int, int]) -> None:
    prefetch(waves, (north[0], north[1] + 4 * lane_count(waves)))
    prefetch(waves, (south[0], south[1] + 4 * lane_count(waves)))


@inline
def _multiply(
    matrix: tuple[Array, int, int, int], rows: int, terms: int, source: Array, result: Array
) -> None:
    """Multiply complex lanes by a matrix, given as (values, start, row step, column step).

    Four rows at a time keep eight sums in registers, which is enough to fill the processor.
    """
    values, start, down, across = matrix
    lanes = lane_count(source)
    zero = 0.0 * load(source, (0,))
    for row in range(0, rows, 4):
        a = b = c = d = (zero, zero)
        for term in range(terms):
            z = load(source, (2 * lanes * term,)), load(source, (2 * lanes * term + lanes,))
            at = start + row * down + term * across
            a, b = _add(a, pick(values, (at,)), z), _add(b, pick(values, (at + down,)), z)
            c = _add(c, pick(values, (at + 2 * down,)), z)
            d = _add(d, pick(values, (at + 3 * down,)), z)
        for place, (re, im) in enumerate((a, b, c, d)):
            store(result, (2 * lanes * (row + place),), re)
            store(result, (2 * lanes * (row + place) + lanes,), im)


@inline
def _add(total: tuple[Lanes, Lanes], weight: float, z: tuple[Lanes, Lanes]) -> tuple[Lanes, Lanes]:
    return total[0] + weight * z[0], total[1] + weight * z[1]
