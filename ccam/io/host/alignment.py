"""Whether a field would match another far better if it were turned over or moved round."""

import numpy as np

from ccam.io.host.samples import LATITUDES, LATTICE, mean
from ccam.kernels.arrays import Array

_GOOD_MATCH, _CLEAR_GAIN = 0.65, 0.3  # correlations
_LEAST_AREA = 0.015  # of the globe


def misalignment(field: Array, reference: Array) -> str | None:
    """Say what seems to have befallen a field on the lattice, if anything clearly has.

    A field that matches in no position, as on another planet, is not misaligned.
    """
    field, reference = _normalised(field), _normalised(reference)
    spectrum = np.fft.rfft(reference)
    turns = {
        "": field,
        "its latitudes reversed": field[::-1],
        "its longitudes reversed": field[:, ::-1],
        "both its axes reversed": field[::-1, ::-1],
    }
    # The correlations for every shift in longitude at once.
    matches = {
        turn: np.fft.irfft((np.fft.rfft(turned) * spectrum.conj()).sum(axis=0))
        for turn, turned in turns.items()
    }
    turn = max(matches, key=lambda name: matches[name].max())
    best, shift = matches[turn].max(), 360.0 * matches[turn].argmax() / len(LATTICE.lon)
    # Waves match their own negatives once they are moved, so a match of either sign must be beaten.
    if best < max(_GOOD_MATCH, abs(matches[""][0]) + _CLEAR_GAIN):
        return None
    moved = f"its longitudes shifted by {shift:.0f}°" * bool(shift and "longitudes" not in turn)
    return " and ".join(filter(None, [turn, moved]))


def correlation(field: Array, reference: Array) -> float:
    return float((_normalised(field) * _normalised(reference)).sum())


def is_like_weather(field: Array) -> bool:
    """Whether a field has many waves in many places. One wave or storm matches too easily."""
    power = (abs(np.fft.rfft(_normalised(field))) ** 2).sum(axis=0)
    widespread = mean(field**2) ** 2 > _LEAST_AREA * mean(field**4)
    return bool(widespread and power.max() < 0.4 * power.sum())


def _normalised(field: Array) -> Array:
    """Scale a field so that the sum of its product with another is their correlation by area."""
    weighted = np.nan_to_num(field - mean(field)) * np.sqrt(np.cos(LATITUDES))
    return weighted / max(float(np.linalg.norm(weighted)), 1e-30)
