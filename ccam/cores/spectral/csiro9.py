"""CSIRO-9's flux-form equations, (3.8), (3.15) and (3.18).

They predict the curl and divergence of μV, μ(T - T₀) and surface pressure itself, where
μ = ∂p/∂η. Mass is then a linear sum of the variables, and is kept exactly. μ and surface
pressure are in units of P0 here, so that the linear terms are those of CCM3.
"""

import numpy as np

from ccam.arrays import Array
from ccam.compiler import kernel
from ccam.constants import GRAVITY, KAPPA, P0, R_DRY, ROTATION
from ccam.cores.spectral.column import advect, integrate_continuity, integrate_height
from ccam.cores.spectral.fields import Forces, Layers, Weather
from ccam.intrinsics import scratch


class Csiro9Equations:
    conserves_mass = True

    def __init__(self, layers: Layers, lat: Array, reference: float) -> None:
        self._layers, self._lat, self._reference = layers, np.radians(lat), reference
        # E7: temperature at the inner interfaces is linear in ln η.
        log_eta = np.log(layers.eta)
        self._lower_share = (np.log(layers.eta_half[1:-1]) - log_eta[:-1]) / np.diff(log_eta)

    def variables(self, u: Array, v: Array, temperature: Array, ps: Array) -> list[Array]:
        mass = self._mass(ps)
        return [mass * u, mass * v, mass * (temperature - self._reference), ps[:, None] / P0 - 1.0]

    def weather(self, grid: list[Array]) -> tuple[Array, Array, Array, Array]:
        ps = P0 * (1.0 + grid[3][:, 0])
        lightness = 1.0 / self._mass(ps)
        return lightness * grid[0], lightness * grid[1], lightness * grid[2] + self._reference, ps

    def find_vertical_motion(self, weather: Weather) -> None:
        _vertical_motion(self._layers, weather)

    def forces(self, weather: Weather, humidity: Array, ground: Array) -> Forces:
        forces, constants = Forces.like(weather.u), (self._lat, self._reference, self._lower_share)
        _forces(self._layers, weather, humidity, ground, *constants, forces)
        return forces

    def imprint(self, weather: Weather) -> Array:
        imprint = np.empty_like(weather.temperature)
        _imprint(self._layers, weather, self._reference, imprint)
        return imprint

    def _mass(self, ps: Array) -> Array:
        layers = self._layers
        return (layers.a_thickness + layers.b_thickness * ps[:, None]) / (P0 * layers.eta_thickness)


@kernel
def _vertical_motion(layers: Layers, weather: Weather) -> None:
    levels = len(layers.b)
    outflow, climb = scratch((levels,), layers.b), scratch((levels,), layers.b)
    for c in range(len(weather.surface_pressure)):
        east, north = weather.pressure_gradient[c]
        for k in range(levels):
            climb[k] = P0 * (weather.u[c, k] * east + weather.v[c, k] * north)
            outflow[k] = P0 * weather.divergence[c, k] * layers.eta_thickness[k]
        integrate_continuity(layers, weather, c, outflow, climb)


@kernel
def _forces(
    layers: Layers,
    weather: Weather,
    humidity: Array,
    ground: Array,
    lat: Array,
    reference: float,
    lower_share: Array,
    forces: Forces,
) -> None:
    levels = len(layers.b)
    virtual, geopotential = scratch((levels,), lat), scratch((levels,), lat)
    carried = scratch((3, levels + 1), lat)
    carried[:] = 0.0
    for c, ps in enumerate(weather.surface_pressure):
        coriolis, secant = 2.0 * ROTATION * np.sin(lat[c]), 1.0 / np.cos(lat[c])
        east, north = weather.pressure_gradient[c]
        integrate_height(layers, weather, humidity, c, GRAVITY * ground[c], virtual, geopotential)
        for k in range(levels - 1):  # what passes down through each interface: E7 and E8
            flux, upper = weather.descent[c, k + 1] / P0, weather.temperature[c, k]
            carried[0, k + 1] = flux * 0.5 * (weather.u[c, k] + weather.u[c, k + 1])
            carried[1, k + 1] = flux * 0.5 * (weather.v[c, k] + weather.v[c, k + 1])
            between = upper + lower_share[k] * (weather.temperature[c, k + 1] - upper)
            carried[2, k + 1] = flux * (between - reference)

        filling = 0.0
        for k in range(levels):
            u, v, divergence = weather.u[c, k], weather.v[c, k], weather.divergence[c, k]
            per_eta = 1.0 / layers.eta_thickness[k]
            mass = (layers.a_thickness[k] + layers.b_thickness[k] * ps) * per_eta / P0
            growth = layers.b_thickness[k] * per_eta  # of mass with surface pressure
            spin = weather.vorticity[c, k] + growth * (u * north - v * east) + mass * coriolis
            energy = geopotential[k] + 0.5 * (u * u + v * v)
            slope = R_DRY * virtual[k] * mass * layers.b[k] * P0 / (layers.a[k] + layers.b[k] * ps)
            slope -= energy * growth
            sunk_u = (carried[0, k] - carried[0, k + 1]) * per_eta
            sunk_v = (carried[1, k] - carried[1, k + 1]) * per_eta
            forces.push_east[c, k] = secant * (spin * v - slope * east + sunk_u - divergence * u)
            forces.push_north[c, k] = secant * (sunk_v - spin * u - slope * north - divergence * v)
            forces.energy[c, k] = mass * energy

            heat = secant * mass * (weather.temperature[c, k] - reference)
            warming = KAPPA * virtual[k] * weather.omega_over_p[c, k] + weather.heating[c, k]
            forces.heat_east[c, k], forces.heat_north[c, k] = heat * u, heat * v
            forces.warming[c, k] = mass * warming + (carried[2, k] - carried[2, k + 1]) * per_eta
            filling -= divergence * layers.eta_thickness[k]
        forces.filling[c, 0] = filling


@kernel
def _imprint(layers: Layers, weather: Weather, reference: float, imprint: Array) -> None:
    for c in range(len(imprint)):
        advect(layers.b_half, weather.temperature[c], imprint[c])
        for k in range(len(layers.b)):
            weighted = layers.b_thickness[k] * (weather.temperature[c, k] - reference)
            imprint[c, k] = (weighted - imprint[c, k]) / layers.eta_thickness[k]
