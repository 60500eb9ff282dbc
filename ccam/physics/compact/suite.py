"""The `regional` suite: radiation, surface and boundary layer, convection, and condensation."""

import math

import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.process import Carried, Cost, Process
from ccam.atmosphere.sources import Sources
from ccam.atmosphere.state import HUMIDITY, State
from ccam.atmosphere.variables import standard
from ccam.constants import LATENT_HEAT
from ccam.kernels.timers import timed
from ccam.physics.air import air_of, keep_dry_mass, measure
from ccam.physics.compact import surface
from ccam.physics.compact.boundary_layer import NearSurface, mix_with_surface
from ccam.physics.compact.convection import convect
from ccam.physics.compact.radiation import Radiation, radiate
from ccam.physics.condensation import condense
from ccam.physics.suites import define_suite
from ccam.physics.sun import Sun

_RAIN_EVAPORATION = 7200.0  # seconds for falling rain to moisten dry air


class RegionalPhysics(Process):
    carries = dict.fromkeys(
        ("ice_temperature", "land_temperature", "deep_temperature", "soil_water", "snow"), Carried()
    )
    reports = standard(
        *NearSurface._fields,
        *("tasmax", "tasmin", "hurs", "sfcWind", "pr", "prc", "hfls"),
        *("rsds", "rlds", "rlut", "clt", "tos", "siconc", "mrso", "snw"),
    )
    tracers = (HUMIDITY,)
    uses_sea = True
    cost = Cost(nanoseconds=120, fields=10, compiling=8)

    def __init__(self, settings: None, state: State, clock: Clock, sources: Sources) -> None:
        super().__init__(settings, state, clock, sources)
        assert sources.sea is not None
        self._sea, self._air, report = sources.sea, air_of(state), state.diagnostics
        initial = surface.initial_surface(state, self._air)
        for name, field in self.carried.items():
            field[:] = getattr(initial, name)
        self._surface = initial._replace(**self.carried)
        self._near = NearSurface(*(report[name] for name in NearSurface._fields))
        self._radiation = Radiation(
            cos_zenith=np.zeros(state.columns.size),
            daily_sunlight=np.zeros(state.columns.size),
            albedo=np.zeros(state.columns.size),
            surface_temperature=report["ts"],
            convective_rain=report["prc"],
            shortwave_down=report["rsds"],
            longwave_down=report["rlds"],
            outgoing=report["rlut"],
            cloud_percent=report["clt"],
        )

        # Steps of no length give the initial record its values, and change nothing else.
        self._near.ts[:] = state.temperature[:, -1]
        before = [
            field.copy() for field in (state.u, state.v, state.temperature, state.tracers.stack)
        ]
        for _ in range(2):
            self._exchange_heat(state, clock, 0.0)
        state.u[:], state.v[:], state.temperature[:], state.tracers.stack[:] = before
        self._report(state)

    @timed("physics")
    def apply(self, state: State, clock: Clock) -> None:
        air, seconds = self._air, float(clock.step)
        rain, convective_rain = state.diagnostics["pr"], state.diagnostics["prc"]
        measure(air, state)
        self._exchange_heat(state, clock, seconds)
        convect(air, seconds, convective_rain)
        rain[:] = convective_rain
        condense(air, seconds, -math.expm1(-seconds / _RAIN_EVAPORATION), rain)
        surface.receive(self._surface, air, seconds * rain)
        keep_dry_mass(air, state)
        self._report(state)

    def _exchange_heat(self, state: State, clock: Clock, seconds: float) -> None:
        radiation, ground, position = self._radiation, self._surface, state.columns.position
        ground.sea_temperature[:], ground.ice[:] = self._sea.at(clock.now)[:2]
        sun = Sun(clock.date(clock.elapsed - 0.5 * seconds))
        radiation.cos_zenith[:] = sun.cos_zenith(position)
        radiation.daily_sunlight[:] = sun.daily_mean(position)
        radiation.albedo[:] = surface.albedo(ground)
        radiate(self._air, radiation, sun.irradiance, seconds)
        vapour = list(state.tracers).index(HUMIDITY)
        mix_with_surface(
            self._air, state.tracers.stack, vapour, ground, radiation, seconds, self._near
        )

    def _report(self, state: State) -> None:
        ground, report = self._surface, state.diagnostics
        report["hfls"][:] = LATENT_HEAT * self._near.evspsbl
        report["tos"][:] = ground.sea_temperature
        report["siconc"][:] = 100.0 * ground.ice
        report["mrso"][:] = ground.land * ground.soil_water
        report["snw"][:] = ground.land * ground.snow


define_suite("regional", RegionalPhysics)
