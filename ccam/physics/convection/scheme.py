"""Up to three plumes act in turn: deep from the ground, deep from aloft, and shallow."""

import math
from typing import ClassVar, NamedTuple

import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.process import Carried, Cost
from ccam.atmosphere.state import State
from ccam.atmosphere.variables import Variable
from ccam.constants import CP_DRY, VIRTUAL
from ccam.kernels import threads
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed
from ccam.physics.climate.air import Air
from ccam.physics.climate.fields import fields
from ccam.physics.climate.scheme import Scheme
from ccam.physics.convection import closure
from ccam.physics.convection.column import (
    WORK_ROWS,
    Draughts,
    Extent,
    Plume,
    column_of,
    ramp,
    work_arrays,
)
from ccam.physics.convection.downdraught import descend
from ccam.physics.convection.settings import Constants, ConvectionSettings
from ccam.physics.convection.transport import carry, carry_wind, exchange, subside
from ccam.physics.convection.trigger import DEEP_BY, DEEP_FROM, elevated_origin, may_rise
from ccam.physics.convection.updraught import lift, shape_mass_flux

_DEEP, _ELEVATED, _SHALLOW = range(3)
_SHALLOW_LIFTING = 4.0  # J/kg of inhibition that stops all shallow cloud in calm air
_THERMAL_LIFTING = 3.0  # times w*², which adds to it
_DEEP_RESPONSE, _SHALLOW_RESPONSE = 3600.0, 1800.0  # seconds in which a flux follows its closure
_QUICKEST = 0.25  # of the way in one step, beyond which a long step overshoots
_SEED, _ORGANISING = 0.002, 3600.0  # kg/m²/s and seconds: storms grow no faster than from these
_LEAST_FLUX = 1e-5  # kg/m²/s
_WELL_ROOTED = 0.5  # the share of the ground's thermals that leaves nothing for air from aloft
_MOST_COVER = 0.6

CUMULUS = {
    f"cumulus_{name}": Variable(None, title, "1", on_levels=True, regridding="linear")
    for name, title in (
        ("fraction", "Cover of cumulus"),
        ("liquid", "Liquid in cumulus, as a mean over the cell"),
        ("ice", "Ice in cumulus, as a mean over the cell"),
    )
}


class Fields(NamedTuple):
    previous_temperature: Array
    previous_water: Array
    hfss: Array
    evspsbl: Array
    zmla: Array
    base_mass_flux: Array
    prc: Array
    prsnc: Array
    convective_mass_flux: Array
    cumulus_fraction: Array
    cumulus_liquid: Array
    cumulus_ice: Array


class Convection(Scheme):
    section = ("convection", ConvectionSettings)
    carries: ClassVar = {"base_mass_flux": Carried(shape=(3,))}
    reads = fields("previous_temperature", "previous_water", "hfss", "evspsbl", "zmla")
    reports = fields("prc", "prsnc", "convective_mass_flux") | CUMULUS
    cost = Cost(nanoseconds=110, fields=4, compiling=12)

    @timed("convection")
    def apply(self, state: State, clock: Clock) -> None:
        for name in self.reports:
            self.fields[name].fill(0.0)
        work = np.zeros((threads.count(), WORK_ROWS, self.air.interface_height.shape[1]))
        constants = Constants(**self.settings.model_dump())
        _convect(self.air, self.group(Fields), constants, float(clock.step), work)


