"""The spectral step's explicit work on coefficients, which are float64 at any precision.

Coefficients are shaped (coefficient, 2, slot). The real and imaginary parts are taken in turn.
"""

from ccam.cores.spectral.harmonics import (
    Harmonics,
    curl_and_divergence,
    neighbours,
    pressure_gradient,
    wind,
)
from ccam.cores.spectral.slots import (
    Forcing,
    Prognostic,
    Slots,
    Surface,
    Synthesised,
    Term,
    get,
    get_surface,
    holds,
    levels_of,
    put,
    put_surface,
)
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, store
from ccam.kernels.lanes import registers
from ccam.kernels.threads import Part, share, threaded

_Tendencies = tuple[Lanes, Lanes, Lanes]
"""Of vorticity, divergence and temperature."""


@threaded
def leapfrog(
    part: Part,
    harmonics: Harmonics,
    depth: int,
    terms: Array,
    seconds: float,
    old: Array,
    new: Array,
) -> None:
    """Step from the old level with every term explicit: (3.b.18)-(3.b.21), (5.10)-(5.13)."""
    for i in share(part, len(new)):
        kept, minus_laplacian = harmonics.kept[i], harmonics.wavenumber_squared[i]  # (3.b.28)
        for p in range(2):
            own, near = Slots(terms[i, p], depth), neighbours(terms, i, p, depth)
            start, end = Slots(old[i, p], depth), Slots(new[i, p], depth)
            for k in levels_of(own):
                force = (Term.FORCE_EAST, Term.FORCE_NORTH)
                heat_flux = (Term.HEAT_FLUX_EAST, Term.HEAT_FLUX_NORTH)
                vorticity, divergence = curl_and_divergence(harmonics.divergence, near, force, k)
                divergence += kept * minus_laplacian * get(own, Term.ENERGY, k)
                temperature = kept * get(own, Term.HEAT_SOURCE, k)
                temperature -= curl_and_divergence(harmonics.divergence, near, heat_flux, k)[1]
                _advance(start, seconds, (vorticity, divergence, temperature), k, end)
            _advance_pressure(start, seconds, kept * get_surface(own, Surface.PRESSURE), end)


@threaded
def add_forcing(
    part: Part, harmonics: Harmonics, depth: int, forcing: Array, old: Array, now: Array
) -> None:
    """Change both time levels alike. Changing only one would feed the computational mode."""
    for i in share(part, len(forcing)):
        kept = harmonics.kept[i]
        for p in range(2):
            own, near = Slots(forcing[i, p], depth), neighbours(forcing, i, p, depth)
            for level in (Slots(old[i, p], depth), Slots(now[i, p], depth)):
                for k in levels_of(own):
                    vector = (Forcing.U, Forcing.V)
                    curl, divergence = curl_and_divergence(harmonics.divergence, near, vector, k)
                    temperature = kept * get(own, Forcing.TEMPERATURE, k)
                    _advance(level, 1.0, (curl, divergence, temperature), k, level)
                _advance_pressure(level, 1.0, kept * get_surface(own, Surface.PRESSURE), level)


@inline
def _advance(start: Slots, interval: float, tendencies: _Tendencies, k: int, end: Slots) -> None:
    predicted = (Prognostic.VORTICITY, Prognostic.DIVERGENCE, Prognostic.TEMPERATURE)
    for n, field in enumerate(predicted):
        put(end, field, k, get(start, field, k) + interval * tendencies[n])


@inline
def _advance_pressure(start: Slots, interval: float, tendency: float, end: Slots) -> None:
    put_surface(end, Surface.PRESSURE, get_surface(start, Surface.PRESSURE) + interval * tendency)


@threaded
def prepare_synthesis(
    part: Part, harmonics: Harmonics, depth: int, new: Array, diffused_away: Array, result: Array
) -> None:
    """Fill all that is `Synthesised`, in the transform's precision."""
    for i in share(part, len(new)):
        minus_laplacian = harmonics.unit_area * harmonics.wavenumber_squared[i]
        biharmonic = minus_laplacian * minus_laplacian  # (3.b.47)
        for p in range(2):
            own, out = Slots(new[i, p], depth), Slots(result[i, p], depth)
            near, removed = neighbours(new, i, p, depth), neighbours(diffused_away, i, p, depth)
            for k in levels_of(own):
                put(out, Synthesised.VORTICITY, k, get(own, Prognostic.VORTICITY, k))
                put(out, Synthesised.DIVERGENCE, k, get(own, Prognostic.DIVERGENCE, k))
                put(out, Synthesised.TEMPERATURE, k, get(own, Prognostic.TEMPERATURE, k))
                u, v = wind(harmonics.wind, near, k)
                put(out, Synthesised.U, k, u)
                put(out, Synthesised.V, k, v)
                if holds(out, Synthesised.U_DIFFUSED_AWAY):
                    u, v = wind(harmonics.wind, removed, k)  # (3.b.58), (3.b.59)
                    put(out, Synthesised.U_DIFFUSED_AWAY, k, u)
                    put(out, Synthesised.V_DIFFUSED_AWAY, k, v)

            pressure = get_surface(own, Surface.PRESSURE)
            east, north = pressure_gradient(harmonics.gradient, near)
            put_surface(out, Surface.PRESSURE, pressure)
            put_surface(out, Surface.GRADIENT_EAST, east)
            put_surface(out, Surface.GRADIENT_NORTH, north)
            put_surface(out, Surface.MINUS_LAPLACIAN, minus_laplacian * pressure)
            put_surface(out, Surface.BIHARMONIC, biharmonic * pressure)


@threaded
def filter_in_time(part: Part, weight: float, old: Array, now: Array, new: Array) -> None:
    """Replace the old level with the present one, under the Robert-Asselin filter."""
    for i in share(part, len(new)):
        for p in range(2):
            for k in registers(new):
                at = (i, p, k)
                curvature = load(old, at) - 2.0 * load(now, at) + load(new, at)
                store(old, at, load(now, at) + weight * curvature)
