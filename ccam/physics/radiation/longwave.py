"""Longwave fluxes through a clear and a cloudy region in each layer.

One slant path stands for each hemisphere, and the source is linear in optical depth (Clough et al.
1992). Scattering by cloud is allowed for in its tables, by the scaling of Chou et al. (1999).
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline, kernel
from ccam.kernels.exponential import attenuation
from ccam.kernels.intrinsics import Lanes, load, maximum, scratch, store, where_positive
from ccam.kernels.threads import Part, share, threaded
from ccam.physics.climate.moisture import STEFAN_BOLTZMANN
from ccam.physics.radiation.cloud_optics import ABSORPTION, CloudTables, cloud_depth, cloud_tables
from ccam.physics.radiation.gas_lookup import GasLookup, find_gas_optics
from ccam.physics.radiation.gas_optics import (
    GasTables,
    bracket,
    gas_tables,
    padded_terms,
)
from ccam.physics.radiation.overlap import DOWNWARD, UPWARD, find_overlap
from ccam.physics.radiation.profiles import (
    CLEAR,
    CLOUDY,
    TERMS,
    WIDTH,
    Clouds,
    Fluxes,
    Profiles,
    gather,
    spectral_sum,
)

PLANCK_TEMPERATURES = np.arange(80.0, 421.0)
_COLDEST = 80.0
_DIFFUSIVITY = 1.66

_TRANSMITTANCE, _EMISSION_UP, _EMISSION_DOWN = range(3)  # of a layer
_UP, _DOWN, _CLEAR_UP, _CLEAR_DOWN, _FROM_SURFACE, _CLEAR_FROM_SURFACE = range(6)  # at an interface


class LongwaveTables(NamedTuple):
    gas: GasTables
    cloud: CloudTables
    planck: Array  # (temperature, term): the band's emission in W/m², times the term's weight


class Emitter(NamedTuple):
    """The surface."""

    temperature: Array
    emissivity: Array


class Visibility(NamedTuple):
    """How much of the surface's emission gets through, in W/m², and how much sky is hidden."""

    from_surface: Array  # (column, interface, 1)
    clear_at_top: Array
    cover: Array

    @classmethod
    def zeros(cls, columns: int, levels: int) -> "Visibility":
        return cls(np.zeros((columns, levels + 1, 1), np.float32), *np.zeros((2, columns)))


def longwave_tables(data: Mapping[str, Array]) -> LongwaveTables:
    return LongwaveTables(gas_tables(data), cloud_tables(data), padded_terms(data["planck"]))


@inline
def _planck(table: Array, temperature: float, j: int) -> Lanes:
    i, weight = bracket(temperature - _COLDEST, len(table))
    low = load(table, (i, j), TERMS)
    return low + weight * (load(table, (i + 1, j), TERMS) - low)


@inline
def _store_layer(
    layers: Array, region: int, k: int, j: int, depth: Lanes, planck: tuple[Lanes, Lanes, Lanes]
) -> None:
    """An opaque layer emits at its edge's temperature, and a thin one at its middle's."""
    top, middle, bottom = planck
    path = _DIFFUSIVITY * depth
    transmittance, emissivity = attenuation(path)
    thick = emissivity / maximum(path, 0.01) - transmittance
    inner = 2.0 * where_positive(path - 0.01, thick, path * (0.5 - path * (1.0 / 3.0)))
    store(layers, (k, region, _TRANSMITTANCE, j), transmittance)
    store(layers, (k, region, _EMISSION_UP, j), emissivity * top + inner * (middle - top))
    store(layers, (k, region, _EMISSION_DOWN, j), emissivity * bottom + inner * (middle - bottom))


@kernel
def _find_layers(
    tables: LongwaveTables, air: Profiles, clouds: Clouds, c: int, gas: Array, layers: Array
) -> None:
    for k in range(len(layers)):
        for j in range(0, tables.gas.terms, WIDTH):
            depth, fraction = load(gas, (0, k, j), TERMS), load(gas, (1, k, j), TERMS)
            planck = (
                fraction * _planck(tables.planck, air.interface_temperature[c, k], j),
                fraction * _planck(tables.planck, air.temperature[c, k], j),
                fraction * _planck(tables.planck, air.interface_temperature[c, k + 1], j),
            )
            _store_layer(layers, CLEAR, k, j, depth, planck)
            if clouds.fraction[c, k] > 0.0:
                depth += cloud_depth(tables.cloud, clouds, c, k, ABSORPTION, j)
                _store_layer(layers, CLOUDY, k, j, depth, planck)


@inline
def _transmit(
    flux: tuple[Lanes, Lanes], layers: Array, chance: Array, direction: int, k: int, j: int
) -> tuple[Lanes, Lanes]:
    """Pass the fluxes that leave one layer's clear and cloudy regions through those of the next."""
    cloudy = chance[direction, CLEAR, k] * flux[0] + chance[direction, CLOUDY, k] * flux[1]
    clear = flux[0] + flux[1] - cloudy
    return (
        clear * load(layers, (k, CLEAR, _TRANSMITTANCE, j), TERMS),
        cloudy * load(layers, (k, CLOUDY, _TRANSMITTANCE, j), TERMS),
    )


