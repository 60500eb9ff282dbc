"""Heating in every step, from the last full call and the present sun, skin and albedo.

The corrections follow Hogan and Bozzo (2015), and Manners et al. (2009) for the beam's path.
"""

from typing import NamedTuple

from ccam.constants import CP_DRY
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.threads import Part, share, threaded
from ccam.physics.climate.air import Air
from ccam.physics.climate.moisture import STEFAN_BOLTZMANN
from ccam.physics.radiation.longwave import Emitter
from ccam.physics.radiation.profiles import ALL_SKY, CLEAR_SKY, DIFFUSE, DIRECT, INFRARED, VISIBLE
from ccam.physics.radiation.shortwave import Illumination

_RETURNED = 0.2  # of a change in the skin's emission, by the air that warms with it
_STILL_ARRIVING = 0.5  # of the light that a longer path takes from the beam


class LastLongwave(NamedTuple):
    """In W/m². Profiles are at the top of each layer."""

    longwave_net_up: Array
    surface_transmittance: Array  # the share of the surface's emission that gets this far
    longwave_down: Array  # (column, sky), at the surface
    surface_emission: Array
    surface_longwave_up: Array
    clear_outgoing: Array
    clear_transmittance: Array


class LastShortwave(NamedTuple):
    """As shares of the incoming sunlight."""

    sunlight_absorbed: Array  # by each layer
    clear_sunlight_absorbed: Array  # by all the air
    sunlight_down: Array  # (column, sky, direct or diffuse, visible or infrared), at the surface
    sunlight_up: Array  # (column, sky), from the surface
    solved_cos_zenith: Array


class Reports(NamedTuple):
    tntrl: Array
    tntrs: Array
    rsdt: Array
    rsut: Array
    rsutcs: Array
    rlut: Array
    rlutcs: Array
    rsds: Array
    rsdsdir: Array
    rsus: Array
    rlds: Array
    rsdscs: Array
    rsuscs: Array
    rldscs: Array
    longwave_from_surface: Array


@inline
def _heating(air: Air, c: int, k: int, absorbed: float) -> float:
    return float(air.gravity / CP_DRY * absorbed / air.thickness[c, k])


@inline
def _follow_skin(air: Air, c: int, last: LastLongwave, surface: Emitter, out: Reports) -> None:
    emissivity = float(surface.emissivity[c])
    emission = emissivity * STEFAN_BOLTZMANN * float(surface.temperature[c]) ** 4
    least_down = min(last.longwave_down[c, CLEAR_SKY], last.longwave_down[c, ALL_SKY])
    more_down = max(_RETURNED * (emission - last.surface_emission[c]), -least_down)
    out.rlds[c] = last.longwave_down[c, ALL_SKY] + more_down
    out.rldscs[c] = last.longwave_down[c, CLEAR_SKY] + more_down
    out.longwave_from_surface[c] = emission + (1.0 - emissivity) * out.rlds[c]
    more_up = out.longwave_from_surface[c] - last.surface_longwave_up[c]

    escaping = float(last.surface_transmittance[c, 0])
    down_per_transmittance = more_down / max(1.0 - escaping, 1e-6)
    below = out.longwave_from_surface[c] - out.rlds[c]
    for k in range(air.thickness.shape[1] - 1, -1, -1):
        reaching = last.surface_transmittance[c, k]
        net_up = last.longwave_net_up[c, k] + more_up * reaching
        net_up -= down_per_transmittance * (reaching - escaping)
        out.tntrl[c, k] = _heating(air, c, k, below - net_up)
        below = net_up
    out.rlut[c] = below
    out.rlutcs[c] = last.clear_outgoing[c] + more_up * last.clear_transmittance[c]


@inline
def _both_bands(light: Array) -> float:
    return float(light[VISIBLE] + light[INFRARED])


@inline
def _at_surface(
    down: Array, up: float, absorbed: float, beam_factor: float, albedo: Array
) -> tuple[float, float, float]:
    """Return the downward, direct and upward shares of sunlight, for a new path and albedo."""
    total = direct = reflected = 0.0
    for band in (VISIBLE, INFRARED):
        beam = beam_factor * down[DIRECT, band]
        diffuse = max(down[DIFFUSE, band] + _STILL_ARRIVING * (down[DIRECT, band] - beam), 0.0)
        total, direct = total + beam + diffuse, direct + beam
        reflected += albedo[DIRECT, band] * beam + albedo[DIFFUSE, band] * diffuse
    if total < 1e-12:
        return 0.0, 0.0, 0.0

    # Taken as one slab, the air sends this share of the surface's reflection back down.
    before = _both_bands(down[DIRECT]) + _both_bands(down[DIFFUSE])
    outgoing = 1.0 - absorbed - (before - up)
    sky_albedo = min(max((outgoing - before * up) / max(1.0 - up * up, 1e-6), 0.0), 0.95)
    new_albedo = reflected / total
    total *= (1.0 - sky_albedo * up / max(before, 1e-12)) / (1.0 - sky_albedo * new_albedo)
    total = min(total, (1.0 - absorbed) / max(1.0 - new_albedo, 1e-6))  # no more than is left
    return total, min(direct, total), new_albedo * total


@inline
def _follow_sun(air: Air, c: int, last: LastShortwave, sun: Illumination, out: Reports) -> None:
    incoming = out.rsdt[c] = float(sun.incoming[c])
    absorbed = 0.0
    for k in range(air.thickness.shape[1]):
        absorbed += last.sunlight_absorbed[c, k]
        out.tntrs[c, k] = _heating(air, c, k, incoming * last.sunlight_absorbed[c, k])

    beam_factor, albedo = 1.0, sun.albedo[c]
    if incoming > 0.0:  # cloud mostly blocks the beam outright, so Beer's law is for the clear air
        clear_beam = max(_both_bands(last.sunlight_down[c, CLEAR_SKY, DIRECT]), 1e-6)
        beam_factor = clear_beam ** (last.solved_cos_zenith[c] / sun.cos_zenith[c] - 1.0)

    solved = last.sunlight_down[c, ALL_SKY], last.sunlight_up[c, ALL_SKY]
    down, direct, up = _at_surface(*solved, absorbed, beam_factor, albedo)
    out.rsds[c], out.rsdsdir[c], out.rsus[c] = incoming * down, incoming * direct, incoming * up
    out.rsut[c] = incoming * max(1.0 - absorbed - (down - up), 0.0)

    absorbed = last.clear_sunlight_absorbed[c]
    solved = last.sunlight_down[c, CLEAR_SKY], last.sunlight_up[c, CLEAR_SKY]
    down, direct, up = _at_surface(*solved, absorbed, beam_factor, albedo)
    out.rsdscs[c], out.rsuscs[c] = incoming * down, incoming * up
    out.rsutcs[c] = incoming * max(1.0 - absorbed - (down - up), 0.0)


@threaded
def heat(
    part: Part,
    air: Air,
    longwave: LastLongwave,
    shortwave: LastShortwave,
    surface: Emitter,
    sun: Illumination,
    seconds: float,
    out: Reports,
) -> None:
    for c in share(part, len(sun.incoming)):
        _follow_skin(air, c, longwave, surface, out)
        _follow_sun(air, c, shortwave, sun, out)
        for k in range(air.thickness.shape[1]):
            air.temperature[c, k] += seconds * (out.tntrl[c, k] + out.tntrs[c, k])
