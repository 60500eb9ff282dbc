"""FFTs along a pair of latitudes, a register of levels at a time.

The two real rows go through as the real and imaginary parts of one complex row, by Stockham's
algorithm.

A dry step at T42 or T85 takes 30 to 50 % longer with ducc0's FFT, and 45 to 80 % with scipy's.

Rows are shaped (2·longitude, slot). Waves are shaped (order, pair, 4·slot): for each register of
slots, the real and imaginary parts on the first latitude and then on the second.
"""

from typing import NamedTuple

import numpy as np

from ccam.kernels.arrays import Array, Indices
from ccam.kernels.compiler import inline, kernel
from ccam.kernels.intrinsics import Lanes, lane_count, load, pick, prefetch, scratch, store
from ccam.kernels.lanes import registers

_Complex = tuple[Lanes, Lanes]


class Fourier(NamedTuple):
    radices: Indices
    twiddles: Array  # (longitude, 2): the powers of exp(-2πi/count)
    orders: Indices  # of the waves, in their order

    @classmethod
    def of(cls, count: int, orders: Indices, dtype: np.dtype) -> "Fourier":
        radices, left = [], count
        for radix in (4, 2, 3, 5):
            while left % radix == 0:
                radices.append(radix)
                left //= radix
        angle = -2.0 * np.pi * np.arange(count) / count
        return cls(np.array(radices), np.c_[np.cos(angle), np.sin(angle)].astype(dtype), orders)


class _Butterflies(NamedTuple):
    """A run of butterflies that share their twiddle factors, as places in the work array."""

    source: int
    source_step: int  # from one input of a butterfly to the next
    result: int
    length: int  # of the run, and the step between a butterfly's outputs
    power: int  # of the first twiddle factor


@kernel
def to_waves(fourier: Fourier, rows: Array, pair: int, waves: Array) -> None:
    """Fill the Fourier coefficients of a pair of rows: (3.b.6)."""
    count = len(fourier.twiddles)
    work = scratch((4 * count * lane_count(rows),), rows)
    for k in registers(rows):
        for i in range(count):
            _put(work, i, (load(rows, (i, k)), load(rows, (count + i, k))))
        start, scale = _transform(fourier, work), 0.5 / count
        for place in range(len(fourier.orders)):
            m = fourier.orders[place]
            re, im = _get(work, start + m)
            back_re, back_im = _get(work, start + (count - m if m else 0))  # of order -m
            first = scale * (re + back_re), scale * (im - back_im)
            second = scale * (im + back_im), scale * (back_re - re)
            _put_waves(waves, place, pair, k, first, second)


@kernel
def to_rows(fourier: Fourier, waves: Array, pair: int, rows: Array) -> None:
    """The outer sum of (3.b.46): the forward transform, with real and imaginary parts swapped."""
    count = len(fourier.twiddles)
    work = scratch((4 * count * lane_count(rows),), rows)
    zero = load(work, (0,))
    for k in registers(rows):
        for m in range(len(fourier.orders), count - len(fourier.orders) + 1):
            _put(work, m, (zero, zero))
        for place in range(len(fourier.orders)):
            m = fourier.orders[place]
            (a_re, a_im), (b_re, b_im) = _get_waves(waves, place, pair, k)
            _put(work, count - m if m else 0, (b_re - a_im, a_re + b_im))
            _put(work, m, (a_im + b_re, a_re - b_im))
        start = _transform(fourier, work)
        for i in range(count):
            second_row, first_row = _get(work, start + i)
            store(rows, (i, k), first_row)
            store(rows, (count + i, k), second_row)


@inline
def _put_waves(
    waves: Array, place: int, pair: int, k: int, first: _Complex, second: _Complex
) -> None:
    lanes = lane_count(waves)
    _fetch_next(waves, place, pair, k)
    store(waves, (place, pair, 4 * k), first[0])
    store(waves, (place, pair, 4 * k + lanes), first[1])
    store(waves, (place, pair, 4 * k + 2 * lanes), second[0])
    store(waves, (place, pair, 4 * k + 3 * lanes), second[1])


