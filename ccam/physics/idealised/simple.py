"""The simple physics of Reed and Jablonowski (2012): rain, sea fluxes and a boundary layer."""

import math
from typing import NamedTuple

import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.process import Cost, Process
from ccam.atmosphere.sources import FixedSea, Sources
from ccam.atmosphere.state import HUMIDITY, State
from ccam.atmosphere.thermodynamics import saturation
from ccam.atmosphere.variables import standard
from ccam.constants import CP_DRY, KAPPA, LATENT_HEAT, P0, R_DRY, VIRTUAL
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import scratch
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed
from ccam.physics.air import Air, air_of, keep_dry_mass, measure
from ccam.physics.condensation import condense
from ccam.physics.mixing import factorise, mix
from ccam.physics.suites import define_suite

_BOUNDARY_LAYER_TOP, _FADING = 85_000.0, 10_000.0


class _SurfaceLayer(NamedTuple):
    sea_temperature: Array
    height: Array  # of the lowest level
    heat_flux: Array
    evaporation: Array


class SimplePhysics(Process):
    reports = standard("pr", "evspsbl", "hfls", "hfss", "ts")
    tracers = (HUMIDITY,)
    uses_sea = True
    cost = Cost(nanoseconds=60, fields=10, compiling=3)

    exchange = 0.0011
    """The bulk coefficient of heat and water."""
    drag = True

    def __init__(self, settings: None, state: State, clock: Clock, sources: Sources) -> None:
        super().__init__(settings, state, clock, sources)
        self._air = air_of(state)
        self._sea = sources.sea or FixedSea(self.own_sea(state.columns.lat))
        state.diagnostics["ts"][:] = self._sea.at(clock.now).temperature

    @classmethod
    def needs_real_sea(cls, is_real_weather: bool) -> bool:
        return is_real_weather

    @staticmethod
    def own_sea(latitude: Array) -> Array:
        return np.full_like(latitude, 302.15)

    @timed("physics")
    def apply(self, state: State, clock: Clock) -> None:
        air, report, seconds = self._air, state.diagnostics, float(clock.step)
        report["ts"][:] = self._sea.at(clock.now).temperature
        report["pr"][:] = 0.0
        measure(air, state)
        virtual = air.temperature[:, -1] * (1.0 + VIRTUAL * air.humidity[:, -1])
        height = (
            0.5
            * R_DRY
            / air.gravity
            * virtual
            * np.log(air.surface_pressure / air.interface_pressure[:, -2])
        )

        condense(air, seconds, 0.0, report["pr"])
        layer = _SurfaceLayer(report["ts"], height, report["hfss"], report["evspsbl"])
        _exchange_and_mix(air, layer, seconds, self.exchange, self.drag)
        report["hfls"][:] = LATENT_HEAT * report["evspsbl"]
        keep_dry_mass(air, state)


@threaded
def _exchange_and_mix(
    part: Part, air: Air, layer: _SurfaceLayer, seconds: float, exchange: float, with_drag: bool
) -> None:
    sea_temperature, height, heat_flux, evaporation = layer
    levels = air.u.shape[1]
    low = levels - 1
    link, gain = scratch((levels + 1,), height), scratch((levels,), height)
    exner = scratch((levels,), height)
    for c in share(part, len(height)):
        temperature, humidity, thickness = air.temperature[c], air.humidity[c], air.thickness[c]
        speed = math.hypot(air.u[c, low], air.v[c, low])
        drag = 7e-4 + 6.5e-5 * speed if speed < 20.0 else 2e-3
        sweep = speed * seconds / height[c]

        mixed = exchange * sweep / (1.0 + exchange * sweep)
        warming = mixed * (sea_temperature[c] - temperature[low])
        moistening = mixed * (
            saturation(sea_temperature[c], air.surface_pressure[c])[0] - humidity[low]
        )
        temperature[low] += warming
        humidity[low] += moistening
        mass_rate = thickness[low] / (air.gravity * seconds)
        heat_flux[c], evaporation[c] = CP_DRY * warming * mass_rate, moistening * mass_rate

        if with_drag:
            air.u[c, low] /= 1.0 + drag * sweep
            air.v[c, low] /= 1.0 + drag * sweep
            _links(air, c, drag * speed * height[c] * seconds, link)
            factorise(link, thickness, gain)
            mix(link, thickness, gain, air.u[c])
            mix(link, thickness, gain, air.v[c])

        _links(air, c, exchange * speed * height[c] * seconds, link)
        factorise(link, thickness, gain)
        mix(link, thickness, gain, humidity)
        for k in range(levels):
            exner[k] = (air.pressure[c, k] / P0) ** KAPPA
            temperature[k] /= exner[k]
        mix(link, thickness, gain, temperature)
        for k in range(levels):
            temperature[k] *= exner[k]


@inline
def _links(air: Air, c: int, spread: float, link: Array) -> None:
    """Turn the boundary layer's diffusivity times the step into links between layers."""
    link[0] = link[len(link) - 1] = 0.0
    for k in range(1, len(link) - 1):
        pressure = air.interface_pressure[c, k]
        fading = math.exp(-((max(0.0, _BOUNDARY_LAYER_TOP - pressure) / _FADING) ** 2))
        above = air.temperature[c, k - 1] * (1.0 + VIRTUAL * air.humidity[c, k - 1])
        below = air.temperature[c, k] * (1.0 + VIRTUAL * air.humidity[c, k])
        weight = air.gravity * pressure / (0.5 * R_DRY * (above + below))
        link[k] = weight**2 * spread * fading / (air.pressure[c, k] - air.pressure[c, k - 1])


define_suite("simple", SimplePhysics)
