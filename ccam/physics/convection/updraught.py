"""An entraining plume: first its air and its speed, and then its mass flux."""

from typing import NamedTuple

from ccam.constants import CP_DRY, R_DRY
from ccam.kernels.compiler import inline
from ccam.kernels.elementary import exp, log
from ccam.kernels.intrinsics import Lanes, maximum, minimum, sqrt
from ccam.kernels.masks import Mask, anywhere, where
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
    Place,
    Plume,
    conserved,
    layer_depth,
    lowest,
    ramp,
    temperature_of,
)
from ccam.physics.convection.settings import Constants

SOURCE_DEPTH = 5000.0  # Pa
WARM_EXCESS = 0.2 * CP_DRY  # of a thermal over its surroundings, in J/kg
MOIST_EXCESS = 0.01  # the same, as a share of the vapour
_SMALLEST_THERMAL = 400.0  # metres
_WIDEST = 0.4  # the least factor on entrainment for a high cloud base
_ACCELERATION = 1.0 / 3.0  # the share of buoyancy that pressure does not oppose
_DEEP_CORES = 4.0  # times the lifting, for the least diluted cores once they are free
_FREEING = 3.0  # J/kg of buoyant ascent over which a deep plume becomes free
FIRST_KINETIC = 0.5  # J/kg
_BUOYANT = 0.005  # m/s², at which a layer counts in full towards the cloud's depth
_RAIN_THRESHOLD = 5e-4
_GLACIATION = 2.0  # how much faster than droplets ice precipitates, less one
_RAIN_DEPTH_SEA, _RAIN_DEPTH_LAND = 700.0, 1500.0  # metres of cloud that drops need to grow
_ALL_LIQUID, _ALL_ICE = 268.0, 238.0


class Parcel(NamedTuple):
    energy: Lanes  # liquid water static energy
    water: Lanes
    condensate: Lanes


class Thermals(NamedTuple):
    """The many thermals for which the plume stands."""

    kinetic: Lanes
    lifting: Lanes  # the further work that the strongest can do against stable layers, in J/kg
    freedom: Lanes  # how far they have become free: from 0 to 1
    passing: Lanes  # the share that has not been stopped before that
    surviving: Lanes  # and since
    depth: Lanes  # of buoyant cloud, in pascals


