"""What the spectral cores hold on the grid, and the views of it that formulas take.

A formula acts on a register of neighbouring levels at once: `Air` and `Layer` hold one each.
"""

from typing import NamedTuple

import numpy as np

from ccam.constants import P0
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array, aligned_zeros, with_padding
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, load_within


class Layers(NamedTuple):
    """The levels, padded so that whatever is divided by them stays finite."""

    a: Array
    b: Array
    b_below: Array  # at the interface, but zero at the ground
    a_thickness: Array
    b_thickness: Array
    eta_thickness: Array
    per_eta: Array  # 1/Δη
    lower_share: Array  # E7: temperature at the interface below is linear in ln η
    reference_temperature: Array
    is_level: Array
    is_above_ground: Array  # of the interface below

    @classmethod
    def of(cls, levels: Levels, reference_temperature: float, dtype: np.dtype) -> "Layers":
        eta, eta_half = levels.eta, levels.eta_half
        ones, log_eta = np.ones(levels.count), np.log(eta)
        unpadded = cls(
            a=levels.a_full,
            b=levels.b_full,
            b_below=np.r_[levels.b_half[1:-1], 0.0],
            a_thickness=np.diff(levels.a_half),
            b_thickness=np.diff(levels.b_half),
            eta_thickness=np.diff(eta_half),
            per_eta=1.0 / np.diff(eta_half),
            lower_share=np.r_[(np.log(eta_half[1:-1]) - log_eta[:-1]) / np.diff(log_eta), 0.0],
            reference_temperature=reference_temperature * ones,
            is_level=ones,
            is_above_ground=np.r_[ones[1:], 0.0],
        )
        layers = cls._make(with_padding(row, dtype) for row in unpadded)
        layers.a[levels.count :] = P0
        return layers


class Equations(NamedTuple):
    """The constants of either set of equations: by level, and then by column."""

    layers: Layers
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
    def of_reference_state(cls, columns: int, layers: Layers) -> "GridFields":
        """Return the air at rest in which every predicted variable is zero."""
        aloft = [aligned_zeros((columns, len(layers.a)), layers.a.dtype) for _ in range(8)]
        fields = cls._make([*aloft, np.full(columns, P0), np.zeros((columns, 2))])
        fields.temperature[:] = layers.reference_temperature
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
def layer_at(layers: Layers, ps: float, k: int) -> Layer:
    b, b_thickness = load(layers.b, (k,)), load(layers.b_thickness, (k,))
    return Layer(
        pressure=load(layers.a, (k,)) + ps * b,  # (3.a.92), (4.13)
        thickness=load(layers.a_thickness, (k,)) + ps * b_thickness,  # (3.d.3)
        b=b,
        b_thickness=b_thickness,
        eta_thickness=load(layers.eta_thickness, (k,)),
        per_eta=load(layers.per_eta, (k,)),
        reference_temperature=load(layers.reference_temperature, (k,)),
        is_level=load(layers.is_level, (k,)),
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
