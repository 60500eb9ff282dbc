"""What the solvers take and give. Arrays are float32, shaped (column, level) with the top first."""

from typing import NamedTuple

import numpy as np

from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline, kernel
from ccam.kernels.intrinsics import load
from ccam.kernels.masks import lane_sum

GASES = ("dry_air", "h2o", "o3", "co2", "ch4", "n2o", "cfc11", "cfc12", "o2", "n2")
WELL_MIXED = GASES[3:]
OXYGEN, NITROGEN = 0.20946, 0.78102
DRY_AIR_MOLAR_MASS, WATER_MOLAR_MASS = 0.028964, 0.018016  # kg/mol

WIDTH = 32
TERMS = tuple(range(WIDTH))
"""The lanes: so many terms of the spectrum are solved at once."""

CLEAR, CLOUDY = 0, 1  # the two regions of a layer
CLEAR_SKY, ALL_SKY = 0, 1
DIRECT, DIFFUSE = 0, 1
VISIBLE, INFRARED = 0, 1  # parted at 0.7 µm


class Profiles(NamedTuple):
    """The clear air. Gases are in moles per mole of dry air."""

    interface_pressure: Array
    interface_temperature: Array
    pressure: Array
    temperature: Array
    vapour: Array
    ozone: Array
    well_mixed: Array  # (column, level, gas)
    aerosol: Array  # each layer's optical depth at 550 nm
    gravity: float


class Clouds(NamedTuple):
    fraction: Array
    overlap: Array  # with the layer above: 1 is maximum, and 0 random
    liquid_path: Array  # kg/m², within the cloud
    ice_path: Array
    liquid_radius: Array  # effective, in metres
    ice_radius: Array

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> "Clouds":
        return cls(*np.zeros((len(cls._fields), *shape), np.float32))


class Fluxes(NamedTuple):
    """In W/m². The last axis of `up` and `down` holds either the sum or every term."""

    up: Array  # (column, interface, 1)
    down: Array
    clear_up_at_top: Array
    clear_down_at_surface: Array
    clear_up_at_surface: Array

    @classmethod
    def zeros(cls, columns: int, levels: int, terms: int = 1) -> "Fluxes":
        up, down = np.zeros((2, columns, levels + 1, terms), np.float32)
        return cls(up, down, *np.zeros((3, columns), np.float32))


@inline
def spectral_sum(row: Array, terms: int) -> float:
    lanes = load(row, (0,), TERMS)
    for j in range(WIDTH, terms, WIDTH):
        lanes += load(row, (j,), TERMS)
    return lane_sum(lanes)


@kernel
def gather(spectral: Array, terms: int, result: Array) -> None:
    """Sum a profile over the spectrum, unless the result has room for each term."""
    for k in range(len(result)):
        if result.shape[1] == 1:
            result[k, 0] = spectral_sum(spectral[k], terms)
        else:
            for j in range(terms):
                result[k, j] = spectral[k, j]
