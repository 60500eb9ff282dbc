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


class _Matrix(NamedTuple):
    """Part of the table of functions, or its transpose."""

    values: Array
    start: int
    rows: int
    row_step: int
    columns: int
    column_step: int


@threaded
def analyse(part: Part, legendre: Legendre, waves: Array, where: Indices, result: Array) -> None:
    """Gaussian quadrature over the symmetric and antisymmetric parts: (3.b.7), (3.b.17)."""
    shape = _room(legendre, waves)
    by_latitude, by_degree = scratch(shape, waves), scratch(shape, waves)
    for turn in share(part, len(where)):
        order = _long_and_short(turn, len(where))
        coefficients = result[legendre.starts[order] : legendre.starts[order + 1]]
        for k in range(0, result.shape[2], lane_count(waves)):
            _fold(legendre.weights, waves, where[order], k, by_latitude)
            for parity in range(2):
                _multiply(
                    _functions(legendre, order, parity), by_latitude[parity], by_degree[parity]
                )
            _interleave(by_degree, k, coefficients)


@threaded
def synthesise(
    part: Part, legendre: Legendre, coefficients: Array, where: Indices, waves: Array
) -> None:
    """The inner sum of (3.b.46)."""
    shape = _room(legendre, waves)
    by_latitude, by_degree = scratch(shape, waves), scratch(shape, waves)
    for turn in share(part, len(where)):
        order = _long_and_short(turn, len(where))
        own = coefficients[legendre.starts[order] : legendre.starts[order + 1]]
        for k in range(0, coefficients.shape[2], lane_count(waves)):
            _separate(own, k, by_degree)
            for parity in range(2):
                functions = _transposed(_functions(legendre, order, parity))
                _multiply(functions, by_degree[parity], by_latitude[parity])
            _unfold(by_latitude, len(legendre.weights), k, where[order], waves)


@inline
def _room(legendre: Legendre, like: Array) -> tuple[int, int]:
    """Return the shape that holds, for each parity, a complex register per degree or latitude."""
    return 2, 2 * lane_count(like) * (legendre.longest + _SPARE)


@inline
def _functions(legendre: Legendre, order: int, parity: int) -> _Matrix:
    """Return an order's even or odd functions, shaped (degree, latitude)."""
    half, first = len(legendre.weights), legendre.starts[order] + parity
    degrees = (legendre.starts[order + 1] - first + 1) // 2
    return _Matrix(legendre.table, first * half, degrees, 2 * half, half, 1)


@inline
def _transposed(m: _Matrix) -> _Matrix:
    return _Matrix(m.values, m.start, m.columns, m.column_step, m.rows, m.row_step)


@inline
def _fold(weights: Array, waves: Array, pairs: Indices, k: int, by_latitude: Array) -> None:
    """Fill the weighted sums and differences of the two hemispheres' waves: (3.b.16)."""
    lanes = lane_count(waves)
    for j in range(len(weights)):
        north, south = _mirrored(waves, pairs, len(weights), j, k)
        for offset in (0, lanes):
            upper = weights[j] * load(waves, (north[0], north[1] + offset))
            lower = weights[j] * load(waves, (south[0], south[1] + offset))
            store(by_latitude, (0, 2 * lanes * j + offset), upper + lower)
            store(by_latitude, (1, 2 * lanes * j + offset), upper - lower)


@inline
def _unfold(by_latitude: Array, half: int, k: int, pairs: Indices, waves: Array) -> None:
    lanes = lane_count(waves)
    for j in range(half):
        north, south = _mirrored(waves, pairs, half, j, k)
        for offset in (0, lanes):
            symmetric = load(by_latitude, (0, 2 * lanes * j + offset))
            antisymmetric = load(by_latitude, (1, 2 * lanes * j + offset))
            store(waves, (north[0], north[1] + offset), symmetric + antisymmetric)
            store(waves, (south[0], south[1] + offset), symmetric - antisymmetric)


@inline
def _mirrored(
    waves: Array, pairs: Indices, half: int, j: int, k: int
) -> tuple[tuple[int, int], tuple[int, int]]:
    """Return where the register from slot k lies, j rows north and south of the equator."""
    lanes, up, down = lane_count(waves), half + j, half - 1 - j
    north = pick(pairs, (up >> 1,)), 4 * k + 2 * lanes * (up & 1)
    south = pick(pairs, (down >> 1,)), 4 * k + 2 * lanes * (down & 1)
    prefetch(waves, (north[0], north[1] + 4 * lanes))
    prefetch(waves, (south[0], south[1] + 4 * lanes))
    return north, south


@inline
def _separate(coefficients: Array, k: int, by_degree: Array) -> None:
    """Sort an order's coefficients by the parity of their functions."""
    lanes = lane_count(by_degree)
    for n in range(len(coefficients)):
        for p in range(2):
            prefetch(coefficients, (n, p, k + 2 * lanes))
            store(by_degree, (n % 2, lanes * (n - n % 2 + p)), load(coefficients, (n, p, k)))


@inline
def _interleave(by_degree: Array, k: int, coefficients: Array) -> None:
    lanes = lane_count(by_degree)
    for n in range(len(coefficients)):
        for p in range(2):
            store(coefficients, (n, p, k), load(by_degree, (n % 2, lanes * (n - n % 2 + p))))


@inline
def _long_and_short(turn: int, count: int) -> int:
    """Take orders from each end by turns, so that any run of them is an even load."""
    return count - 1 - turn // 2 if turn % 2 else turn // 2


@inline
def _multiply(matrix: _Matrix, source: Array, result: Array) -> None:
    """Multiply a vector of complex registers by a matrix.

    Four rows at a time keep eight sums in registers, which is enough to fill the processor.
    """
    values, start, rows, down, terms, across = matrix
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
