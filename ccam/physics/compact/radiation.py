"""Few-band radiation with water vapour and diagnostic cloud, under a prescribed stratosphere."""

import math
from typing import NamedTuple

import numpy as np

from ccam.atmosphere.thermodynamics import saturation
from ccam.constants import CP_DRY, DAY, P0
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, scratch, store
from ccam.kernels.threads import Part, share, threaded
from ccam.physics.air import Air

STEFAN_BOLTZMANN = 5.670374e-8

# The longwave bands, which are the four lanes: the window, carbon dioxide, and weak and strong
# absorption by water vapour.
_SHARE, _SHARE_SLOPE, _DRY_DEPTH, _VAPOUR_DEPTH = range(4)
_BANDS = np.array(
    [
        [0.20, 0.15, 0.32, 0.33],  # of a black body's flux at 270 K
        [0.0016, 0.0, -0.0002, -0.0014],  # its change per kelvin
        [0.1, 6.0, 0.2, 0.2],  # optical depth of 1000 hPa of dry air
        [0.0, 0.0, 700.0, 50_000.0],  # the same for each unit of specific humidity
    ]
)
_CONTINUUM_DEPTH = 20_000.0  # in every band, for each unit of its square
_CLOUD_DEPTH = 8.0  # for overcast air

_CLEAR_HUMIDITY = 0.6  # relative humidity below which there is no cloud
_CLOUD_ALBEDO = 0.45
_OZONE, _OTHER_GASES = 0.025, 0.035  # fractions of sunlight absorbed

_STRATOSPHERE = (1.0e4, 5.0e3)  # pressures between which it takes over
_RELAXATION, _WAVE_DRAG = 15.0 * DAY, 10.0 * DAY


class Radiation(NamedTuple):
    """What radiation needs and gives at the top and the ground of each column."""

    cos_zenith: Array
    daily_sunlight: Array
    albedo: Array
    surface_temperature: Array
    convective_rain: Array
    shortwave_down: Array
    longwave_down: Array
    outgoing: Array
    cloud_percent: Array


@threaded
def radiate(part: Part, air: Air, radiation: Radiation, irradiance: float, seconds: float) -> None:
    """Heat the air, and find the fluxes at the ground and the top."""
    levels = air.u.shape[1]
    cloud, absorbed = scratch((levels,), air.water), scratch((levels,), air.water)
    work = scratch((3, levels, _BANDS.shape[1]), air.water)
    for c in share(part, len(air.water)):
        _find_cloud(air, c, radiation.convective_rain[c], cloud)
        radiation.cloud_percent[c] = 100.0 * _total_cover(cloud)
        absorbed[:] = 0.0
        radiation.shortwave_down[c] = _shortwave(air, radiation, c, irradiance, cloud, absorbed)
        radiation.longwave_down[c], radiation.outgoing[c] = _longwave(
            air, radiation, c, cloud, work, absorbed
        )
        for k in range(levels):
            heating = air.gravity * absorbed[k] / (CP_DRY * air.thickness[c, k])
            if air.pressure[c, k] < _STRATOSPHERE[0]:
                heating = _stratosphere(air, c, k, radiation.daily_sunlight[c], seconds, heating)
            air.temperature[c, k] += seconds * heating


@inline
def _find_cloud(air: Air, c: int, convective_rain: float, cloud: Array) -> None:
    """Cloud cover grows with relative humidity, and with convective rain."""
    towers = min(0.5, 0.12 * math.sqrt(convective_rain * DAY))
    for k in range(len(cloud)):
        sigma = air.pressure[c, k] / air.surface_pressure[c]
        cloud[k] = 0.0
        if 0.15 < sigma < 0.96:
            relative = air.humidity[c, k] / saturation(air.temperature[c, k], air.pressure[c, k])[0]
            excess = min(max(relative - _CLEAR_HUMIDITY, 0.0) / (1.0 - _CLEAR_HUMIDITY), 1.0)
            cloud[k] = max(excess * excess, towers * (sigma < 0.9))
            cloud[k] *= min(1.0, air.humidity[c, k] / 5e-4)  # cold clouds are thin


@inline
def _total_cover(cloud: Array) -> float:
    """The layers overlap fully, as they do for sunlight."""
    cover = 0.0
    for fraction in cloud:
        cover = max(cover, fraction)
    return cover


