"""FFTs along a pair of latitudes, a register of levels at a time.

The two real rows go through as the real and imaginary parts of one complex row, by Stockham's
algorithm. This is several times faster than a library's FFT, which would vectorise along the row
and need the fields copied in and out.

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


@kernel
def to_waves(fourier: Fourier, rows: Array, pair: int, waves: Array) -> None:
    count, lanes = len(fourier.twiddles), lane_count(rows)
    work = scratch((4 * count * lanes,), rows)
    for k in registers(rows):
        for i in range(count):
            _put(work, i, (load(rows, (i, k)), load(rows, (count + i, k))))
        first, scale = _transform(fourier, work), 0.5 / count
        for place, m in enumerate(fourier.orders):
            re, im = _get(work, first + m)
            back_re, back_im = _get(work, first + (count - m if m else 0))
            _fetch_next(waves, place, pair, k)
            store(waves, (place, pair, 4 * k), scale * (re + back_re))
            store(waves, (place, pair, 4 * k + lanes), scale * (im - back_im))
            store(waves, (place, pair, 4 * k + 2 * lanes), scale * (im + back_im))
            store(waves, (place, pair, 4 * k + 3 * lanes), scale * (back_re - re))


@kernel
def to_rows(fourier: Fourier, waves: Array, pair: int, rows: Array) -> None:
    """The inverse transform is the forward one, with real and imaginary parts swapped."""
    count, lanes = len(fourier.twiddles), lane_count(rows)
    work = scratch((4 * count * lanes,), rows)
    zero = load(work, (0,))
    for k in registers(rows):
        for m in range(len(fourier.orders), count - len(fourier.orders) + 1):
            _put(work, m, (zero, zero))
        for place, m in enumerate(fourier.orders):
            _fetch_next(waves, place, pair, k)
            a_re = load(waves, (place, pair, 4 * k))
            a_im = load(waves, (place, pair, 4 * k + lanes))
            b_re = load(waves, (place, pair, 4 * k + 2 * lanes))
            b_im = load(waves, (place, pair, 4 * k + 3 * lanes))
            _put(work, count - m if m else 0, (b_re - a_im, a_re + b_im))
            _put(work, m, (a_im + b_re, a_re - b_im))
        first = _transform(fourier, work)
        for i in range(count):
            second_row, first_row = _get(work, first + i)
            store(rows, (i, k), first_row)
            store(rows, (count + i, k), second_row)


@inline
def _fetch_next(waves: Array, place: int, pair: int, k: int) -> None:
    prefetch(waves, (place, pair, 4 * k + 4 * lane_count(waves)))
    prefetch(waves, (place, pair, 4 * k + 6 * lane_count(waves)))


@inline
def _transform(fourier: Fourier, work: Array) -> int:
    """Transform the first half of `work`, to and fro. Return where the result starts."""
    count = len(fourier.twiddles)
    source, result, stride = 0, count, 1
    for radix in fourier.radices:
        gap = count // radix
        for turn in range(0, gap, stride):
            if radix == 4:
                _fours(fourier, work, source + turn, result + 4 * turn, gap, stride, turn)
            else:
                _any_radix(fourier, work, source + turn, result + radix * turn, gap, stride, turn)
        source, result, stride = result, source, stride * radix
    return source


@inline
def _fours(
    fourier: Fourier, work: Array, source: int, result: int, gap: int, stride: int, turn: int
) -> None:
    once = _twiddle(fourier, turn)
    twice = _twiddle(fourier, 2 * turn)
    thrice = _twiddle(fourier, 3 * turn)
    for q in range(stride):
        a, b = _get(work, source + q), _get(work, source + q + gap)
        c, d = _get(work, source + q + 2 * gap), _get(work, source + q + 3 * gap)
        even, odd = _plus(a, c), _plus(b, d)
        rest, quarter = _minus(a, c), (b[1] - d[1], d[0] - b[0])  # -i (b - d)
        _put(work, result + q, _plus(even, odd))
        _put(work, result + q + stride, _times(once, _plus(rest, quarter)))
        _put(work, result + q + 2 * stride, _times(twice, _minus(even, odd)))
        _put(work, result + q + 3 * stride, _times(thrice, _minus(rest, quarter)))


@inline
def _any_radix(
    fourier: Fourier, work: Array, source: int, result: int, gap: int, stride: int, turn: int
) -> None:
    count = len(fourier.twiddles)
    for out in range(count // gap):
        at, factor = result + out * stride, _twiddle(fourier, out * turn)
        for q in range(stride):
            _put(work, at + q, _times(factor, _get(work, source + q)))
        for offset in range(gap, count, gap):
            factor = _twiddle(fourier, out * (turn + offset) % count)
            for q in range(stride):
                _put(
                    work,
                    at + q,
                    _plus(_get(work, at + q), _times(factor, _get(work, source + offset + q))),
                )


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
