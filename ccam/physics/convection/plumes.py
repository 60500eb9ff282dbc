"""Up to three plumes act in turn: deep from the ground, deep from aloft, and shallow."""

from typing import NamedTuple

from ccam.constants import CP_DRY, R_DRY, VIRTUAL
from ccam.kernels.arrays import Array
from ccam.kernels.blocks import Profile, blocks, gather, new_profiles, read, scatter, write
from ccam.kernels.compiler import inline
from ccam.kernels.elementary import log, power
from ccam.kernels.intrinsics import Lanes, maximum, minimum, sqrt
from ccam.kernels.masks import Mask, anywhere, where
from ccam.kernels.threads import Part, threaded
from ccam.physics.climate.air import Air
from ccam.physics.convection import closure
from ccam.physics.convection.column import (
    Column,
    Draughts,
    Extent,
    Gains,
    Place,
    Plume,
    highest,
    ramp,
    read_column,
    write_column,
)
from ccam.physics.convection.downdraught import descend
from ccam.physics.convection.settings import Constants
from ccam.physics.convection.transport import carry, carry_wind, exchange, subside
from ccam.physics.convection.trigger import DEEP_BY, DEEP_FROM, elevated_origin, may_rise
from ccam.physics.convection.updraught import lift, shape_mass_flux

_DEEP, _ELEVATED, _SHALLOW = range(3)
_SHALLOW_LIFTING = 4.0  # J/kg of inhibition that stops all shallow cloud in calm air
_THERMAL_LIFTING = 3.0  # times w*², which adds to it
_DEEP_RESPONSE, _SHALLOW_RESPONSE = 3600.0, 1800.0  # seconds in which a flux follows its closure
_QUICKEST = 0.25  # of the way in one step, beyond which a long step overshoots
_SEED, _ORGANISING = 0.002, 3600.0  # kg/m²/s and seconds: storms grow no faster than from these
_LEAST_FLUX, _TRACE = 1e-5, 1e-9  # kg/m²/s
_WELL_ROOTED = 0.5  # the share of the ground's thermals that leaves nothing for air from aloft
_HALF_ORGANISING, _COLD_POOL_LIFE = 3.0 / 86400.0, 10800.0  # kg/m²/s of rain, and seconds
_MOST_COVER = 0.6
_COASTS = 2.0  # a cell that is half land has breezes enough to be as patchy as any


class Fields(NamedTuple):
    previous_temperature: Array
    previous_water: Array
    hfss: Array
    evspsbl: Array
    zmla: Array
    base_mass_flux: Array
    organisation: Array
    prc: Array
    prsnc: Array
    convective_mass_flux: Array
    cumulus_fraction: Array
    cumulus_liquid: Array
    cumulus_ice: Array


class Found(NamedTuple):
    """Of all the plumes."""

    base_mass_flux: Profile  # by kind
    mass_flux: Profile
    fraction: Profile
    liquid: Profile
    ice: Profile


class Work(NamedTuple):
    column: Column
    before: closure.Previous
    plume: Plume
    draughts: Draughts
    gains: Gains
    found: Found


class Forced(NamedTuple):
    velocity: Lanes  # Deardorff's w*, or zero if the ground does not make the air buoyant
    density: Lanes
    unresolved: Lanes


@threaded
def convect(part: Part, air: Air, out: Fields, constants: Constants, step: float) -> None:
    count, like = air.u.shape[1] + 1, air.u
    work = Work(
        new_profiles(Column, count, like),
        new_profiles(closure.Previous, count, like),
        new_profiles(Plume, count, like),
        new_profiles(Draughts, count, like),
        new_profiles(Gains, count, like),
        new_profiles(Found, count, like),
    )
    for first in blocks(part, len(like)):
        land = gather(air.land, first, like)
        patchiness = 1.0 + constants.land_excess * minimum(_COASTS * land, 1.0)
        organisation = gather(out.organisation, first, like)
        width = 1.0 + constants.cold_pools * organisation
        place = Place(land, patchiness, width, air.gravity, count - 2)
        _read(air, out, first, work)
        forced = _forced(air, out, first, work.column, constants)
        rain = snow = 0.0 * place.land
        unclaimed = 1.0 + rain  # the share of deep convection that is left for air from aloft
        for kind in range(3):
            extent, flux, unclaimed = _find_plume(
                work, place, forced, kind, unclaimed, constants, step
            )
            if anywhere(flux > 0.0):
                sinking = constants.downdraught * (kind != _SHALLOW) * flux
                _scale_and_report(work, place, extent, flux, constants)
                fallen = _overturn(
                    air, first, work, place, extent, flux > 0.0, sinking, constants, step
                )
                rain, snow = rain + fallen[0], snow + fallen[1]
        _write(work, air, out, first)
        scatter(rain + snow, out.prc, first)
        scatter(snow, out.prsnc, first)
        scatter(_organised(organisation, rain + snow, step), out.organisation, first)