@threaded
def _convect(
    part: Part, air: Air, out: Fields, constants: Constants, step: float, work: Array
) -> None:
    plume, draughts, gains = work_arrays(work[part[0]])
    lowest = air.pressure.shape[1] - 1
    growth = step / _ORGANISING
    for c in share(part, len(air.width)):
        column, velocity = column_of(air, c), _convective_velocity(air, out, c)
        unresolved = closure.unresolved_share(air.width[c], constants)
        unclaimed = 1.0  # the share of deep convection that is left for air from aloft
        for kind in range(3):
            is_deep = kind != _SHALLOW
            lag = _DEEP_RESPONSE if is_deep else _SHALLOW_RESPONSE
            response = min(step / (step + lag), _QUICKEST)
            last = out.base_mass_flux[c, kind]
            out.base_mass_flux[c, kind] *= 1.0 - response
            origin = elevated_origin(column) if kind == _ELEVATED else lowest
            if origin < 2 or (unclaimed if is_deep else velocity) == 0.0:
                continue
            if last < _LEAST_FLUX and not may_rise(column, origin, is_deep):
                continue
            lifting = constants.deep_lifting if is_deep else _SHALLOW_LIFTING
            lifting += _THERMAL_LIFTING * velocity * velocity if origin == lowest else 0.0
            extent = lift(column, plume, origin, lifting, is_deep, constants)
            strength = extent.passing
            if is_deep:
                strength *= unclaimed * ramp(extent.depth, DEEP_FROM, DEEP_BY)
                unclaimed = ramp(extent.passing, _WELL_ROOTED, 0.0)
            if (strength == 0.0 and last < _LEAST_FLUX) or extent.top >= extent.base:
                continue

            shape_mass_flux(plume, draughts, extent)
            forcing = closure.subcloud_forcing(
                column, extent.base, out.previous_temperature[c], out.previous_water[c], step
            )
            if is_deep:
                wind = math.hypot(air.u[c, extent.base + 1], air.v[c, extent.base + 1])
                wanted = unresolved * closure.deep_mass_flux(
                    column, plume, draughts, extent, forcing.heating, wind, step, constants
                )
            else:
                thermals = air.density[c, lowest] * velocity
                wanted = closure.shallow_mass_flux(
                    column,
                    plume,
                    extent,
                    forcing.moist_energy,
                    thermals,
                    constants.stratocumulus_inversion,
                )
            flux = out.base_mass_flux[c, kind] + response * strength * wanted
            if is_deep:
                flux = min(flux, last + growth * (last + unresolved * _SEED))
            flux = min(flux, closure.greatest_mass_flux(column, draughts, extent, step))
            out.base_mass_flux[c, kind] = flux
            if flux < _LEAST_FLUX:
                continue

            _scale_and_report(plume, draughts, extent, flux, out, c, constants)
            exchange(column, plume, draughts, gains, extent)
            sinking = constants.downdraught * flux if is_deep else 0.0
            rain, snow = descend(column, plume, draughts, gains, extent, sinking, step)
            out.prc[c] += rain + snow
            out.prsnc[c] += snow
            subside(column, draughts, gains, extent.top, step)
            carry_wind(air.u[c], air.v[c], column, draughts, extent, step, gains.energy)
            for tracer in air.passive:
                values = air.tracers[tracer, c]
                carry(values, column.thickness, draughts, extent, air.gravity * step, gains.energy)


@inline
def _convective_velocity(air: Air, out: Fields, c: int) -> float:
    """Return Deardorff's w*, or zero if the ground does not make the air buoyant."""
    flux = out.hfss[c] / (CP_DRY * air.temperature[c, -1]) + VIRTUAL * out.evspsbl[c]
    return np.cbrt(air.gravity * flux / air.density[c, -1] * out.zmla[c]) if flux > 0.0 else 0.0


@inline
def _scale_and_report(
    plume: Plume,
    draughts: Draughts,
    extent: Extent,
    flux: float,
    out: Fields,
    c: int,
    constants: Constants,
) -> None:
    """Give the updraught its mass flux, and its cloud a cover (Xu and Krueger 1991)."""
    for k in range(extent.origin, extent.top - 1, -1):
        draughts.up[k] *= flux
        draughts.up_entrained[k] *= flux
        out.convective_mass_flux[c, k] += draughts.up[k]
        if plume.liquid[k] + plume.ice[k] > 0.0:
            speed = max(math.sqrt(2.0 * plume.kinetic[k]), 1.0) if k > extent.top else 1.0
            mean = 0.5 * (draughts.up[k] + draughts.up[k + 1]) / speed
            cover = constants.cumulus_cover * math.log(1.0 + 500.0 * mean)
            cover *= 1.0 - out.cumulus_fraction[c, k] / _MOST_COVER
            out.cumulus_fraction[c, k] += cover
            out.cumulus_liquid[c, k] += constants.cumulus_water * cover * plume.liquid[k]
            out.cumulus_ice[c, k] += constants.cumulus_water * cover * plume.ice[k]
