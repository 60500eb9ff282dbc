"""CCM3's equations: vorticity, divergence, temperature and ln ps, (3.a.94)-(3.a.111)."""

import numpy as np

from ccam.arrays import Array
from ccam.compiler import kernel
from ccam.constants import CP_DRY, CP_VAPOUR, GRAVITY, P0, R_DRY, ROTATION
from ccam.cores.spectral.column import advect, integrate_continuity, integrate_height
from ccam.cores.spectral.fields import Forces, Layers, Weather
from ccam.intrinsics import scratch


class Ccm3Equations:
    conserves_mass = False

    def __init__(self, layers: Layers, lat: Array, reference: float) -> None:
        self._layers, self._lat, self._reference = layers, np.radians(lat), reference

    def variables(self, u: Array, v: Array, temperature: Array, ps: Array) -> list[Array]:
        return [u, v, temperature - self._reference, np.log(ps / P0)[:, None]]

    def weather(self, grid: list[Array]) -> tuple[Array, Array, Array, Array]:
        u, v, anomaly, log_ps = grid
        return u, v, anomaly + self._reference, P0 * np.exp(log_ps[:, 0])

    def find_vertical_motion(self, weather: Weather) -> None:
        _vertical_motion(self._layers, weather)

    def forces(self, weather: Weather, humidity: Array, ground: Array) -> Forces:
        forces = Forces.like(weather.u)
        _forces(self._layers, weather, humidity, ground, self._lat, self._reference, forces)
        return forces

    def imprint(self, weather: Weather) -> Array:
        """Return π B ∂T/∂p: (3.b.63)."""
        imprint = np.empty_like(weather.temperature)
        _imprint(self._layers, weather, imprint)
        return imprint


@kernel
def _vertical_motion(layers: Layers, weather: Weather) -> None:
    levels = len(layers.b)
    outflow, climb = scratch((levels,), layers.b), scratch((levels,), layers.b)
    for c, ps in enumerate(weather.surface_pressure):
        east, north = weather.pressure_gradient[c]
        for k in range(levels):
            climb[k] = ps * (weather.u[c, k] * east + weather.v[c, k] * north)
            thickness = layers.a_thickness[k] + layers.b_thickness[k] * ps
            outflow[k] = weather.divergence[c, k] * thickness + climb[k] * layers.b_thickness[k]
        integrate_continuity(layers, weather, c, outflow, climb)


@kernel
def _forces(
    layers: Layers,
    weather: Weather,
    humidity: Array,
    ground: Array,
    lat: Array,
    reference: float,
    forces: Forces,
) -> None:
    levels = len(layers.b)
    virtual, lifted = scratch((levels,), lat), scratch((3, levels), lat)
    for c, ps in enumerate(weather.surface_pressure):
        coriolis, secant = 2.0 * ROTATION * np.sin(lat[c]), 1.0 / np.cos(lat[c])
        east, north = weather.pressure_gradient[c]
        integrate_height(
            layers, weather, humidity, c, GRAVITY * ground[c], virtual, forces.energy[c]
        )
        for row, field in enumerate((weather.u, weather.v, weather.temperature)):
            advect(weather.descent[c], field[c], lifted[row])

        filling = 0.0
        for k in range(levels):
            u, v, divergence = weather.u[c, k], weather.v[c, k], weather.divergence[c, k]
            thickness = layers.a_thickness[k] + layers.b_thickness[k] * ps
            per_thickness, spin = 1.0 / thickness, weather.vorticity[c, k] + coriolis
            slope = R_DRY * virtual[k] * layers.b[k] * ps / (layers.a[k] + layers.b[k] * ps)
            forces.push_east[c, k] = secant * (
                spin * v - slope * east + lifted[0, k] * per_thickness
            )
            forces.push_north[c, k] = secant * (
                lifted[1, k] * per_thickness - spin * u - slope * north
            )
            forces.energy[c, k] += 0.5 * (u * u + v * v)

            anomaly = weather.temperature[c, k] - reference
            capacity = CP_DRY + ((CP_VAPOUR - CP_DRY) * humidity[c, k] if len(humidity) else 0.0)
            compression = R_DRY * virtual[k] * weather.omega_over_p[c, k] / capacity
            forces.heat_east[c, k], forces.heat_north[c, k] = (
                secant * u * anomaly,
                secant * v * anomaly,
            )
            forces.warming[c, k] = (
                anomaly * divergence
                + compression
                + lifted[2, k] * per_thickness
                + weather.heating[c, k]
            )
            filling -= divergence * thickness / ps + (u * east + v * north) * layers.b_thickness[k]
        forces.filling[c, 0] = filling


@kernel
def _imprint(layers: Layers, weather: Weather, imprint: Array) -> None:
    for c, ps in enumerate(weather.surface_pressure):
        advect(layers.b_half, weather.temperature[c], imprint[c])
        for k in range(len(layers.b)):
            imprint[c, k] *= -ps / (layers.a_thickness[k] + layers.b_thickness[k] * ps)
