"""The spectral step's work on the grid, between the FFTs. Both sets of equations come here."""

import math
from typing import NamedTuple

import numpy as np

from ccam.atmosphere.state import HUMIDITY, State
from ccam.constants import P0
from ccam.cores.spectral import ccm3, column, csiro9, fields
from ccam.cores.spectral.fields import SURFACE, Layers, Site, Weather
from ccam.cores.spectral.fourier import Fourier, to_rows, to_waves
from ccam.cores.spectral.transform import Transform
from ccam.kernels.arrays import Array, aligned_zeros
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, load_within, maximum, scratch, store, store_within
from ccam.kernels.lanes import registers, total
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed


class Equations(NamedTuple):
    flux_form: bool  # CSIRO-9's, or else CCM3's
    layers: Layers
    fourier: Fourier
    sites: Array  # (column, 3), as in `Site`


class Survey(NamedTuple):
    """What diffusion needs to know of the whole globe, by padded level."""

    speeds: Array  # the strongest wind
    imprint: Array  # the mean of how temperature follows pressure over mountains


class Friction(NamedTuple):
    """What turns diffusion's work into the heating of (3.b.60)-(3.b.62), by padded level."""

    per_second: float
    k2: Array
    k4: Array
    mean_imprint: Array


_Given = tuple[Array, Array, Array, Array]


class GridSpace:
    def __init__(
        self, transform: Transform, state: State, flux_form: bool, reference: float
    ) -> None:
        self._transform, bands, dtype = transform, transform.bands, transform.dtype
        layers, lat = Layers.of(state.levels, reference, dtype), np.radians(bands.lat)
        sites = np.c_[
            2.0 * state.planet.rotation * np.sin(lat),
            1.0 / np.cos(lat),
            state.planet.gravity * state.surface_height,
        ]
        self.equations = Equations(flux_form, layers, transform.fourier, sites)
        self.depth = len(layers.a)
        self._imprint = aligned_zeros((bands.size, self.depth), dtype)
        self._summaries = np.zeros((2, bands.pairs, self.depth))
        self._dry = np.zeros((1, state.levels.count), dtype)

    @timed("grid and FFTs")
    def analyse_forces(self, weather: Weather, state: State, result: Array) -> Survey:
        transform, slots, (fastest, imprints) = self._transform, result.shape[2], self._summaries
        outputs = (self._imprint, self._summaries, transform.rows(slots), transform.waves(slots))
        _forces(self.equations, weather, self._humidity(state), transform.bands.area, *outputs)
        transform.finish_analysis(result)
        bands = transform.bands
        return Survey(np.sqrt(bands.maximum(fastest)), bands.total(imprints) / bands.globe)

    @timed("grid and FFTs")
    def analyse_change(self, before: Weather | None, state: State, result: Array) -> bool:
        """Analyse wind over cos φ, temperature and pressure, less those of `before`.

        Return whether there is any difference. If not, nothing is done.
        """
        transform, slots = self._transform, result.shape[2]
        given = (state.u, state.v, state.temperature, state.surface_pressure)
        own = (*before[:3], before.surface_pressure) if before else given
        if before:
            differs = any(_differs(self.equations.layers, given, own))
            if not state.columns.world.maximum(np.array([differs]))[0]:
                return False
        _change(
            self.equations, given, own, bool(before), transform.rows(slots), transform.waves(slots)
        )
        transform.finish_analysis(result)
        return True

    @timed("grid and FFTs")
    def synthesise(
        self, coefficients: Array, start: Weather, friction: Friction, end: Weather, state: State
    ) -> None:
        """Fill `end`, and give the state all but its surface pressure."""
        waves = self._transform.start_synthesis(coefficients)
        rows = self._transform.rows(coefficients.shape[2])
        heating = (start, self._imprint, self._humidity(state), friction)
        published = (state.u, state.v, state.temperature, state.omega_over_p)
        _weather(self.equations, waves, rows, *heating, end, published)

    def _humidity(self, state: State) -> Array:
        return state.tracers.get(HUMIDITY, self._dry)


@threaded
def _forces(
    part: Part,
    equations: Equations,
    weather: Weather,
    humidity: Array,
    area: Array,
    imprint: Array,
    summaries: Array,
    all_rows: Array,
    waves: Array,
) -> None:
    """Each pair's `summaries` are its largest squared speed and its integral of the imprint."""
    layers, rows = equations.layers, all_rows[part[0]]
    work, summary = scratch((5, imprint.shape[1]), rows), scratch((2, imprint.shape[1]), rows)
    for pair in share(part, waves.shape[1]):
        summary[:] = 0.0
        for i in range(len(rows)):
            c = pair * len(rows) + i
            site = Site(equations.sites[c, 0], equations.sites[c, 1], equations.sites[c, 2])
            if equations.flux_form:
                csiro9.find_forces(layers, weather, humidity, c, site, work, rows[i])
                csiro9.find_imprint(layers, weather, c, imprint[c])
            else:
                ccm3.find_forces(layers, weather, humidity, c, site, work, rows[i])
                ccm3.find_imprint(layers, weather, c, imprint[c])
            for k in registers(imprint):
                u, v = load(weather.u, (c, k)), load(weather.v, (c, k))
                store(summary, (0, k), maximum(u * u + v * v, load(summary, (0, k))))
                store(summary, (1, k), load(summary, (1, k)) + area[c] * load(imprint, (c, k)))
        for k in registers(imprint):
            store(summaries, (0, pair, k), load(summary, (0, k)))
            store(summaries, (1, pair, k), load(summary, (1, k)))
        to_waves(equations.fourier, rows, pair, waves)


