"""An entraining plume: first its air and its speed, and then its mass flux."""

import math

from ccam.constants import CP_DRY, R_DRY
from ccam.kernels.compiler import inline, kernel
from ccam.physics.climate.moisture import (
    FUSION,
    VAPORISATION,
    over_water,
    saturation_adjustment,
    virtual_temperature,
)
from ccam.physics.convection.column import (
    Column,
    Draughts,
    Extent,
    Plume,
    conserved,
    layer_depth,
    ramp,
)
from ccam.physics.convection.settings import Constants

SOURCE_DEPTH = 5000.0  # Pa
WARM_EXCESS = 0.2 * CP_DRY  # of a thermal over its surroundings, in J/kg
MOIST_EXCESS = 0.01  # the same, as a share of the vapour
_DEEP_DETRAINMENT = 0.75e-4  # in each metre
_SHALLOW_DECAY = 1e-3  # of the mass flux in each metre, as in large-eddy simulations
_SMALLEST_THERMAL = 400.0  # metres
_ACCELERATION = 1.0 / 3.0  # the share of buoyancy that pressure does not oppose
_DEEP_CORES = 4.0  # times the lifting, for the least diluted cores once they are free
_FREEING = 3.0  # J/kg of buoyant ascent over which a deep plume becomes free
FIRST_KINETIC = 0.5  # J/kg
_BUOYANT = 0.005  # m/s², at which a layer counts in full towards the cloud's depth
_RAIN_THRESHOLD = 5e-4
_GLACIATION = 2.0  # how much faster than droplets ice precipitates, less one
_RAIN_DEPTH_SEA, _RAIN_DEPTH_LAND = 700.0, 1500.0  # metres of cloud that drops need to grow
_ALL_LIQUID, _ALL_ICE = 268.0, 238.0


@kernel
def lift(
    column: Column, plume: Plume, origin: int, lifting: float, is_deep: bool, constants: Constants
) -> Extent:
    """Lift air from `origin` until it stops.

    The plume stands for many thermals. Besides their kinetic energy, the strongest can do `lifting`
    J/kg of work against stable layers, so the mass flux falls smoothly as inhibition grows.
    """
    source, energy, water = _gather(column, plume, origin)
    base, top, freedom = -1, source, 0.0
    cores = (_DEEP_CORES - 1.0) * lifting if is_deep else 0.0
    kinetic, passing, surviving = FIRST_KINETIC, 1.0, 1.0
    at_base, condensate, depth = max(water, 1e-9), 0.0, 0.0
    floor = _condensation_level(column, source, energy, at_base)
    for k in range(source - 1, 0, -1):
        pressure, dz = column.pressure[k], layer_depth(column, k)
        entrained, dilution, growth = 0.0, 1.0, 1.0
        cloudy = min(column.interface_height[k] - floor, dz)
        if cloudy > 0.0:
            entrainment, detrainment = _mixing_rates(column, k, at_base, is_deep, constants)
            entrained = min(entrainment * cloudy, 3.0)
            dilution, growth = (
                math.exp(-0.5 * entrained),
                math.exp(entrained - detrainment * cloudy),
            )
        energy, water = _diluted(column, k, energy, water, dilution)

        frozen = ramp(column.temperature[k], _ALL_LIQUID, _ALL_ICE)
        cloudless = (energy - column.gravity * column.height[k]) / CP_DRY
        carried = dilution * condensate
        temperature, condensate = saturation_adjustment(cloudless, water, pressure, frozen)
        fallen = 0.0
        if condensate > 0.0:
            base = max(base, k)
            rate = constants.rain_rate * _maturity(column, floor, k) * (1.0 + _GLACIATION * frozen)
            fallen = _fallout(carried, condensate, rate * dz / _speed(kinetic))
        condensate, water = condensate - fallen, water - fallen
        energy += (VAPORISATION + frozen * FUSION) * fallen
        buoyancy = _buoyancy(column, k, temperature, water - condensate, condensate)
        plume.energy[k] = CP_DRY * temperature + column.gravity * column.height[k]
        plume.vapour[k], plume.buoyancy[k] = water - condensate, buoyancy
        plume.liquid[k], plume.ice[k] = (1.0 - frozen) * condensate, frozen * condensate
        plume.rain[k], plume.snow[k] = (1.0 - frozen) * fallen, frozen * fallen
        plume.dilution[k], top = dilution, k

        inhibition, reserve = max(-buoyancy, 0.0) * dz, lifting + kinetic / _ACCELERATION
        if inhibition >= reserve:  # only the part that could cross the layer enters it
            plume.growth[k + 1] *= reserve / inhibition
            break
        crossing = (1.0 - inhibition / reserve) ** 2
        lifting = min(lifting, reserve - inhibition)
        plume.kinetic[k] = kinetic = _accelerated(kinetic, buoyancy * dz, entrained, dilution)
        if buoyancy > 0.0 and base >= 0:
            freed = min(buoyancy * dz / _FREEING, 1.0 - freedom) if is_deep else 1.0 - freedom
            freedom, lifting = freedom + freed, lifting + freed * cores
            depth += surviving * column.thickness[k] * ramp(buoyancy, 0.0, _BUOYANT)
        elif inhibition > 0.0:  # thermals that are free detrain here; the rest never leave
            staying = crossing**freedom
            growth, surviving = growth * staying, surviving * math.sqrt(staying)
            passing *= crossing / staying
        plume.growth[k], condensate = growth, dilution * condensate
        energy, water = _diluted(column, k, energy, water, dilution)
    plume.growth[top] = 0.0
    return Extent(origin, source, base, top, depth, passing if freedom > 0.0 else 0.0)


