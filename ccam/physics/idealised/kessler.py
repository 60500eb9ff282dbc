"""Kessler's warm rain, with the rates of Klemp and Wilhelmson (1978). The wind carries the rain."""

from typing import NamedTuple

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.process import Cost, Process
from ccam.atmosphere.sources import Sources
from ccam.atmosphere.state import HUMIDITY, State
from ccam.atmosphere.variables import standard
from ccam.constants import CP_DRY, LATENT_HEAT, R_DRY
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed
from ccam.physics.air import Air, air_of, measure
from ccam.physics.climate.moisture import over_water
from ccam.physics.suites import define_suite
from ccam.physics.turbulence.sideways import SidewaysMixing

_WARMING = LATENT_HEAT / CP_DRY
_CONVERSION, _THRESHOLD = 1e-3, 1e-3  # in a second, of the cloud beyond so many kg/kg
_TRACE = 1e-12


class _Water(NamedTuple):
    cloud: Array
    rain: Array
    fallen: Array


class Kessler(Process):
    """As in the DCMIP test, rain that reaches the ground leaves surface pressure unchanged."""

    reports = standard("pr")
    tracers = (HUMIDITY, "clw", "qrain")
    cost = Cost(nanoseconds=20, fields=12, compiling=2)

    def __init__(self, settings: None, state: State, clock: Clock, sources: Sources) -> None:
        super().__init__(settings, state, clock, sources)
        self._air = air_of(state)

    @timed("physics")
    def apply(self, state: State, clock: Clock) -> None:
        measure(self._air, state)
        water = _Water(state.tracers["clw"], state.tracers["qrain"], state.diagnostics["pr"])
        _rain_out(self._air, water, float(clock.step))


class SupercellMixing(SidewaysMixing):
    """The test's own viscosity, without which any ripple sets off storms in its unstable air."""

    least_viscosity = 500.0


@inline
def _fall_speed(content: float, thinness: float) -> float:
    """Take the rain in g/cm³, and the density at the ground over the air's."""
    return float(36.34 * content**0.1364 * thinness**0.5)


@inline
def _evaporation_rate(content: float, density: float, pressure: float, saturated: float) -> float:
    """Return the share of the saturation deficit that rain fills in a second."""
    ventilation = (1.6 + 124.9 * content**0.2046) * content**0.525
    resistance = 1e-3 * density * (5.4e5 * saturated + 2.55e8 / pressure)
    return float(ventilation / resistance)


@threaded
def _rain_out(part: Part, air: Air, water: _Water, step: float) -> None:
    for c in share(part, len(water.fallen)):
        falling, at_ground = 0.0, air.pressure[c, -1] / (R_DRY * air.temperature[c, -1])
        for k in range(air.humidity.shape[1]):
            temperature, pressure = float(air.temperature[c, k]), air.pressure[c, k]
            density, mass = pressure / (R_DRY * temperature), air.thickness[c, k] / air.gravity
            cloud, rain = max(water.cloud[c, k], 0.0), max(water.rain[c, k], 0.0) + falling / mass
            saturated, slope = over_water(temperature, pressure)
            excess = (air.humidity[c, k] - saturated) / (1.0 + _WARMING * slope)
            falling = evaporated = 0.0
            if rain > _TRACE or cloud > _THRESHOLD:
                speed = _fall_speed(1e-3 * density * rain, at_ground / density)
                courant = step * speed * density / mass
                falling, rain = mass * rain * courant / (1.0 + courant), rain / (1.0 + courant)
                left = cloud - min(step * _CONVERSION, 1.0) * max(cloud - _THRESHOLD, 0.0)
                left /= 1.0 + step * 2.2 * rain**0.875
                cloud, rain = left, rain + (cloud - left)
                rate = _evaporation_rate(1e-3 * density * rain, density, pressure, saturated)
                wanted = step * rate * (saturated - air.humidity[c, k])
                evaporated = max(min(wanted, -excess - cloud, rain), 0.0)
            condensed = max(excess, -cloud)
            air.temperature[c, k] += _WARMING * (condensed - evaporated)
            air.humidity[c, k] -= condensed - evaporated
            water.cloud[c, k], water.rain[c, k] = cloud + condensed, rain - evaporated
        water.fallen[c] = falling / step


define_suite("kessler", Kessler, SupercellMixing)