_NO_THERMALS = Thermals(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@inline
def lift(
    column: Column, place: Place, plume: Plume, origin: Lanes, wanted: Mask, lifting: Lanes,
    is_deep: bool, constants: Constants,
) -> Extent:  # fmt: skip
    """Lift air from `origin` until it stops. The mass flux falls smoothly as inhibition grows."""
    source, parcel = _gather(column, place, plume, origin, wanted)
    at_base, cores = maximum(parcel.water, 1e-9), (_DEEP_CORES - 1.0) * is_deep * lifting
    floor = _condensation_level(column, place, source, parcel.energy, at_base)
    thermals = where(wanted, Thermals(FIRST_KINETIC, lifting, 0.0, 1.0, 1.0, 0.0), _NO_THERMALS)
    base, top = 0.0 * source, source
    narrowness = _narrowness(floor - column.interface_height[origin + 1.0], is_deep, constants)
    for k in range(lowest(source, wanted) - 1, 0, -1):
        rising, dz = wanted & (source > k), layer_depth(column, k)
        cloudy = minimum(maximum(column.interface_height[k] - floor, 0.0), dz)
        entrainment, detrainment = _mixing_rates(column, place, k, at_base, is_deep, constants)
        entrained = minimum(narrowness * entrainment * cloudy, 3.0)
        dilution = exp(-0.5 * entrained)
        exposure = constants.rain_rate * _maturity(column, place, floor, k) * dz
        risen = _diluted(column, place, k, parcel, dilution)
        risen = _condense(column, place, plume, k, risen, exposure / _speed(thermals), rising)
        base = where(rising & (risen.condensate > 0.0), maximum(base, k), base)
        top = where(rising, k, top)

        moved, kept, entering = _push(thermals, plume.buoyancy[k], dz, entrained, dilution)
        is_free = (plume.buoyancy[k] > 0.0) & (base > 0.0)
        weight = place.gravity * column.mass[k] * ramp(plume.buoyancy[k], 0.0, _BUOYANT)
        freeing = plume.buoyancy[k] * dz * (1.0 / _FREEING) + (0.0 if is_deep else 1.0)
        moved = where(is_free, _freed(moved, freeing, cores, weight), moved)
        stops = rising & (entering < 1.0)
        plume.growth[k + 1] *= where(stops, entering, 1.0)
        wanted, goes_on = wanted & ~stops, rising & ~stops
        growth = kept * exp(entrained - detrainment * cloudy) * (1.0 if k > 1 else 0.0)
        plume.growth[k] = where(goes_on, growth, plume.growth[k])
        plume.kinetic[k] = where(goes_on, moved.kinetic, plume.kinetic[k])
        plume.dilution[k] = where(rising, dilution, plume.dilution[k])
        thermals = where(goes_on, moved, thermals)
        parcel = where(goes_on, _diluted(column, place, k, risen, dilution), parcel)
        if not anywhere(wanted):
            break
    passing = where(thermals.freedom > 0.0, thermals.passing, 0.0)
    return Extent(origin, source, base, top, thermals.depth, passing)


@inline
def _gather(
    column: Column, place: Place, plume: Plume, origin: Lanes, wanted: Mask
) -> tuple[Lanes, Parcel]:
    """Mix the source's layers, which end below cloud. Return the highest, and the mixture."""
    for k in range(place.lowest + 1):
        plume.energy[k] = plume.vapour[k] = plume.liquid[k] = plume.ice[k] = 0.0
        plume.rain[k] = plume.snow[k] = plume.buoyancy[k] = plume.kinetic[k] = 0.0
        plume.growth[k], plume.dilution[k] = 0.0, 1.0
    source, gathered = origin, 0.0 * origin
    energy = water = gathered
    for k in range(lowest(origin, wanted), 1, -1):
        thickness = place.gravity * column.mass[k]
        saturated = over_water(temperature_of(energy, column, place, k), column.pressure[k])[0]
        fits = (water <= saturated) & (gathered + 0.5 * thickness <= SOURCE_DEPTH)
        wanted &= fits | (origin <= k)
        if not anywhere(wanted):
            break
        joins, dilution = wanted & (origin >= k), gathered / (gathered + thickness)
        new_energy, new_water = conserved(column, place, k)
        new_water += MOIST_EXCESS * place.patchiness * column.humidity[k]
        energy += where(
            joins, (1.0 - dilution) * (new_energy + WARM_EXCESS * place.patchiness - energy), 0.0
        )
        water += where(joins, (1.0 - dilution) * (new_water - water), 0.0)
        source, gathered = where(joins, (k, gathered + thickness), (source, gathered))
        plume.dilution[k], plume.growth[k] = where(joins, (dilution, 1.0), (1.0, 0.0))
        plume.energy[k], plume.vapour[k] = where(joins, (energy, water), (0.0, 0.0))
        plume.kinetic[k] = where(joins, FIRST_KINETIC, 0.0)
    return source, Parcel(energy, water, 0.0 * water)


@inline
def _condensation_level(
    column: Column, place: Place, k: Lanes, energy: Lanes, water: Lanes
) -> Lanes:
    """Return its height, which unlike the layer that holds it changes smoothly."""
    temperature = temperature_of(energy, column, place, k)
    saturated, slope = over_water(temperature, column.pressure[k])
    decay = place.gravity * (slope / (CP_DRY * saturated) - 1.0 / (R_DRY * temperature))
    return column.height[k] + log(saturated / water) / maximum(decay, 1e-4)


@inline
def _narrowness(ascent: Lanes, is_deep: bool, constants: Constants) -> Lanes:
    """Thermals widen as they rise to cloud base, and wide ones entrain less."""
    narrowest = constants.narrowest_thermals
    return maximum(narrowest / maximum(ascent, narrowest), _WIDEST if is_deep else 1.0)


@inline
def _mixing_rates(
    column: Column, place: Place, k: int, at_base: Lanes, is_deep: bool, constants: Constants
) -> tuple[Lanes, Lanes]:
    """Return entrainment and detrainment in each metre. Dry air dilutes deep cloud more."""
    if not is_deep:
        entrainment = constants.shallow_entrainment / maximum(column.height[k], _SMALLEST_THERMAL)
        return entrainment, entrainment + constants.shallow_decay
    relative = minimum(column.humidity[k] / column.saturation[k], 1.0)
    scale = minimum(column.saturation[k] / at_base, 1.0)
    entrainment = constants.deep_entrainment / place.width * (1.3 - relative) * scale**3
    return entrainment, constants.deep_detrainment * (1.6 - relative)


@inline
def _diluted(column: Column, place: Place, k: int, parcel: Parcel, dilution: Lanes) -> Parcel:
    """Entrain in one half of a layer."""
    energy, water = conserved(column, place, k)
    energy += dilution * (parcel.energy - energy)
    return Parcel(energy, water + dilution * (parcel.water - water), dilution * parcel.condensate)


@inline
def _condense(
    column: Column,
    place: Place,
    plume: Plume,
    k: int,
    parcel: Parcel,
    exposure: Lanes,
    rising: Mask,
) -> Parcel:
    """Bring a parcel to saturation, let some of its cloud fall out, and record it."""
    frozen = ramp(column.temperature[k], _ALL_LIQUID, _ALL_ICE)
    cloudless = temperature_of(parcel.energy, column, place, k)
    nearby = column.saturation[k] + column.slope[k] * (cloudless - column.temperature[k])
    guess = maximum(parcel.water - nearby, 0.0) / (1.0 + VAPORISATION / CP_DRY * column.slope[k])
    temperature, condensate = saturation_adjustment(
        cloudless, parcel.water, column.pressure[k], frozen, guess, rising
    )
    fallen = _fallout(parcel.condensate, condensate, exposure * (1.0 + _GLACIATION * frozen))
    fallen, condensate = where(rising, (fallen, condensate - fallen), (0.0, 0.0))
    water = parcel.water - fallen
    cloud = column.liquid[k] + column.ice[k]
    around = virtual_temperature(column.temperature[k], column.humidity[k], cloud)
    excess = virtual_temperature(temperature, water - condensate, condensate) - around
    plume.buoyancy[k] = where(rising, place.gravity * excess / around, 0.0)
    energy = CP_DRY * temperature + place.gravity * column.height[k]
    plume.energy[k] = where(rising, energy, plume.energy[k])
    plume.vapour[k] = where(rising, water - condensate, plume.vapour[k])
    plume.liquid[k], plume.ice[k] = (1.0 - frozen) * condensate, frozen * condensate
    plume.rain[k], plume.snow[k] = (1.0 - frozen) * fallen, frozen * fallen
    return Parcel(parcel.energy + (VAPORISATION + frozen * FUSION) * fallen, water, condensate)


@inline
def _maturity(column: Column, place: Place, floor: Lanes, k: int) -> Lanes:
    needed = _RAIN_DEPTH_SEA + place.land * (_RAIN_DEPTH_LAND - _RAIN_DEPTH_SEA)
    return ramp(column.height[k] - floor - needed, 0.0, 1000.0)


@inline
def _speed(thermals: Thermals) -> Lanes:
    """That at which drops rise."""
    return 0.75 * minimum(maximum(sqrt(2.0 * thermals.kinetic), 1.0), 10.0)


@inline
def _fallout(carried: Lanes, condensate: Lanes, exposure: Lanes) -> Lanes:
    """Sundqvist's (1978) conversion, integrated over a layer in which water condenses steadily."""
    exposure *= 1.0 - exp(-1.0 / _RAIN_THRESHOLD**2 * condensate * condensate)
    carried, lost = minimum(carried, condensate), 1.0 - exp(-exposure)
    newly = where(exposure > 0.01, 1.0 - lost / exposure, 0.5 * exposure)
    return carried * lost + (condensate - carried) * newly


@inline
def _push(
    thermals: Thermals, buoyancy: Lanes, dz: Lanes, entrained: Lanes, dilution: Lanes
) -> tuple[Thermals, Lanes, Lanes]:
    """Cross a layer. Return the thermals, the share that stays in the plume, and that which enters.

    Kinetic energy follows dK/dz = B/3 - 2 ε K. Of the thermals that inhibition stops, those that
    are free detrain here, and the rest never leave the ground.
    """
    kinetic, lifting, freedom, passing, surviving, depth = thermals
    inhibition, reserve = maximum(-buoyancy, 0.0) * dz, lifting + kinetic * (1.0 / _ACCELERATION)
    log_crossing = 2.0 * log(maximum(1.0 - inhibition / reserve, 1e-6))
    root_staying = exp(0.5 * freedom * log_crossing)
    kept = dilution * dilution * dilution * dilution
    mean_kept = where(entrained > 1e-3, (1.0 - kept) / (2.0 * entrained), 1.0 - entrained)
    moved = Thermals(
        maximum(kinetic * kept + _ACCELERATION * buoyancy * dz * mean_kept, 0.0),
        minimum(lifting, reserve - inhibition),
        freedom,
        passing * exp((1.0 - freedom) * log_crossing),
        surviving * root_staying,
        depth,
    )
    return moved, root_staying * root_staying, minimum(reserve / inhibition, 1.0)


@inline
def _freed(thermals: Thermals, freeing: Lanes, cores: Lanes, thickness: Lanes) -> Thermals:
    kinetic, lifting, freedom, passing, surviving, depth = thermals
    freed, depth = minimum(freeing, 1.0 - freedom), depth + surviving * thickness
    return Thermals(kinetic, lifting + freed * cores, freedom + freed, passing, surviving, depth)


@inline
def shape_mass_flux(place: Place, plume: Plume, draughts: Draughts, extent: Extent) -> None:
    """Fill in the updraught for a unit of mass flux out of its source."""
    flux = 1.0 + 0.0 * extent.top
    for k in range(place.lowest + 1):
        is_source = (extent.source <= k) & (extent.origin >= k)
        draughts.up[k] = where(is_source, flux, 0.0)
        draughts.up_entrained[k] = draughts.up[k] * (1.0 - plume.dilution[k])
        flux *= where(is_source, plume.dilution[k], 1.0)
    for k in range(place.lowest - 1, 0, -1):
        is_above, below = extent.source > k, draughts.up[k + 1]
        draughts.up[k] = where(is_above, below * plume.growth[k], draughts.up[k])
        entrained = (below / plume.dilution[k] + draughts.up[k]) * (1.0 - plume.dilution[k])
        draughts.up_entrained[k] = where(is_above, entrained, draughts.up_entrained[k])