@inline
def _emit(
    flux: tuple[Lanes, Lanes], layers: Array, fraction: float, which: int, k: int, j: int
) -> tuple[Lanes, Lanes]:
    return (
        flux[0] + (1.0 - fraction) * load(layers, (k, CLEAR, which, j), TERMS),
        flux[1] + fraction * load(layers, (k, CLOUDY, which, j), TERMS),
    )


@inline
def _through_clear(flux: Lanes, layers: Array, which: int, k: int, j: int) -> Lanes:
    transmittance = load(layers, (k, CLEAR, _TRANSMITTANCE, j), TERMS)
    return flux * transmittance + load(layers, (k, CLEAR, which, j), TERMS)


@inline
def _sweep(
    layers: Array,
    chance: Array,
    fraction: Array,
    emission: Lanes,
    reflectance: float,
    j: int,
    spectral: Array,
) -> None:
    """Go down from space, and then up from the surface."""
    levels, clear = len(layers), 0.0 * emission
    flux = (clear, clear)
    for k in range(levels):
        flux = _transmit(flux, layers, chance, DOWNWARD, k, j)
        flux = _emit(flux, layers, fraction[k], _EMISSION_DOWN, k, j)
        clear = _through_clear(clear, layers, _EMISSION_DOWN, k, j)
        store(spectral, (_DOWN, k + 1, j), flux[0] + flux[1])
    store(spectral, (_CLEAR_DOWN, levels, j), clear)

    emitted = ((1.0 - fraction[-1]) * emission, fraction[-1] * emission)
    flux = (emitted[0] + reflectance * flux[0], emitted[1] + reflectance * flux[1])
    clear, clear_emitted = emission + reflectance * clear, emission
    store(spectral, (_UP, levels, j), flux[0] + flux[1])
    store(spectral, (_CLEAR_UP, levels, j), clear)
    store(spectral, (_FROM_SURFACE, levels, j), emission)
    for k in range(levels - 1, -1, -1):
        flux = _transmit(flux, layers, chance, UPWARD, k, j)
        flux = _emit(flux, layers, fraction[k], _EMISSION_UP, k, j)
        clear = _through_clear(clear, layers, _EMISSION_UP, k, j)
        emitted = _transmit(emitted, layers, chance, UPWARD, k, j)
        clear_emitted *= load(layers, (k, CLEAR, _TRANSMITTANCE, j), TERMS)
        store(spectral, (_UP, k, j), flux[0] + flux[1])
        store(spectral, (_FROM_SURFACE, k, j), emitted[0] + emitted[1])
    store(spectral, (_CLEAR_UP, 0, j), clear)
    store(spectral, (_CLEAR_FROM_SURFACE, 0, j), clear_emitted)


@threaded
def longwave(
    part: Part,
    tables: LongwaveTables,
    lookup: GasLookup | None,
    air: Profiles,
    clouds: Clouds,
    surface: Emitter,
    fluxes: Fluxes,
    visibility: Visibility,
) -> None:
    levels, terms, like = air.pressure.shape[1], tables.gas.terms, tables.planck
    gas = scratch((2, levels, terms + WIDTH), like)
    layers = scratch((levels, 2, 3, terms), like)
    spectral = scratch((6, levels + 1, terms), like)
    chance = scratch((2, 2, levels), like)
    black_body = scratch((terms,), like)
    for c in share(part, len(air.pressure)):
        find_gas_optics(tables.gas, lookup, air, c, gas)
        visibility.cover[c] = find_overlap(clouds, c, chance)
        _find_layers(tables, air, clouds, c, gas, layers)

        skin, emissivity = float(surface.temperature[c]), float(surface.emissivity[c])
        for j in range(0, terms, WIDTH):
            fraction = load(gas, (1, levels - 1, j), TERMS)
            store(black_body, (j,), fraction * _planck(tables.planck, skin, j))
        # A few terms do not add up to exactly σT⁴.
        scale = emissivity * STEFAN_BOLTZMANN * skin**4 / spectral_sum(black_body, terms)
        for j in range(0, terms, WIDTH):
            emission = scale * load(black_body, (j,), TERMS)
            _sweep(layers, chance, clouds.fraction[c], emission, 1.0 - emissivity, j, spectral)

        gather(spectral[_UP], terms, fluxes.up[c])
        gather(spectral[_DOWN], terms, fluxes.down[c])
        gather(spectral[_FROM_SURFACE], terms, visibility.from_surface[c])
        visibility.clear_at_top[c] = spectral_sum(spectral[_CLEAR_FROM_SURFACE, 0], terms)
        up, down = spectral[_CLEAR_UP], spectral[_CLEAR_DOWN]
        fluxes.clear_up_at_top[c] = spectral_sum(up[0], terms)
        fluxes.clear_up_at_surface[c] = spectral_sum(up[levels], terms)
        fluxes.clear_down_at_surface[c] = spectral_sum(down[levels], terms)
