"""The spectral step's work on the grid: the nonlinear terms going out, and the fields coming back.

Each kernel takes a pair of latitudes at a time, and does their FFT while they are in the cache.
"""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.state import HUMIDITY, State
from ccam.cores.spectral.column import Profiles, heat_capacity
from ccam.cores.spectral.diffusion import Applied, Survey, frictional_heating, slope_correction
from ccam.cores.spectral.equations import (
    find_lapse,
    find_terms,
    find_vertical_motion,
    mass_weight,
    surface_pressure,
)
from ccam.cores.spectral.fields import Equations, GridFields, humidity_at, layer_at, reciprocal
from ccam.cores.spectral.fourier import to_rows, to_waves
from ccam.cores.spectral.slots import (
    Slots,
    Surface,
    Synthesised,
    get,
    get_surface,
    holds,
    levels_of,
)
from ccam.cores.spectral.transform import Latitudes, Transform
from ccam.kernels.arrays import Array, aligned_zeros
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import load, maximum, scratch, store, store_within
from ccam.kernels.lanes import registers
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed


class _Surveyed(NamedTuple):
    """What diffusion will need, by padded level."""

    area: Array  # of each column
    lapse: Array  # in each column
    lapse_integral: Array  # over each pair of latitudes
    largest_speed_squared: Array  # on each pair


class _Diffused(NamedTuple):
    """The air that diffusion acted on, and how."""

    u: Array
    v: Array
    humidity: Array
    lapse: Array
    applied: Applied


class _Published(NamedTuple):
    """The state's own arrays, which are not padded."""

    u: Array
    v: Array
    temperature: Array
    omega_over_p: Array


class GridSpace:
    def __init__(self, transform: Transform, equations: Equations, state: State) -> None:
        self._transform, self._equations = transform, equations
        bands, depth = transform.bands, equations.layers.shape[1]
        lapse = aligned_zeros((bands.size, depth), transform.dtype)
        self._surveyed = _Surveyed(bands.area, lapse, *np.zeros((2, bands.pairs, depth)))
        self._dry = np.zeros((1, state.levels.count), transform.dtype)

    @timed("grid and FFTs")
    def analyse_terms(self, fields: GridFields, state: State, terms: Array) -> Survey:
        """Fill the coefficients of each `Term`."""
        transform, bands, surveyed = self._transform, self._transform.bands, self._surveyed
        humidity, latitudes = self._humidity(state), transform.latitudes(terms.shape[2])
        _analyse_terms(self._equations, fields, humidity, surveyed, latitudes)
        transform.finish_analysis(terms)
        return Survey(
            largest_speed=np.sqrt(bands.maximum(surveyed.largest_speed_squared)),
            mean_lapse=bands.total(surveyed.lapse_integral) / bands.globe,
        )

    @timed("grid and FFTs")
    def synthesise(
        self,
        coefficients: Array,
        start: GridFields,
        applied: Applied,
        end: GridFields,
        state: State,
    ) -> None:
        """Fill `end` from all that is `Synthesised`, and give the state all but its pressure."""
        latitudes = self._transform.start_synthesis(coefficients)
        diffused = _Diffused(start.u, start.v, self._humidity(state), self._surveyed.lapse, applied)
        published = _Published(state.u, state.v, state.temperature, state.omega_over_p)
        _synthesise(self._equations, latitudes, diffused, end, published)

    def _humidity(self, state: State) -> Array:
        return state.tracers.get(HUMIDITY, self._dry)


@threaded
def _analyse_terms(
    part: Part,
    equations: Equations,
    fields: GridFields,
    humidity: Array,
    surveyed: _Surveyed,
    latitudes: Latitudes,
) -> None:
    rows, depth = latitudes.rows[part[0]], fields.u.shape[1]
    room = scratch((6, depth), rows)
    profiles = Profiles(room[0], room[1], room[2], room[3], room[4], room[5])
    for pair in share(part, latitudes.pairs):
        first = pair * len(rows)
        for i in range(len(rows)):
            find_terms(equations, fields, humidity, first + i, profiles, Slots(rows[i], depth))
            find_lapse(equations, fields, first + i, surveyed.lapse[first + i])
        _survey(fields, pair, range(first, first + len(rows)), surveyed)
        to_waves(latitudes.fourier, rows, pair, latitudes.waves)  # (3.b.6)


