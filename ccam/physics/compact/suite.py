"""The real-Earth suite: radiation, surface and boundary layer, convection, and condensation."""

import math
from collections.abc import Callable

import cftime
import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.sources import Sea
from ccam.atmosphere.state import HUMIDITY, Kept, State
from ccam.constants import LATENT_HEAT
from ccam.kernels.timers import timed
from ccam.physics.air import air_of, keep_dry_mass, measure
from ccam.physics.compact import surface
from ccam.physics.compact.boundary_layer import NearSurface, mix_with_surface
from ccam.physics.compact.convection import convect
from ccam.physics.compact.radiation import Light, radiate
from ccam.physics.condensation import condense
from ccam.physics.sun import Sun

_RAIN_EVAPORATION = 7200.0  # seconds for falling rain to moisten dry air


class RegionalPhysics:
    def __init__(self, state: State, clock: Clock, sea: Callable[[cftime.datetime], Sea]) -> None:
        self._sea, self._air = sea, air_of(state)
        self._surface = surface.initial_surface(state, self._air)
        self._light = Light(*np.zeros((len(Light._fields), state.columns.size)))
        self._near = NearSurface(*np.zeros((len(NearSurface._fields), state.columns.size)))
        self._light = self._light._replace(surface_temperature=self._near.ts)
        self._rain = np.zeros(state.columns.size)
        carried = ("ice_temperature", "land_temperature", "deep_temperature", "soil_water", "snow")
        self._memory = state.kept({name: getattr(self._surface, name) for name in carried})

        # Steps of no length give the initial record its values, and change nothing else.
        self._near.ts[:] = state.temperature[:, -1]
        kept = [
            field.copy() for field in (state.u, state.v, state.temperature, state.tracers.stack)
        ]
        for _ in range(2):
            self._exchange_heat(state, clock, 0.0)
        state.u[:], state.v[:], state.temperature[:], state.tracers.stack[:] = kept
        self._report(state)

    @timed("physics")
    def apply(self, state: State, clock: Clock) -> None:
        air, seconds = self._air, float(clock.step)
        measure(air, state)
        self._exchange_heat(state, clock, seconds)
        convect(air, seconds, self._light.convective_rain)
        self._rain[:] = self._light.convective_rain
        condense(air, seconds, -math.expm1(-seconds / _RAIN_EVAPORATION), self._rain)
        surface.receive(self._surface, air, seconds * self._rain)
        keep_dry_mass(air, state)
        self._report(state)

    def memory(self) -> dict[str, Kept]:
        """The rest is among the state's diagnostics, or is found afresh at each step."""
        return self._memory

    def _exchange_heat(self, state: State, clock: Clock, seconds: float) -> None:
        light, ground, position = self._light, self._surface, state.columns.position
        ground.sea_temperature[:], ground.ice[:] = self._sea(clock.now)
        sun = Sun(clock.date(clock.elapsed - 0.5 * seconds))
        light.cos_zenith[:] = sun.cos_zenith(position)
        light.daily_sunlight[:] = sun.daily_mean(position)
        light.albedo[:] = surface.albedo(ground)
        radiate(self._air, light, sun.irradiance, seconds)
        vapour = list(state.tracers).index(HUMIDITY)
        mix_with_surface(self._air, state.tracers.stack, vapour, ground, light, seconds, self._near)

    def _report(self, state: State) -> None:
        ground = self._surface
        state.diagnostics.update(
            self._near._asdict(),
            pr=self._rain,
            prc=self._light.convective_rain,
            hfls=LATENT_HEAT * self._near.evspsbl,
            rsds=self._light.shortwave_down,
            rlut=self._light.outgoing,
            tos=ground.sea_temperature,
            siconc=100.0 * ground.ice,
            mrso=ground.land * ground.soil_water,
            snw=ground.land * ground.snow,
        )
