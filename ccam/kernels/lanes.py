"""Small helpers over `intrinsics`, for kernels that take a register of levels at a time."""

from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, lane_count, load, maximum, minimum, pick, prefetch, store


@inline
def registers(array: Array) -> range:
    """Return where each register starts along the last axis."""
    return range(0, array.shape[-1], lane_count(array))


@inline
def clamp(value: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """Return `low` for a value that is not a number."""
    return minimum(maximum(value, low), high)


@inline
def largest(lanes: Lanes, work: Array) -> float:
    """Return the largest lane, or zero. `work` has room for one register."""
    store(work, (0,), lanes)
    result = 0.0
    for lane in range(lane_count(work)):
        result = work[lane] if work[lane] > result else result
    return result


@inline
def total(lanes: Lanes, work: Array) -> float:
    """Return the sum of the lanes in float64. `work` has room for one register."""
    store(work, (0,), lanes)
    result = 0.0
    for lane in range(lane_count(work)):
        result += work[lane]
    return result


@inline
def product(vector: Array, matrix: Array, k: int) -> Lanes:
    """Return one register of a row vector times a matrix whose rows come in fours.

    BLAS would round differently according to how many vectors a rank has.
    """
    a = b = c = d = 0.0 * load(matrix, (0, k))
    for row in range(0, len(matrix), 4):
        a += pick(vector, (row,)) * load(matrix, (row, k))
        b += pick(vector, (row + 1,)) * load(matrix, (row + 1, k))
        c += pick(vector, (row + 2,)) * load(matrix, (row + 2, k))
        d += pick(vector, (row + 3,)) * load(matrix, (row + 3, k))
    return (a + b) + (c + d)


@inline
def copy_values(source: Array, result: Array) -> None:
    """Copy as many values as both of two rows hold."""
    count = min(len(source), len(result))
    whole = count - count % lane_count(source)
    for k in range(0, whole, lane_count(source)):
        store(result, (k,), load(source, (k,)))
    for k in range(whole, count):
        result[k] = source[k]


@inline
def prefetch_column(c: int, fields: tuple[Array, ...]) -> None:
    """Ask for a column of several fields. The processor foresees only a few streams by itself."""
    for field in fields:
        for k in range(0, field.shape[1], 2 * lane_count(field)):
            prefetch(field, (c, k))
