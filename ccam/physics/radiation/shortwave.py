"""Shortwave fluxes by adding, with a clear and a cloudy region in each layer.

As in Shonk and Hogan (2008), light that is reflected returns to the region that it came down from.
"""

from collections.abc import Mapping
from typing import NamedTuple

from ccam.kernels.arrays import Array, Indices
from ccam.kernels.compiler import inline, kernel
from ccam.kernels.intrinsics import Lanes, load, maximum, scratch, store
from ccam.kernels.threads import Part, share, threaded
from ccam.physics.radiation.cloud_optics import (
    EXTINCTION,
    FORWARD,
    SCATTERING,
    CloudTables,
    cloud_depth,
    cloud_tables,
)
from ccam.physics.radiation.gas_lookup import GasLookup, find_gas_optics
from ccam.physics.radiation.gas_optics import GasTables, gas_tables, padded_terms
from ccam.physics.radiation.overlap import DOWNWARD, find_overlap
from ccam.physics.radiation.profiles import (
    ALL_SKY,
    CLEAR,
    CLEAR_SKY,
    CLOUDY,
    DIFFUSE,
    DIRECT,
    INFRARED,
    TERMS,
    VISIBLE,
    WIDTH,
    Clouds,
    Fluxes,
    Profiles,
    gather,
    spectral_sum,
)
from ccam.physics.radiation.two_stream import two_stream

# Of each region of a layer: the results of `two_stream`, and what adding finds from them.
_REFLECTANCE, _TRANSMITTANCE, _SCATTERED_UP, _SCATTERED_DOWN, _BEAM = range(5)
_BEAM_ALBEDO_BELOW, _ALBEDO_BELOW, _REFLECTIONS = range(5, 8)
_UP, _DOWN = range(2)

Pair = tuple[Lanes, Lanes]
"""For the direct beam, and for diffuse light."""


class ShortwaveTables(NamedTuple):
    gas: GasTables
    cloud: CloudTables
    aerosol: Array  # (property, term): optical depths for a depth of 1 at 550 nm
    sunlight: Array  # each term's share
    visible: Array  # the share of each term that is visible or ultraviolet


class Illumination(NamedTuple):
    incoming: Array  # W/m² on a level surface at the top
    cos_zenith: Array
    albedo: Array  # (column, direct or diffuse, visible or infrared)


def shortwave_tables(data: Mapping[str, Array]) -> ShortwaveTables:
    spectra = (padded_terms(data[name]) for name in ("aerosol", "sunlight", "visible"))
    return ShortwaveTables(gas_tables(data), cloud_tables(data), *spectra)


@kernel
def _find_layers(
    tables: ShortwaveTables,
    air: Profiles,
    clouds: Clouds,
    c: int,
    cos_zenith: float,
    gas: Array,
    layers: Array,
) -> None:
    for k in range(len(layers)):
        aerosol = air.aerosol[c, k]
        for j in range(0, tables.gas.terms, WIDTH):
            absorption, rayleigh = load(gas, (0, k, j), TERMS), load(gas, (1, k, j), TERMS)
            extinction = absorption + rayleigh
            extinction += aerosol * load(tables.aerosol, (EXTINCTION, j), TERMS)
            scattering = rayleigh + aerosol * load(tables.aerosol, (SCATTERING, j), TERMS)
            forward = aerosol * load(tables.aerosol, (FORWARD, j), TERMS)
            for region in range(1 + int(clouds.fraction[c, k] > 0.0)):
                if region == CLOUDY:
                    extinction += cloud_depth(tables.cloud, clouds, c, k, EXTINCTION, j)
                    scattering += cloud_depth(tables.cloud, clouds, c, k, SCATTERING, j)
                    forward += cloud_depth(tables.cloud, clouds, c, k, FORWARD, j)
                layer = two_stream(extinction, scattering, forward, cos_zenith)
                for i in range(5):
                    store(layers, (k, region, i, j), layer[i])


@inline
def _add_layer(layer: Array, j: int, below: Pair) -> Pair:
    """Return the albedos at the top of a layer, from those at its base."""
    reflectance = load(layer, (_REFLECTANCE, j), TERMS)
    transmittance = load(layer, (_TRANSMITTANCE, j), TERMS)
    reflections = 1.0 / maximum(1.0 - reflectance * below[DIFFUSE], 1e-6)
    store(layer, (_BEAM_ALBEDO_BELOW, j), below[DIRECT])
    store(layer, (_ALBEDO_BELOW, j), below[DIFFUSE])
    store(layer, (_REFLECTIONS, j), reflections)
    returned = load(layer, (_BEAM, j), TERMS) * below[DIRECT]
    returned += load(layer, (_SCATTERED_DOWN, j), TERMS) * below[DIFFUSE]
    return (
        load(layer, (_SCATTERED_UP, j), TERMS) + transmittance * returned * reflections,
        reflectance + transmittance * transmittance * below[DIFFUSE] * reflections,
    )


@inline
def _descend(layer: Array, j: int, above: Pair) -> tuple[Pair, Lanes]:
    """Return the downward and the upward fluxes at the base of a layer."""
    beam = maximum(above[DIRECT], 1e-15) * load(layer, (_BEAM, j), TERMS)  # never subnormal
    reflected = beam * load(layer, (_BEAM_ALBEDO_BELOW, j), TERMS)
    diffuse = load(layer, (_REFLECTIONS, j), TERMS) * (
        above[DIFFUSE] * load(layer, (_TRANSMITTANCE, j), TERMS)
        + above[DIRECT] * load(layer, (_SCATTERED_DOWN, j), TERMS)
        + reflected * load(layer, (_REFLECTANCE, j), TERMS)
    )
    return (beam, diffuse), reflected + diffuse * load(layer, (_ALBEDO_BELOW, j), TERMS)


