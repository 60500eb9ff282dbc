"""How near a model is to what was observed, and whether the run is nearer than its host."""

from typing import NamedTuple

import numpy as np

from ccam.kernels.arrays import Array, Indices

_TILES, _FEWEST_TILES, _DRAWS = 6, 8, 1000


class Scores(NamedTuple):
    size: int
    observed: float
    """The mean."""
    bias: float
    rms: float
    correlation: float
    spread: float
    """The standard deviation, over the observed one."""


class AddedValue(NamedTuple):
    """All in per cent."""

    gain: float
    """The part of the host's rms error that the run removes."""
    low: float
    high: float
    """The ends of a 90 % interval for it."""
    nearer: float
    """The share of values in which the run is the nearer."""


def score(observed: Array, model: Array, weights: Array) -> Scores:
    """Sites run along the last axis, and both have the same gaps."""
    known = np.isfinite(observed)
    x, y = observed[known].astype(float), model[known].astype(float)
    shares = np.broadcast_to(weights, known.shape)[known]
    shares = shares / shares.sum()
    dx, dy = x - shares @ x, y - shares @ y
    sx, sy = (float(np.sqrt(shares @ each**2)) for each in (dx, dy))
    has_pattern = len(x) > 2 and sx > 1e-5
    correlation = shares @ (dx * dy) / (sx * sy) if has_pattern and sy > 1e-5 else np.nan
    rms = float(np.sqrt(shares @ (y - x) ** 2))
    spread = sy / sx if has_pattern else np.nan
    return Scores(len(x), shares @ x, shares @ (y - x), rms, correlation, spread)


def added_value(values: Array, weights: Array, tiles: Indices) -> AddedValue:
    """`values` are (role, period, site). Neighbours err alike, so whole tiles are resampled."""
    errors = abs(values[1:] - values[0])
    known = np.isfinite(errors[0]) * weights
    nearer = 100.0 * (known * (errors[0] < errors[1])).sum() / known.sum()
    by_tile = [np.bincount(tiles, np.nansum(weights * each**2, axis=0)) for each in errors]
    squares = np.array(by_tile)[:, np.bincount(tiles, known.sum(axis=0)) > 0.0]
    count = squares.shape[1]
    draws = np.random.default_rng(0).integers(count, size=(_DRAWS, count))
    low, high = np.percentile(_gain(squares[:, draws].sum(axis=-1)), [5, 95])
    if count < _FEWEST_TILES:
        low = high = np.nan
    return AddedValue(float(_gain(squares.sum(axis=-1))), low, high, nearer)


def _gain(squares: Array) -> Array:
    run, host = squares
    return 100.0 * (1.0 - np.sqrt(run / np.where(host > 0.0, host, np.nan)))


def tiles_of(lon: Array, lat: Array) -> Indices:
    """Divide the box that holds the sites. Longitudes must not jump."""
    i, j = ((_TILES * (x - x.min()) / (np.ptp(x) + 1e-6)).astype(int) for x in (lon, lat))
    return j * _TILES + i
