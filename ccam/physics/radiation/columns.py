"""From the model's air and cloud to the profiles that the solvers take."""

import math
from typing import NamedTuple

import numpy as np

from ccam.constants import P0
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.threads import Part, share, threaded
from ccam.physics.climate.air import Air
from ccam.physics.radiation.cloud_optics import crystal_radius, droplet_radius
from ccam.physics.radiation.profiles import (
    DRY_AIR_MOLAR_MASS,
    WATER_MOLAR_MASS,
    WELL_MIXED,
    Clouds,
    Profiles,
)

_LEAST_COVER, _LEAST_WATER = 1e-3, 1e-9
_FEWEST_DROPLETS = 1e7  # in a cubic metre


class CloudFields(NamedTuple):
    cloud_fraction: Array
    cloud_liquid: Array
    cloud_ice: Array
    droplet_number: Array


class Constants(NamedTuple):
    aerosol: float
    water_scaling: float
    overlap_length: float


def empty_profiles(columns: int, levels: int, gravity: float) -> Profiles:
    at_interfaces = np.zeros((2, columns, levels + 1), np.float32)
    pressure, temperature, vapour, ozone, aerosol = np.zeros((5, columns, levels), np.float32)
    well_mixed = np.zeros((0, levels, len(WELL_MIXED)), np.float32)  # a run has them tabulated
    layers = (pressure, temperature, vapour, ozone, well_mixed, aerosol)
    return Profiles(at_interfaces[0], at_interfaces[1], *layers, gravity)


@inline
def _aerosol_above(pressure: float) -> float:
    """Return a share of the depth above sea level. Its scale height is about 2 km."""
    return (pressure / P0) ** 4


@inline
def _fill_air(air: Air, c: int, aerosol: float, result: Profiles) -> None:
    """The top layer reaches to zero pressure, so that any air above the model's lid counts."""
    top, levels = 0.0, air.pressure.shape[1]
    for k in range(levels):
        bottom = result.interface_pressure[c, k + 1] = air.interface_pressure[c, k + 1]
        result.pressure[c, k] = 0.5 * (top + bottom)
        result.temperature[c, k] = edge = air.temperature[c, k]
        if k + 1 < levels:
            weight = (bottom - air.pressure[c, k]) / (air.pressure[c, k + 1] - air.pressure[c, k])
            edge += weight * (air.temperature[c, k + 1] - edge)
        result.interface_temperature[c, k + 1] = edge
        humidity = air.humidity[c, k]
        result.vapour[c, k] = DRY_AIR_MOLAR_MASS / WATER_MOLAR_MASS * humidity / (1.0 - humidity)
        result.aerosol[c, k] = aerosol * (_aerosol_above(bottom) - _aerosol_above(top))
        top = bottom
    result.interface_temperature[c, 0] = air.temperature[c, 0]


@inline
def layer_means(nodes: Array, values: Array, interfaces: Array, result: Array) -> None:
    """Average a profile that is linear in pressure between its nodes, and constant beyond them."""
    i, pressure, value = 0, 0.0, float(values[0])
    for k in range(len(result)):
        bottom, integral = float(interfaces[k + 1]), 0.0
        while i < len(nodes) and nodes[i] <= bottom:
            integral += 0.5 * (value + values[i]) * (nodes[i] - pressure)
            pressure, value, i = nodes[i], float(values[i]), i + 1
        slope = (values[i] - value) / (nodes[i] - pressure) if 0 < i < len(nodes) else 0.0
        integral += (value + 0.5 * slope * (bottom - pressure)) * (bottom - pressure)
        pressure, value = bottom, value + slope * (bottom - pressure)
        result[k] = integral / (bottom - interfaces[k])


@inline
def _fill_cloud(air: Air, c: int, cloud: CloudFields, constants: Constants, result: Clouds) -> None:
    droplets = max(cloud.droplet_number[c], _FEWEST_DROPLETS)
    for k in range(air.pressure.shape[1]):
        cover = min(cloud.cloud_fraction[c, k], 1.0)
        liquid, ice = max(cloud.cloud_liquid[c, k], 0.0), max(cloud.cloud_ice[c, k], 0.0)
        if cover < _LEAST_COVER or liquid + ice < _LEAST_WATER:
            result.fraction[c, k] = result.overlap[c, k] = 0.0
            continue
        result.fraction[c, k] = cover
        spacing = air.height[c, max(k - 1, 0)] - air.height[c, k]
        result.overlap[c, k] = math.exp(-spacing / constants.overlap_length)
        mass = constants.water_scaling * air.thickness[c, k] / (air.gravity * cover)
        result.liquid_path[c, k], result.ice_path[c, k] = mass * liquid, mass * ice
        density, temperature = air.density[c, k] / cover, air.temperature[c, k]
        result.liquid_radius[c, k] = droplet_radius(density * liquid, droplets) if liquid else 0.0
        result.ice_radius[c, k] = crystal_radius(density * ice, temperature) if ice else 0.0


@threaded
def fill_profiles(
    part: Part,
    air: Air,
    cloud: CloudFields,
    ozone_pressure: Array,
    ozone: Array,
    constants: Constants,
    profiles: Profiles,
    clouds: Clouds,
) -> None:
    for c in share(part, len(ozone)):
        _fill_air(air, c, constants.aerosol, profiles)
        layer_means(ozone_pressure, ozone[c], profiles.interface_pressure[c], profiles.ozone[c])
        _fill_cloud(air, c, cloud, constants, clouds)