@inline
def _organised(organisation: Lanes, showers: Lanes, step: float) -> Lanes:
    """The cold pools of showers gather the next thermals (Mapes and Neale 2011): from 0 to 1."""
    steady = showers / (showers + _HALF_ORGANISING)
    organisation += step / (step + _COLD_POOL_LIFE) * (steady - organisation)
    return where(organisation > _TRACE, organisation, 0.0)


@inline
def _read(air: Air, out: Fields, first: int, work: Work) -> None:
    read_column(air, first, work.column)
    read(out.previous_temperature, first, work.before.temperature)
    read(out.previous_water, first, work.before.water)
    found = work.found
    read(out.base_mass_flux, first, found.base_mass_flux)
    for k in range(air.u.shape[1]):
        found.mass_flux[k] = found.fraction[k] = found.liquid[k] = found.ice[k] = 0.0


@inline
def _write(work: Work, air: Air, out: Fields, first: int) -> None:
    write_column(work.column, air, first)
    write(work.found.base_mass_flux, out.base_mass_flux, first)
    write(work.found.mass_flux, out.convective_mass_flux, first)
    write(work.found.fraction, out.cumulus_fraction, first)
    write(work.found.liquid, out.cumulus_liquid, first)
    write(work.found.ice, out.cumulus_ice, first)


@inline
def _forced(air: Air, out: Fields, first: int, column: Column, constants: Constants) -> Forced:
    temperature, pressure = (
        column.temperature[air.u.shape[1] - 1],
        column.pressure[air.u.shape[1] - 1],
    )
    flux = gather(out.hfss, first, air.u) / (CP_DRY * temperature)
    flux += VIRTUAL * gather(out.evspsbl, first, air.u)
    density = pressure / (R_DRY * temperature)
    cube = air.gravity * flux / density * gather(out.zmla, first, air.u)
    unresolved = closure.unresolved_share(gather(air.width, first, air.u), constants)
    return Forced(where(cube > 0.0, power(cube, 1 / 3), 0.0), density, unresolved)


@inline
def _find_plume(
    work: Work, place: Place, forced: Forced, kind: int, unclaimed: Lanes, constants: Constants,
    step: float,
) -> tuple[Extent, Lanes, Lanes]:  # fmt: skip
    """Return its extent, its mass flux at cloud base, and the share that is still unclaimed."""
    column, is_deep, zero = work.column, kind != _SHALLOW, 0.0 * unclaimed
    response = min(step / (step + (_DEEP_RESPONSE if is_deep else _SHALLOW_RESPONSE)), _QUICKEST)
    last = work.found.base_mass_flux[kind]
    flux = work.found.base_mass_flux[kind] = where(last > _TRACE, last * (1.0 - response), 0.0)
    origin = elevated_origin(column, place) if kind == _ELEVATED else zero + place.lowest
    acts = (origin >= 2.0) & ((unclaimed if is_deep else forced.velocity) > 0.0)
    acts &= (last >= _LEAST_FLUX) | may_rise(column, place, origin, is_deep)
    if not anywhere(acts):
        return Extent(zero, zero, zero, zero, zero, zero), zero, unclaimed

    lifting = _THERMAL_LIFTING * (kind != _ELEVATED) * forced.velocity * forced.velocity
    lifting += constants.deep_lifting if is_deep else _SHALLOW_LIFTING
    extent = lift(column, place, work.plume, origin, acts, lifting, is_deep, constants)
    strength = extent.passing
    if is_deep:
        strength *= unclaimed * ramp(extent.depth, DEEP_FROM, DEEP_BY)
        unclaimed = where(acts, ramp(extent.passing, _WELL_ROOTED, 0.0), unclaimed)
    acts &= ((strength > 0.0) | (last >= _LEAST_FLUX)) & (extent.top < extent.base)
    if not anywhere(acts):
        return extent, zero, unclaimed

    shape_mass_flux(place, work.plume, work.draughts, extent)
    flux += (
        response * strength * _closed(work, place, forced, extent, acts, is_deep, constants, step)
    )
    if is_deep:
        flux = minimum(flux, last + step / _ORGANISING * (last + forced.unresolved * _SEED))
    flux = minimum(flux, closure.greatest_mass_flux(column, place, work.draughts, step))
    work.found.base_mass_flux[kind] = where(acts, flux, work.found.base_mass_flux[kind])
    return extent, where(acts & (flux >= _LEAST_FLUX), flux, 0.0), unclaimed