@inline
def _diluted(
    column: Column, k: int, energy: float, water: float, dilution: float
) -> tuple[float, float]:
    """Entrain in one half of a layer."""
    around_energy, around_water = conserved(column, k)
    energy = around_energy + dilution * (energy - around_energy)
    return energy, around_water + dilution * (water - around_water)


@inline
def _gather(column: Column, plume: Plume, origin: int) -> tuple[int, float, float]:
    """Mix the source's layers, which end below cloud. Return the highest, and the mixture."""
    source, gathered, energy, water = origin, 0.0, 0.0, 0.0
    for k in range(origin, 1, -1):
        if k < origin:
            cloudless = (energy - column.gravity * column.height[k]) / CP_DRY
            is_cloudy = water > over_water(cloudless, column.pressure[k])[0]
            if is_cloudy or gathered + 0.5 * column.thickness[k] > SOURCE_DEPTH:
                break
        around_energy, around_water = conserved(column, k)
        dilution = gathered / (gathered + column.thickness[k])
        energy += (1.0 - dilution) * (around_energy + WARM_EXCESS - energy)
        water += (1.0 - dilution) * (around_water + MOIST_EXCESS * column.humidity[k] - water)
        source, gathered = k, gathered + column.thickness[k]
        plume.dilution[k], plume.kinetic[k], plume.growth[k] = dilution, FIRST_KINETIC, 1.0
        plume.energy[k], plume.vapour[k], plume.buoyancy[k] = energy, water, 0.0
        plume.liquid[k] = plume.ice[k] = plume.rain[k] = plume.snow[k] = 0.0
    return source, energy, water


@inline
def _condensation_level(column: Column, k: int, energy: float, water: float) -> float:
    """Return its height, which unlike the layer that holds it changes smoothly."""
    temperature = (energy - column.gravity * column.height[k]) / CP_DRY
    saturated, slope = over_water(temperature, column.pressure[k])
    decay = column.gravity * (slope / (CP_DRY * saturated) - 1.0 / (R_DRY * temperature))
    return column.height[k] + math.log(saturated / water) / max(decay, 1e-4)


@inline
def _mixing_rates(
    column: Column, k: int, at_base: float, is_deep: bool, constants: Constants
) -> tuple[float, float]:
    """Return entrainment and detrainment in each metre. Dry air dilutes deep cloud more."""
    if not is_deep:
        entrainment = constants.shallow_entrainment / max(column.height[k], _SMALLEST_THERMAL)
        return entrainment, entrainment + _SHALLOW_DECAY
    saturated = over_water(column.temperature[k], column.pressure[k])[0]
    relative, scale = min(column.humidity[k] / saturated, 1.0), min(saturated / at_base, 1.0)
    entrainment = constants.deep_entrainment * (1.3 - relative) * scale * scale * scale
    return entrainment, _DEEP_DETRAINMENT * (1.6 - relative)


@inline
def _maturity(column: Column, floor: float, k: int) -> float:
    needed = _RAIN_DEPTH_SEA + column.land * (_RAIN_DEPTH_LAND - _RAIN_DEPTH_SEA)
    return ramp(column.height[k] - floor, needed, needed + 1000.0)


@inline
def _speed(kinetic: float) -> float:
    """That at which drops rise."""
    return 0.75 * min(max(math.sqrt(2.0 * kinetic), 1.0), 10.0)


@inline
def _fallout(carried: float, condensate: float, exposure: float) -> float:
    """Sundqvist's (1978) conversion, integrated over a layer in which water condenses steadily."""
    if exposure == 0.0:
        return 0.0
    exposure *= 1.0 - math.exp(-((condensate / _RAIN_THRESHOLD) ** 2))
    if exposure < 1e-6:
        return 0.0
    carried, lost = min(carried, condensate), 1.0 - math.exp(-exposure)
    return carried * lost + (condensate - carried) * (1.0 - lost / exposure)


@inline
def _buoyancy(column: Column, k: int, temperature: float, vapour: float, load: float) -> float:
    cloud = column.liquid[k] + column.ice[k]
    around = virtual_temperature(column.temperature[k], column.humidity[k], cloud)
    return column.gravity * (virtual_temperature(temperature, vapour, load) / around - 1.0)


@inline
def _accelerated(kinetic: float, work: float, entrained: float, dilution: float) -> float:
    """Integrate dK/dz = B/3 - 2 ε K across a layer."""
    kept = (dilution * dilution) ** 2
    mean_kept = (1.0 - kept) / (2.0 * entrained) if entrained > 1e-6 else 1.0
    return max(kinetic * kept + _ACCELERATION * work * mean_kept, 0.0)


@inline
def shape_mass_flux(plume: Plume, draughts: Draughts, extent: Extent) -> None:
    """Fill in the updraught for a unit of mass flux out of its source."""
    flux = 1.0
    for k in range(extent.source, extent.origin + 1):
        draughts.up[k], draughts.up_entrained[k] = flux, flux * (1.0 - plume.dilution[k])
        flux *= plume.dilution[k]
    draughts.up[extent.origin + 1] = 0.0
    for k in range(extent.source - 1, extent.top - 1, -1):
        draughts.up[k] = draughts.up[k + 1] * plume.growth[k]
        both_halves = draughts.up[k + 1] / plume.dilution[k] + draughts.up[k]
        draughts.up_entrained[k] = both_halves * (1.0 - plume.dilution[k])
