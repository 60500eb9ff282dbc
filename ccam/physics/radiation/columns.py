"""From the model's air and cloud to the profiles that the solvers take."""

from typing import NamedTuple

import numpy as np

from ccam.constants import P0
from ccam.kernels.arrays import Array
from ccam.kernels.blocks import Profile, blocks, gather, new_profile, new_profiles, read, write
from ccam.kernels.compiler import inline
from ccam.kernels.elementary import exp
from ccam.kernels.intrinsics import Lanes, maximum, minimum
from ccam.kernels.lanes import clamp
from ccam.kernels.masks import anywhere, where
from ccam.kernels.threads import Part, threaded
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
_SINGLE = np.zeros(1, np.float32)  # the solvers' precision


class CloudFields(NamedTuple):
    cloud_fraction: Array
    cloud_liquid: Array
    cloud_ice: Array
    droplet_number: Array


class Constants(NamedTuple):
    aerosol: float
    water_scaling: float
    overlap_length: float


class Block(NamedTuple):
    """Profiles of a block of columns."""

    edges: Profile  # the pressure at the top of each layer, and then at the ground
    edge_temperature: Profile
    pressure: Profile
    temperature: Profile
    vapour: Profile
    ozone: Profile
    aerosol: Profile
    height: Profile
    density: Profile


def empty_profiles(columns: int, levels: int, gravity: float) -> Profiles:
    at_interfaces = np.zeros((2, columns, levels + 1), np.float32)
    pressure, temperature, vapour, ozone, aerosol = np.zeros((5, columns, levels), np.float32)
    well_mixed = np.zeros((0, levels, len(WELL_MIXED)), np.float32)  # a run has them tabulated
    layers = (pressure, temperature, vapour, ozone, well_mixed, aerosol)
    return Profiles(at_interfaces[0], at_interfaces[1], *layers, gravity)


@inline
def _aerosol_above(pressure: Lanes) -> Lanes:
    """Return a share of the depth above sea level. Its scale height is about 2 km."""
    return (pressure * (1.0 / P0)) ** 4


@inline
def _fill_air(air: Air, first: int, aerosol: float, block: Block, result: Profiles) -> None:
    """The top layer reaches to zero pressure, so that any air above the model's lid counts."""
    read(air.pressure, first, block.pressure)
    read(air.humidity, first, block.vapour)
    levels, pressure, temperature = air.pressure.shape[1], block.pressure, block.temperature
    block.edges[0], block.edge_temperature[0] = 0.0, temperature[0]
    for k in range(levels):
        top, bottom, edge = block.edges[k], block.edges[k + 1], temperature[k]
        if k + 1 < levels:
            weight = (bottom - pressure[k]) / (pressure[k + 1] - pressure[k])
            edge = edge + weight * (temperature[k + 1] - edge)
        block.edge_temperature[k + 1], pressure[k] = edge, 0.5 * (top + bottom)
        block.vapour[k] *= DRY_AIR_MOLAR_MASS / WATER_MOLAR_MASS / (1.0 - block.vapour[k])
        block.aerosol[k] = aerosol * (_aerosol_above(bottom) - _aerosol_above(top))
    write(block.edges, result.interface_pressure, first)
    write(block.edge_temperature, result.interface_temperature, first)
    write(pressure, result.pressure, first)
    write(temperature, result.temperature, first)
    write(block.vapour, result.vapour, first)
    write(block.aerosol, result.aerosol, first)


@inline
def layer_means(
    nodes: Array, values: Profile, edges: Profile, levels: int, result: Profile
) -> None:
    """Average a profile that is linear in pressure between its nodes, and constant beyond them."""
    start, last = 0, len(nodes) - 1
    for k in range(levels):
        top, bottom = edges[k], edges[k + 1]
        integral = values[0] * maximum(minimum(bottom, nodes[0]) - top, 0.0)
        integral += values[last] * maximum(bottom - maximum(top, nodes[last]), 0.0)
        while start < last and not anywhere(top < nodes[start + 1]):
            start += 1
        for i in range(start, last):
            if not anywhere(bottom > nodes[i]):
                break
            low, high = clamp(top, nodes[i], nodes[i + 1]), clamp(bottom, nodes[i], nodes[i + 1])
            weight = (0.5 * (low + high) - nodes[i]) * (1.0 / (nodes[i + 1] - nodes[i]))
            integral += (high - low) * (values[i] + weight * (values[i + 1] - values[i]))
        result[k] = integral / (bottom - top)


@inline
def _fill_cloud(
    air: Air, given: CloudFields, first: int, constants: Constants, block: Block, cloud: Clouds
) -> None:
    read(air.height, first, block.height)
    read(air.density, first, block.density)
    read(given.cloud_fraction, first, cloud.fraction)
    read(given.cloud_liquid, first, cloud.liquid_path)
    read(given.cloud_ice, first, cloud.ice_path)
    droplets = maximum(gather(given.droplet_number, first, _SINGLE), _FEWEST_DROPLETS)
    for k in range(air.pressure.shape[1]):
        cover = minimum(cloud.fraction[k], 1.0)
        liquid, ice = maximum(cloud.liquid_path[k], 0.0), maximum(cloud.ice_path[k], 0.0)
        is_cloudy = (cover >= _LEAST_COVER) & (liquid + ice >= _LEAST_WATER)
        cloud.fraction[k], cloud.overlap[k] = where(is_cloudy, cover, 0.0), 0.0
        if not anywhere(is_cloudy):
            continue
        spacing = block.height[max(k - 1, 0)] - block.height[k]
        cloud.overlap[k] = where(is_cloudy, exp(-spacing / constants.overlap_length), 0.0)
        liquid, ice = where(is_cloudy, (liquid / cover, ice / cover), (0.0, 0.0))
        mass = constants.water_scaling / air.gravity * (block.edges[k + 1] - block.edges[k])
        cloud.liquid_path[k], cloud.ice_path[k] = mass * liquid, mass * ice
        cloud.liquid_radius[k] = droplet_radius(block.density[k] * liquid, droplets)
        cloud.ice_radius[k] = crystal_radius(block.density[k] * ice, block.temperature[k])


@threaded
def fill_profiles(
    part: Part,
    air: Air,
    given: CloudFields,
    ozone_pressure: Array,
    ozone: Array,
    constants: Constants,
    profiles: Profiles,
    clouds: Clouds,
) -> None:
    levels = air.pressure.shape[1]
    block, cloud = new_profiles(Block, levels + 1, _SINGLE), new_profiles(Clouds, levels, _SINGLE)
    ozone_at_nodes = new_profile(len(ozone_pressure), _SINGLE)
    for first in blocks(part, len(ozone)):
        read(air.interface_pressure, first, block.edges)
        read(air.temperature, first, block.temperature)
        _fill_cloud(air, given, first, constants, block, cloud)
        for i in range(len(cloud)):
            write(cloud[i], clouds[i], first)
        _fill_air(air, first, constants.aerosol, block, profiles)
        read(ozone, first, ozone_at_nodes)
        layer_means(ozone_pressure, ozone_at_nodes, block.edges, levels, block.ozone)
        write(block.ozone, profiles.ozone, first)