@inline
def _closed(
    work: Work, place: Place, forced: Forced, extent: Extent, acts: Mask, is_deep: bool,
    constants: Constants, step: float,
) -> Lanes:  # fmt: skip
    """Return the mass flux that the closure asks for."""
    column, plume = work.column, work.plume
    heating, energy_gain = closure.subcloud_forcing(
        column, place, extent.base, acts, work.before, step
    )
    if is_deep:
        return forced.unresolved * closure.deep_mass_flux(
            column, place, plume, work.draughts, extent, acts, heating, step, constants
        )
    thermals, inversion = forced.density * forced.velocity, constants.stratocumulus_inversion
    return closure.shallow_mass_flux(
        column, place, plume, extent.base, energy_gain, thermals, inversion
    )


@inline
def _scale_and_report(
    work: Work, place: Place, extent: Extent, flux: Lanes, constants: Constants
) -> None:
    """Give the updraught its mass flux, and its cloud a cover (Xu and Krueger 1991)."""
    plume, draughts, found = work.plume, work.draughts, work.found
    for k in range(place.lowest, highest(extent.top, flux > 0.0) - 1, -1):
        draughts.up[k] = where(flux > 0.0, flux * draughts.up[k], 0.0)
        draughts.up_entrained[k] = where(flux > 0.0, flux * draughts.up_entrained[k], 0.0)
        found.mass_flux[k] += draughts.up[k]
        mean = 0.5 * (draughts.up[k] + draughts.up[k + 1])
        mean /= maximum(sqrt(2.0 * plume.kinetic[k]), 1.0)
        cover = constants.cumulus_cover * log(1.0 + 500.0 * mean)
        cover *= 1.0 - found.fraction[k] * (1.0 / _MOST_COVER)
        cover = where(plume.liquid[k] + plume.ice[k] > 0.0, cover, 0.0)
        found.fraction[k] += cover
        found.liquid[k] += constants.cumulus_water * cover * plume.liquid[k]
        found.ice[k] += constants.cumulus_water * cover * plume.ice[k]


@inline
def _overturn(
    air: Air, first: int, work: Work, place: Place, extent: Extent, acts: Mask, sinking: Lanes,
    constants: Constants, step: float,
) -> tuple[Lanes, Lanes]:  # fmt: skip
    """Let the draughts act on the air. Return the rain and snow."""
    column, _, plume, draughts, gains, _ = work
    top = highest(extent.top, acts)
    layers = range(top, place.lowest + 1)
    exchange(column, place, plume, draughts, gains, extent.source, top)
    exposure = constants.rain_exposure
    fallen = descend(column, place, plume, draughts, gains, extent, acts, sinking, exposure, step)
    subside(column, place, draughts, gains, top, step)
    carry_wind(column, draughts, extent, layers, constants.wind_transport * step, gains)
    for tracer in air.passive:
        read(air.tracers[tracer], first, gains.vapour)
        carry(gains.vapour, column.mass, draughts, layers, step, gains.energy)
        write(gains.vapour, air.tracers[tracer], first)
    return fallen
