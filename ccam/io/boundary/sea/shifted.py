"""Keeping temperature and ice consistent once both have been shifted."""

import numpy as np

from ccam.kernels.arrays import Array

_MELTING = 3.0  # K of warming that turns full cover to open water; and of cooling, the reverse
_WARMEST_WITH_ICE = 6.8  # K above freezing


def surviving(warming: Array) -> Array:
    """Return the share of its ice that water keeps, where nothing else says how ice changes."""
    return np.clip(1.0 - warming / _MELTING, 0.0, 1.0)


def consistent(
    temperature: Array, ice: Array, observed: Array, freezing: Array | float
) -> tuple[Array, Array]:
    """Freeze water that is too cold, and melt ice on water that is too warm.

    The most ice follows the cubic of Hurrell et al. (2008), scaled to reach full cover. The
    `observed` cover is allowed in any case.
    """
    above = temperature - freezing
    most = np.cbrt(np.clip(1.0 - above / _WARMEST_WITH_ICE, 0.0, 1.0))
    ice = np.maximum(ice, 0.0) + np.maximum(-above, 0.0) / _MELTING
    return np.maximum(temperature, freezing), np.minimum(ice, np.maximum(most, observed))