@inline
def _survey(fields: GridFields, pair: int, columns: range, surveyed: _Surveyed) -> None:
    for k in registers(fields.u):
        largest = integral = 0.0 * load(fields.u, (0, k))
        for c in columns:
            u, v = load(fields.u, (c, k)), load(fields.v, (c, k))
            largest = maximum(u * u + v * v, largest)
            integral += surveyed.area[c] * load(surveyed.lapse, (c, k))
        store(surveyed.largest_speed_squared, (pair, k), largest)
        store(surveyed.lapse_integral, (pair, k), integral)


@threaded
def _synthesise(
    part: Part,
    equations: Equations,
    latitudes: Latitudes,
    diffused: _Diffused,
    fields: GridFields,
    published: _Published,
) -> None:
    rows, depth = latitudes.rows[part[0]], fields.u.shape[1]
    mass_divergence = scratch((depth,), rows)
    for pair in share(part, latitudes.pairs):
        to_rows(latitudes.fourier, latitudes.waves, pair, rows)  # (3.b.46)
        for i in range(len(rows)):
            c, slots = pair * len(rows) + i, Slots(rows[i], depth)
            _unpack(equations, slots, c, fields)
            if holds(slots, Synthesised.U_DIFFUSED_AWAY):
                _find_diffusive_heating(
                    diffused, slots, equations.secant[c], c, fields.diffusive_heating
                )
            find_vertical_motion(equations, fields, c, mass_divergence)
            _publish(fields, c, published)


@inline
def _unpack(equations: Equations, slots: Slots, c: int, fields: GridFields) -> None:
    """Turn the variables of the equations back into pressure, wind and temperature."""
    secant = equations.secant[c]
    ps = surface_pressure(equations, np.float64(get_surface(slots, Surface.PRESSURE)))
    fields.surface_pressure[c] = ps
    fields.pressure_gradient[c, 0] = secant * get_surface(slots, Surface.GRADIENT_EAST)
    fields.pressure_gradient[c, 1] = secant * get_surface(slots, Surface.GRADIENT_NORTH)
    for k in levels_of(slots):
        layer = layer_at(equations.layers, ps, k)
        per_weight = reciprocal(layer, mass_weight(equations, layer))
        anomaly = per_weight * get(slots, Synthesised.TEMPERATURE, k)
        store(fields.u, (c, k), secant * per_weight * get(slots, Synthesised.U, k))  # (3.a.11)
        store(fields.v, (c, k), secant * per_weight * get(slots, Synthesised.V, k))
        store(fields.temperature, (c, k), anomaly + layer.reference_temperature)  # (3.a.49)
        store(fields.vorticity, (c, k), get(slots, Synthesised.VORTICITY, k))
        store(fields.divergence, (c, k), get(slots, Synthesised.DIVERGENCE, k))


@inline
def _find_diffusive_heating(
    diffused: _Diffused, slots: Slots, secant: float, c: int, heating: Array
) -> None:
    """Return the kinetic energy lost as heat, and correct to pressure surfaces: (3.b.62)."""
    for k in levels_of(slots):
        wind = load(diffused.u, (c, k)), load(diffused.v, (c, k))
        capacity = heat_capacity(humidity_at(diffused.humidity, c, k))
        friction = frictional_heating(diffused.applied, slots, secant, wind, k) / capacity
        correction = slope_correction(diffused.applied, slots, load(diffused.lapse, (c, k)), k)
        store(heating, (c, k), friction + correction)


@inline
def _publish(fields: GridFields, c: int, published: _Published) -> None:
    for k in registers(fields.u):
        store_within(published.u, (c, k), load(fields.u, (c, k)))
        store_within(published.v, (c, k), load(fields.v, (c, k)))
        store_within(published.temperature, (c, k), load(fields.temperature, (c, k)))
        store_within(published.omega_over_p, (c, k), load(fields.omega_over_p, (c, k)))