@threaded
def _differs(part: Part, layers: Layers, given: _Given, own: _Given) -> bool:
    work = scratch(layers.a.shape, layers.a)
    for c in share(part, len(given[3])):
        gap = 0.0 * load(layers.a, (0,))
        for k in registers(work):
            gap += abs(load_within(given[0], (c, k)) - load(own[0], (c, k)))
            gap += abs(load_within(given[1], (c, k)) - load(own[1], (c, k)))
            gap += abs(load_within(given[2], (c, k)) - load(own[2], (c, k)))
        if total(gap, work) != 0.0 or given[3][c] != own[3][c]:
            return True
    return False


@threaded
def _change(
    part: Part,
    equations: Equations,
    given: _Given,
    own: _Given,
    less_own: bool,
    all_rows: Array,
    waves: Array,
) -> None:
    rows, depth = all_rows[part[0]], len(equations.layers.a)
    for pair in share(part, waves.shape[1]):
        for i in range(len(rows)):
            c = pair * len(rows) + i
            for k in registers(equations.layers.a):
                u, v, heat = _variables(equations, given, c, k)
                if less_own:
                    own_u, own_v, own_heat = _variables(equations, own, c, k)
                    u, v, heat = u - own_u, v - own_v, heat - own_heat
                store(rows, (i, k), equations.sites[c, 1] * u)
                store(rows, (i, depth + k), equations.sites[c, 1] * v)
                store(rows, (i, 2 * depth + k), heat)
            after, before = given[3][c], own[3][c] if less_own else P0
            rows[i, 3 * depth] = (
                (after - before) / P0 if equations.flux_form else math.log(after / before)
            )
        to_waves(equations.fourier, rows, pair, waves)


@inline
def _variables(equations: Equations, given: _Given, c: int, k: int) -> tuple[Lanes, Lanes, Lanes]:
    layers = equations.layers
    weight = (
        csiro9.mass(layers, given[3][c], k) if equations.flux_form else load(layers.is_level, (k,))
    )
    anomaly = load_within(given[2], (c, k)) - load(layers.reference, (k,))
    return (
        weight * load_within(given[0], (c, k)),
        weight * load_within(given[1], (c, k)),
        weight * anomaly,
    )


@threaded
def _weather(
    part: Part,
    equations: Equations,
    waves: Array,
    all_rows: Array,
    start: Weather,
    imprint: Array,
    humidity: Array,
    friction: Friction,
    end: Weather,
    published: _Given,
) -> None:
    layers, rows = equations.layers, all_rows[part[0]]
    work = scratch(layers.a.shape, rows)
    for pair in share(part, waves.shape[1]):
        to_rows(equations.fourier, waves, pair, rows)
        for i in range(len(rows)):
            c = pair * len(rows) + i
            _unpack(equations, rows[i], c, end)
            _find_heating(
                rows[i], equations.sites[c, 1], c, start, imprint, humidity, friction, end
            )
            if equations.flux_form:
                csiro9.find_vertical_motion(layers, end, c, work)
            else:
                ccm3.find_vertical_motion(layers, end, c, work)
            for k in registers(work):
                store_within(published[0], (c, k), load(end.u, (c, k)))
                store_within(published[1], (c, k), load(end.v, (c, k)))
                store_within(published[2], (c, k), load(end.temperature, (c, k)))
                store_within(published[3], (c, k), load(end.omega_over_p, (c, k)))


@inline
def _unpack(equations: Equations, row: Array, c: int, end: Weather) -> None:
    layers, secant, depth = equations.layers, equations.sites[c, 1], end.u.shape[1]
    surface = row[len(row) - SURFACE :]
    variable = np.float64(surface[fields.PRESSURE])
    ps = end.surface_pressure[c] = P0 * (
        1.0 + variable if equations.flux_form else math.exp(variable)
    )
    end.pressure_gradient[c, 0] = secant * surface[fields.SLOPE_EAST]
    end.pressure_gradient[c, 1] = secant * surface[fields.SLOPE_NORTH]
    for k in registers(layers.a):
        lightness = load(layers.is_level, (k,))
        if equations.flux_form:
            lightness = column.reciprocal(layers, csiro9.mass(layers, ps, k), k)
        store(end.u, (c, k), secant * lightness * load(row, (fields.EAST * depth + k,)))
        store(end.v, (c, k), secant * lightness * load(row, (fields.NORTH * depth + k,)))
        anomaly = lightness * load(row, (fields.TEMPERATURE * depth + k,))
        store(end.temperature, (c, k), anomaly + load(layers.reference, (k,)))
        store(end.vorticity, (c, k), load(row, (fields.VORTICITY * depth + k,)))
        store(end.divergence, (c, k), load(row, (fields.DIVERGENCE * depth + k,)))


@inline
def _find_heating(
    row: Array,
    secant: float,
    c: int,
    start: Weather,
    imprint: Array,
    humidity: Array,
    friction: Friction,
    end: Weather,
) -> None:
    """Return the kinetic energy lost as heat, and correct diffusion to pressure surfaces."""
    surface, depth = row[len(row) - SURFACE :], end.u.shape[1]
    for k in registers(imprint):
        lost = load(start.u, (c, k)) * load(row, (fields.LOST_EAST * depth + k,))
        lost += load(start.v, (c, k)) * load(row, (fields.LOST_NORTH * depth + k,))
        heating = secant * friction.per_second * lost / column.heat_capacity(humidity, c, k)
        smoothing = surface[fields.SECOND] * load(friction.k2, (k,))
        smoothing += surface[fields.FOURTH] * load(friction.k4, (k,))
        heating += (load(imprint, (c, k)) - load(friction.mean_imprint, (k,))) * smoothing
        store(end.heating, (c, k), heating)
