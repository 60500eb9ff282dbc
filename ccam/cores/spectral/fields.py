"""What the spectral cores hold on the grid, and the views of it that formulas take.

A formula acts on a register of neighbouring levels at once: `Air` and `Layer` hold one each.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ccam.constants import P0
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array, aligned_zeros, with_padding
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, load_within


class Layers(IntEnum):
    """The rows of the table of layers. As one array, it is quick to compile and to pass."""

    A, B = 0, 1
    A_THICKNESS, B_THICKNESS, ETA_THICKNESS, PER_ETA = 2, 3, 4, 5
    REFERENCE_TEMPERATURE, IS_LEVEL = 6, 7
    B_BELOW, IS_ABOVE_GROUND = 8, 9  # of the interface below. Both are zero at the ground
    LOWER_SHARE = 10  # E7: temperature at the interface below is linear in ln η


def tabulate_layers(levels: Levels, reference_temperature: float, dtype: np.dtype) -> Array:
    """The levels are padded, so that whatever is divided by them stays finite."""
    eta, eta_half = levels.eta, levels.eta_half
    table, log_eta = np.zeros((len(Layers), levels.count)), np.log(eta)
    table[Layers.A], table[Layers.B] = levels.a_full, levels.b_full
    table[Layers.A_THICKNESS] = np.diff(levels.a_half)
    table[Layers.B_THICKNESS] = np.diff(levels.b_half)
    table[Layers.ETA_THICKNESS] = np.diff(eta_half)
    table[Layers.PER_ETA] = 1.0 / np.diff(eta_half)
    table[Layers.REFERENCE_TEMPERATURE], table[Layers.IS_LEVEL] = reference_temperature, 1.0
    table[Layers.B_BELOW, :-1], table[Layers.IS_ABOVE_GROUND, :-1] = levels.b_half[1:-1], 1.0
    table[Layers.LOWER_SHARE, :-1] = (np.log(eta_half[1:-1]) - log_eta[:-1]) / np.diff(log_eta)
    padded = with_padding(table, dtype)
    padded[Layers.A, levels.count :] = P0
    return padded


class Equations(NamedTuple):
    """The constants of either set of equations: by level, and then by column."""

    layers: Array  # with the rows of `Layers`
    coriolis: Array
    secant: Array  # of latitude
    surface_geopotential: Array


class GridFields(NamedTuple):
    """One time level, shaped (column, padded level)."""

    u: Array
    v: Array
    temperature: Array
    vorticity: Array  # this and the next two are in the variables of the equations
    divergence: Array
    diffusive_heating: Array  # the tendency that diffusion leaves to the next step
    vertical_mass_flux: Array  # η̇ ∂p/∂η at the interface below, in Pa/s
    omega_over_p: Array
    surface_pressure: Array
    pressure_gradient: Array  # (column, 2), of the equations' variable

    @classmethod
    def of_reference_state(cls, columns: int, layers: Array) -> "GridFields":
        """Return the air at rest in which every predicted variable is zero."""
        aloft = [aligned_zeros((columns, layers.shape[1]), layers.dtype) for _ in range(8)]
        fields = cls._make([*aloft, np.full(columns, P0), np.zeros((columns, 2))])
        fields.temperature[:] = layers[Layers.REFERENCE_TEMPERATURE]
        return fields


class Layer(NamedTuple):
    pressure: Lanes
    thickness: Lanes  # Δp
    b: Lanes
    b_thickness: Lanes
    eta_thickness: Lanes
    per_eta: Lanes
    reference_temperature: Lanes
    is_level: Lanes
    b_below: Lanes
    is_above_ground: Lanes


class Air(NamedTuple):
    u: Lanes
    v: Lanes
    temperature: Lanes
    vorticity: Lanes
    divergence: Lanes
    diffusive_heating: Lanes
    omega_over_p: Lanes
    ps: float
    gradient_east: float  # of the equations' pressure variable
    gradient_north: float


@inline
def layer_at(layers: Array, ps: float, k: int) -> Layer:
    b, b_thickness = load(layers, (Layers.B.value, k)), load(layers, (Layers.B_THICKNESS.value, k))
    return Layer(
        pressure=load(layers, (Layers.A.value, k)) + ps * b,  # (3.a.92), (4.13)
        thickness=load(layers, (Layers.A_THICKNESS.value, k)) + ps * b_thickness,  # (3.d.3)
        b=b,
        b_thickness=b_thickness,
        eta_thickness=load(layers, (Layers.ETA_THICKNESS.value, k)),
        per_eta=load(layers, (Layers.PER_ETA.value, k)),
        reference_temperature=load(layers, (Layers.REFERENCE_TEMPERATURE.value, k)),
        is_level=load(layers, (Layers.IS_LEVEL.value, k)),
        b_below=load(layers, (Layers.B_BELOW.value, k)),
        is_above_ground=load(layers, (Layers.IS_ABOVE_GROUND.value, k)),
    )


@inline
def air_at(fields: GridFields, c: int, k: int) -> Air:
    return Air(
        u=load(fields.u, (c, k)),
        v=load(fields.v, (c, k)),
        temperature=load(fields.temperature, (c, k)),
        vorticity=load(fields.vorticity, (c, k)),
        divergence=load(fields.divergence, (c, k)),
        diffusive_heating=load(fields.diffusive_heating, (c, k)),
        omega_over_p=load(fields.omega_over_p, (c, k)),
        ps=fields.surface_pressure[c],
        gradient_east=fields.pressure_gradient[c, 0],
        gradient_north=fields.pressure_gradient[c, 1],
    )


@inline
def humidity_at(humidity: Array, c: int, k: int) -> Lanes:
    """Dry air has one row of zeros for its humidity."""
    return load_within(humidity, (min(c, len(humidity) - 1), k))


@inline
def reciprocal(layer: Layer, values: Lanes) -> Lanes:
    """Return zero in the padding."""
    return layer.is_level / (values + (1.0 - layer.is_level))