@inline
def _shortwave(
    air: Air, radiation: Radiation, c: int, irradiance: float, cloud: Array, absorbed: Array
) -> float:
    """Follow the beam down, add what each layer absorbs, and return what reaches the ground."""
    mu = radiation.cos_zenith[c]
    if mu <= 0.0:
        return 0.0
    scattered = 0.22 / (1.0 + 6.43 * mu) * air.surface_pressure[c] / P0
    beam = irradiance * mu * (1.0 - _OZONE - scattered)
    slant = 35.0 / math.sqrt(1224.0 * mu * mu + 1.0)
    path = taken = cover = 0.0
    for k in range(len(cloud)):
        cover = max(cover, cloud[k])
        # Absorption by a path of water vapour in centimetres, after Lacis and Hansen (1974).
        path += (
            0.1
            * slant
            * air.humidity[c, k]
            * air.thickness[c, k]
            / air.gravity
            * air.pressure[c, k]
            / P0
        )
        total = 2.9 * path / ((1.0 + 141.5 * path) ** 0.635 + 5.925 * path)
        total += _OTHER_GASES * air.interface_pressure[c, k + 1] / P0 + 0.05 * cover
        absorbed[k] += beam * (1.0 - _CLOUD_ALBEDO * cover) * (total - taken)
        taken = total
    reflected = _CLOUD_ALBEDO * cover
    return (
        beam * (1.0 - taken) * (1.0 - reflected) / (1.0 - (reflected + 0.06) * radiation.albedo[c])
    )


@inline
def _longwave(
    air: Air, radiation: Radiation, c: int, cloud: Array, work: Array, absorbed: Array
) -> tuple[float, float]:
    """Add what each layer gains. Return the fluxes down at the ground and up at the top."""
    levels = len(cloud)
    opacity, emission, gained = work[0], work[1], work[2]
    for k in range(levels):
        vapour = air.humidity[c, k]
        grey = _CONTINUUM_DEPTH * vapour * vapour + _CLOUD_DEPTH * cloud[k]
        depth = load(_BANDS, (_DRY_DEPTH, 0)) + vapour * load(_BANDS, (_VAPOUR_DEPTH, 0)) + grey
        depth = depth * (air.thickness[c, k] / P0)
        # The series of the exponential. Its longer tail suits a band of many lines.
        store(
            opacity, (k, 0), 1.0 - 1.0 / (1.0 + depth * (1.0 + depth * (0.5 + depth * (1.0 / 6.0))))
        )
        store(emission, (k, 0), _planck(air.temperature[c, k]))

    flux = 0.0 * load(emission, (0, 0))
    for k in range(levels):
        store(gained, (k, 0), _gain(flux, opacity, emission, k, min(k + 1, levels - 1)))
        flux = flux - load(gained, (k, 0))
    at_ground = -gained.sum()
    flux = _planck(radiation.surface_temperature[c])
    for k in range(levels - 1, -1, -1):
        gain = _gain(flux, opacity, emission, k, max(k - 1, 0))
        store(gained, (k, 0), load(gained, (k, 0)) + gain)
        flux = flux - gain
        absorbed[k] += gained[k, 0] + gained[k, 1] + gained[k, 2] + gained[k, 3]
    store(gained, (0, 0), flux)
    return at_ground, gained[0].sum()


@inline
def _gain(flux: Lanes, opacity: Array, emission: Array, k: int, beyond: int) -> Lanes:
    """Return what a layer takes from a beam. The more opaque, the nearer its far edge it emits."""
    dark, own = load(opacity, (k, 0)), load(emission, (k, 0))
    return dark * (flux - own - 0.5 * dark * (load(emission, (beyond, 0)) - own))


@inline
def _planck(temperature: float) -> Lanes:
    """Return a black body's flux in each band. It shifts towards the window as the body warms."""
    anomaly = min(max(temperature, 180.0), 330.0) - 270.0
    share = load(_BANDS, (_SHARE, 0)) + anomaly * load(_BANDS, (_SHARE_SLOPE, 0))
    return STEFAN_BOLTZMANN * temperature**4 * share


@inline
def _stratosphere(
    air: Air, c: int, k: int, sunlight: float, seconds: float, heating: float
) -> float:
    """Stand in for ozone and breaking gravity waves. Return the heating rate to use."""
    pressure, (bottom, top) = air.pressure[c, k], _STRATOSPHERE
    share = min(1.0, (bottom - pressure) / (bottom - top))
    depth = min(max(math.log(top / pressure), 0.0), 4.0)
    target = 212.0 + 11.0 * depth + (10.0 + 4.0 * depth) * (sunlight / 340.0 - 1.0)
    slowing = 1.0 / (1.0 + seconds * 0.5 * depth / _WAVE_DRAG)
    air.u[c, k] *= slowing
    air.v[c, k] *= slowing
    return heating + share * ((target - air.temperature[c, k]) / _RELAXATION - heating)