@inline
def _blend(clear: Pair, cloudy: Pair, a: float, b: float) -> Pair:
    return a * clear[0] + b * cloudy[0], a * clear[1] + b * cloudy[1]


@inline
def _surface_albedo(albedo: Array, visible: Lanes) -> Lanes:
    return albedo[INFRARED] + visible * (albedo[VISIBLE] - albedo[INFRARED])


@kernel
def _adding(
    tables: ShortwaveTables,
    sun: Illumination,
    c: int,
    chance: Array,
    layers: Array,
    spectral: Array,
    at_surface: Array,
) -> None:
    """Build up the albedos from the surface, and then follow the light down."""
    for j in range(0, tables.gas.terms, WIDTH):
        visible = load(tables.visible, (j,), TERMS)
        clear = cloudy = (
            _surface_albedo(sun.albedo[c, DIRECT], visible),
            _surface_albedo(sun.albedo[c, DIFFUSE], visible),
        )
        for k in range(len(layers) - 1, -1, -1):
            from_clear, from_cloud = chance[CLEAR, k], chance[CLOUDY, k]
            clear = _add_layer(layers[k, CLEAR], j, clear)
            if from_clear + from_cloud > 0.0:
                cloudy = _add_layer(layers[k, CLOUDY], j, cloudy)
                clear, cloudy = (
                    _blend(clear, cloudy, 1.0 - from_clear, from_clear),
                    _blend(clear, cloudy, 1.0 - from_cloud, from_cloud),
                )
            else:
                cloudy = clear

        incoming = sun.incoming[c] * load(tables.sunlight, (j,), TERMS)
        store(spectral, (_DOWN, 0, j), incoming)
        store(spectral, (_UP, 0, j), incoming * clear[DIRECT])
        dark = 0.0 * incoming
        clear, cloudy = (incoming, dark), (dark, dark)
        for k in range(len(layers)):
            from_clear, from_cloud = chance[CLEAR, k], chance[CLOUDY, k]
            into_cloud = _blend(clear, cloudy, from_clear, from_cloud)
            into_clear = _blend(clear, cloudy, 1.0 - from_clear, 1.0 - from_cloud)
            clear, up = _descend(layers[k, CLEAR], j, into_clear)
            cloudy = (dark, dark)
            if from_clear + from_cloud > 0.0:
                cloudy, up_in_cloud = _descend(layers[k, CLOUDY], j, into_cloud)
                up += up_in_cloud
            store(spectral, (_UP, k + 1, j), up)
            store(spectral, (_DOWN, k + 1, j), (clear[0] + clear[1]) + (cloudy[0] + cloudy[1]))
        down = _blend(clear, cloudy, 1.0, 1.0)
        for kind in (DIRECT, DIFFUSE):
            store(at_surface, (kind, VISIBLE, j), down[kind] * visible)
            store(at_surface, (kind, INFRARED, j), down[kind] * (1.0 - visible))


@inline
def _gather_surface(spectral: Array, result: Array) -> None:
    for kind in (DIRECT, DIFFUSE):
        for band in (VISIBLE, INFRARED):
            result[kind, band] = spectral_sum(spectral[kind, band], spectral.shape[-1])


@threaded
def shortwave(
    part: Part,
    tables: ShortwaveTables,
    lookup: GasLookup | None,
    air: Profiles,
    clouds: Clouds,
    sun: Illumination,
    lit: Indices,
    fluxes: Fluxes,
    surface_down: Array,
) -> None:
    """Only the `lit` columns are solved. `surface_down` is shaped as the albedo, for each sky."""
    levels, terms, like = air.pressure.shape[1], tables.gas.terms, tables.sunlight
    gas = scratch((2, levels, terms + WIDTH), like)
    layers = scratch((levels, 2, 8, terms), like)
    spectral, at_surface = scratch((2, levels + 1, terms), like), scratch((2, 2, terms), like)
    chance, no_chance = scratch((2, 2, levels), like), scratch((2, levels), like)
    for i in share(part, len(lit)):
        c = lit[i]
        find_gas_optics(tables.gas, lookup, air, c, gas)
        _find_layers(tables, air, clouds, c, sun.cos_zenith[c], gas, layers)
        _adding(tables, sun, c, no_chance, layers, spectral, at_surface)
        fluxes.clear_up_at_top[c] = spectral_sum(spectral[_UP, 0], terms)
        fluxes.clear_up_at_surface[c] = spectral_sum(spectral[_UP, levels], terms)
        fluxes.clear_down_at_surface[c] = spectral_sum(spectral[_DOWN, levels], terms)
        _gather_surface(at_surface, surface_down[c, CLEAR_SKY])

        if find_overlap(clouds, c, chance) > 0.0:
            _adding(tables, sun, c, chance[DOWNWARD], layers, spectral, at_surface)
        gather(spectral[_UP], terms, fluxes.up[c])
        gather(spectral[_DOWN], terms, fluxes.down[c])
        _gather_surface(at_surface, surface_down[c, ALL_SKY])
