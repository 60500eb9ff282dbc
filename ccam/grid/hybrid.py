"""Hybrid levels, which follow the ground below and pressure aloft."""

import numpy as np

from ccam.constants import P0
from ccam.errors import InputError
from ccam.grid.levels import Levels, sigma_levels

# The interfaces of NCAR's Community Climate Model 3 and Community Atmosphere Model 3, top first:
# A in units of 1000 hPa, then B.
# fmt: off
PUBLISHED = {
    "ccm3": (
        (0.00251499, 0.00710361, 0.0190426, 0.0460756, 0.0818186, 0.07869805, 0.07463175,
         0.06955308, 0.06339061, 0.05621774, 0.04815296, 0.0394923, 0.03058456, 0.02193336,
         0.0140367, 0.007458598, 0.002646866, 0, 0),
        (0, 0, 0, 0, 0, 0.03756984, 0.08652625, 0.1476709, 0.221864, 0.308222, 0.4053179,
         0.509588, 0.6168328, 0.7209891, 0.816061, 0.8952581, 0.953189, 0.985056, 1),
    ),
    "cam3": (
        (0.002194067, 0.004895209, 0.009882418, 0.01805201, 0.02983724, 0.04462334, 0.06160587,
         0.07851243, 0.07731271, 0.07590131, 0.07424086, 0.07228744, 0.06998933, 0.06728574,
         0.06410509, 0.06036322, 0.05596111, 0.05078225, 0.0446896, 0.03752191, 0.02908949,
         0.02084739, 0.01334443, 0.00708499, 0.00252136, 0, 0),
        (0, 0, 0, 0, 0, 0, 0, 0, 0.01505309, 0.03276228, 0.05359622, 0.07810627, 0.1069411,
         0.1408637, 0.180772, 0.227722, 0.2829562, 0.3479364, 0.4243822, 0.5143168, 0.6201202,
         0.7235355, 0.8176768, 0.8962153, 0.9534761, 0.9851122, 1),
    ),
}
# fmt: on

_SEA_LEVEL, _SUMMIT = 101_320.0, 50_000.0  # surface pressures over the lowest and highest ground

CLIMATE_COUNT = 32
_LID, _ISOBARIC, _TRANSITION = 120.0, 0.1, 0.15  # in pascals, and then in η
# The layers' relative depth in ln p, at four evenly spaced places from the ground to the lid.
_DEPTHS = (1.0, 12.5, 54.0, 250.0)


def published_levels(family: str) -> Levels:
    a, b = np.array(PUBLISHED[family])
    return Levels.from_interfaces(a * P0, b)


def designed_levels(count: int) -> Levels:
    """Design levels as chapter 2 of Rautenbach's thesis does for CSIRO-9.

    Five of its ten conditions make p = η·1013.2 hPa at sea level, so A follows from B. The
    other five fix B, a quintic in η: it is 1 at the ground and 0 at the two highest inner
    interfaces, and over the summit the two lowest layers shrink to a set share of their depth.
    """
    if count < 5:
        raise InputError("levels.count: family csiro9 needs 5 levels or more.")
    eta = sigma_levels("A1", count).b_half
    isobaric = _SEA_LEVEL * eta[2]
    share = 0.5 * (_SUMMIT - isobaric) / (_SEA_LEVEL - isobaric)
    over_summit = _SUMMIT - share * _SEA_LEVEL * (1.0 - eta[-3:])
    lowest = (_SEA_LEVEL * eta[-3:] - over_summit) / (_SEA_LEVEL - _SUMMIT)

    powers = eta[:, None] ** np.arange(1, 6)
    b = powers @ np.linalg.solve(powers[[1, 2, -3, -2, -1]], np.r_[0.0, 0.0, lowest])
    b[:3], b[-1] = 0.0, 1.0
    return Levels.from_interfaces(_SEA_LEVEL * (eta - b), b)


def log_pressure_levels(count: int, top: float) -> Levels:
    """Return layers of equal depth in isothermal air, which flatten steadily up to the top."""
    eta = top ** np.linspace(1.0, 0.0, count + 1)
    b = (eta - top) / (1.0 - top)
    return Levels.from_interfaces(P0 * top * (1.0 - b), b)


def climate_levels(count: int) -> Levels:
    """Return levels that resolve the boundary layer and reach the upper stratosphere.

    Every count samples the same smooth curves. Levels are isobaric above 100 hPa. Below that B
    soon becomes linear in η, so that no layer is crushed over even the highest summit.
    """
    places = np.linspace(0.0, 1.0, 64 * count + 1)
    log_depth = np.polyfit(np.linspace(0.0, 1.0, 4), np.log(_DEPTHS), 3)
    depths = np.exp(np.polyval(log_depth, 0.5 * (places[:-1] + places[1:])))
    rise = np.r_[0.0, np.cumsum(depths)][::-64]
    eta = (_LID / P0) ** (rise / rise[0])

    below = np.maximum(eta - _ISOBARIC, 0.0)
    b = below**2 / (below + _TRANSITION)
    b /= b[-1]
    return Levels.from_interfaces(P0 * (eta - b), b)