@inline
def _get_waves(waves: Array, place: int, pair: int, k: int) -> tuple[_Complex, _Complex]:
    at, lanes = 4 * k, lane_count(waves)
    _fetch_next(waves, place, pair, k)
    first = load(waves, (place, pair, at)), load(waves, (place, pair, at + lanes))
    second = load(waves, (place, pair, at + 2 * lanes)), load(waves, (place, pair, at + 3 * lanes))
    return first, second


@inline
def _fetch_next(waves: Array, place: int, pair: int, k: int) -> None:
    prefetch(waves, (place, pair, 4 * k + 4 * lane_count(waves)))
    prefetch(waves, (place, pair, 4 * k + 6 * lane_count(waves)))


@inline
def _transform(fourier: Fourier, work: Array) -> int:
    """Transform the first half of `work`, to and fro. Return where the result starts."""
    count = len(fourier.twiddles)
    source, result, length = 0, count, 1
    for radix in fourier.radices:
        for power in range(0, count // radix, length):
            run = _Butterflies(
                source + power, count // radix, result + radix * power, length, power
            )
            if radix == 4:
                _radix_four(fourier, work, run)
            else:
                _any_radix(fourier, work, run)
        source, result, length = result, source, length * radix
    return source


@inline
def _radix_four(fourier: Fourier, work: Array, run: _Butterflies) -> None:
    source, step, result, length, power = run
    once = _twiddle(fourier, power)
    twice = _twiddle(fourier, 2 * power)
    thrice = _twiddle(fourier, 3 * power)
    for q in range(length):
        a, b = _get(work, source + q), _get(work, source + q + step)
        c, d = _get(work, source + q + 2 * step), _get(work, source + q + 3 * step)
        even, odd = _plus(a, c), _plus(b, d)
        rest, quarter = _minus(a, c), (b[1] - d[1], d[0] - b[0])  # -i (b - d)
        _put(work, result + q, _plus(even, odd))
        _put(work, result + q + length, _times(once, _plus(rest, quarter)))
        _put(work, result + q + 2 * length, _times(twice, _minus(even, odd)))
        _put(work, result + q + 3 * length, _times(thrice, _minus(rest, quarter)))


@inline
def _any_radix(fourier: Fourier, work: Array, run: _Butterflies) -> None:
    (source, step, result, length, power), count = run, len(fourier.twiddles)
    for out in range(count // step):
        at, factor = result + out * length, _twiddle(fourier, out * power)
        for q in range(length):
            _put(work, at + q, _times(factor, _get(work, source + q)))
        for offset in range(step, count, step):
            factor = _twiddle(fourier, out * (power + offset) % count)
            for q in range(length):
                term = _times(factor, _get(work, source + offset + q))
                _put(work, at + q, _plus(_get(work, at + q), term))


@inline
def _twiddle(fourier: Fourier, power: int) -> tuple[float, float]:
    return pick(fourier.twiddles, (power, 0)), pick(fourier.twiddles, (power, 1))


@inline
def _get(work: Array, i: int) -> _Complex:
    return load(work, (2 * i * lane_count(work),)), load(work, ((2 * i + 1) * lane_count(work),))


@inline
def _put(work: Array, i: int, value: _Complex) -> None:
    store(work, (2 * i * lane_count(work),), value[0])
    store(work, ((2 * i + 1) * lane_count(work),), value[1])


@inline
def _plus(a: _Complex, b: _Complex) -> _Complex:
    return a[0] + b[0], a[1] + b[1]


@inline
def _minus(a: _Complex, b: _Complex) -> _Complex:
    return a[0] - b[0], a[1] - b[1]


@inline
def _times(a: tuple[float, float], b: _Complex) -> _Complex:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]
