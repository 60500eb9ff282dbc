"""Blocking and waves (Lott and Miller 1997), and turbulent form drag (Beljaars et al. 2004)."""

from typing import NamedTuple

import numpy as np

from ccam.kernels.arrays import Array
from ccam.kernels.blocks import Profile, blocks, gather, new_profiles, read, scatter, write
from ccam.kernels.compiler import inline
from ccam.kernels.elementary import exp, log
from ccam.kernels.intrinsics import Lanes, maximum, minimum, sqrt
from ccam.kernels.masks import anywhere, greatest, where
from ccam.kernels.threads import Part, threaded
from ccam.physics.climate.air import Air
from ccam.physics.drag import waves
from ccam.physics.drag.waves import Layers

_PEAKS = 2.5  # their height, in standard deviations
_FLAT = 1.0  # m: a deviation that is too small to matter
_SATURATION = 0.5  # the greatest (N a / U)² of a wave of amplitude a (McFarlane 1987)
_FORM_DRAG_TOP = 3000.0
_WEAKEST = 1e-9  # Pa: a stress that is too small to matter


class Constants(NamedTuple):
    """The settings, as kernels take them."""

    waves: float
    blocking: float
    critical_height: float
    form: float


class Mountains(NamedTuple):
    deviation: Array
    anisotropy: Array
    slope: Array
    across_east: Array  # the unit vector across the ridges
    across_north: Array
    hills: Array  # the variance of height at scales of 3 to 22 km

    @classmethod
    def of(cls, subgrid: dict[str, Array], width: Array) -> "Mountains":
        deviation, anisotropy, slope, angle = (
            np.array(subgrid[name], float)
            for name in ("deviation", "anisotropy", "slope", "orientation")
        )
        hills = hill_variance(deviation, slope, width)
        return cls(deviation, anisotropy, slope, np.cos(angle), np.sin(angle), hills)


class Results(NamedTuple):
    drag_rate: Array
    mountain_wave_stress_east: Array
    mountain_wave_stress_north: Array


class LowLevels(NamedTuple):
    """Profiles of a block of columns."""

    interface_height: Profile
    density: Profile
    drag_rate: Profile


class Flow(NamedTuple):
    """Means between the ground and the peaks."""

    u: Lanes
    v: Lanes
    density: Lanes
    frequency: Lanes  # N
    top: Lanes  # the layer that holds the peaks


def hill_variance(deviation: Array, slope: Array, width: Array) -> Array:
    """Extend the unresolved terrain to small scales, along Beljaars's spectrum a k^-1.9.

    The variance of waves under four cells long gives one estimate of a, and the slope between
    pixels of 5′ another. The smaller is taken, so that the smooth edge of a plateau has no hills.
    """
    longest, shortest = 2.0 * np.pi / (4.0 * np.maximum(width, 10e3)), 2.0 * np.pi / 18.5e3
    from_height = 0.9 * deviation**2 * longest**0.9
    from_slope = 2.0 * 1.1 * slope**2 / shortest**1.1  # pixels smooth away about half
    return 0.00102 * 0.00035**-1.9 * np.minimum(from_height, from_slope)


@threaded
def mountain_drag(
    part: Part, air: Air, terrain: Mountains, constants: Constants, results: Results, step: float
) -> None:
    levels = air.height.shape[1]
    layers, low = (
        new_profiles(Layers, levels + 1, air.u),
        new_profiles(LowLevels, levels + 1, air.u),
    )
    for first in blocks(part, len(air.height)):
        if not anywhere(gather(terrain.deviation, first, air.u) >= _FLAT):
            continue
        mountains = _under_block(terrain, first, air.u)
        waves.read_layers(air, first, layers)
        read(air.interface_height, first, low.interface_height)
        read(air.density, first, low.density)
        peaks = _PEAKS * mountains.deviation
        flow = _mean_flow(layers, low, levels, peaks, air.gravity)
        speed = sqrt(flow.u**2 + flow.v**2)
        crossed = minimum(constants.critical_height * speed / flow.frequency, peaks)
        for k in range(levels):
            low.drag_rate[k] = _drag_rate(layers, k, mountains, peaks - crossed, constants)
        east, north = _launch(mountains, flow, crossed, constants.waves)
        felt = _propagate(layers, flow, (east, north), crossed, air.gravity, step)
        waves.write_layers(layers, air, first)
        write(low.drag_rate, results.drag_rate, first)
        scatter(felt * east, results.mountain_wave_stress_east, first)
        scatter(felt * north, results.mountain_wave_stress_north, first)


@inline
def _under_block(terrain: Mountains, first: int, like: Array) -> Mountains:
    """Flat ground has no slope and no hills, and so makes no drag."""
    deviation = gather(terrain.deviation, first, like)
    return Mountains(
        maximum(deviation, _FLAT),
        gather(terrain.anisotropy, first, like),
        where(deviation < _FLAT, 0.0, gather(terrain.slope, first, like)),
        gather(terrain.across_east, first, like),
        gather(terrain.across_north, first, like),
        where(deviation < _FLAT, 0.0, gather(terrain.hills, first, like)),
    )


@inline
def _mean_flow(layers: Layers, low: LowLevels, levels: int, peaks: Lanes, gravity: float) -> Flow:
    depth = u = v = density = squared = top = 0.0 * peaks
    for k in range(levels - 1, 0, -1):
        bottom = low.interface_height[k + 1]
        if not anywhere(bottom < peaks):
            break
        weight = maximum(minimum(low.interface_height[k], peaks) - bottom, 0.0)
        depth += weight
        u += weight * layers.u[k]
        v += weight * layers.v[k]
        density += weight * low.density[k]
        squared += weight * waves.stability(layers, k, gravity)
        top = where(bottom < peaks, k, top)
    return Flow(u / depth, v / depth, density / depth, sqrt(squared / depth), top)


@inline
def _shape_factors(anisotropy: Lanes) -> tuple[Lanes, Lanes]:
    """Return Phillips's (1984) B and C, for flow across an elliptical mountain and along it."""
    return 1.0 - 0.18 * anisotropy - 0.04 * anisotropy**2, 0.48 * anisotropy + 0.3 * anisotropy**2


@inline
def _across_and_along(mountains: Mountains, u: Lanes, v: Lanes) -> tuple[Lanes, Lanes]:
    east, north = mountains.across_east, mountains.across_north
    return u * east + v * north, v * east - u * north


@inline
def _ridges_per_metre(mountains: Mountains) -> Lanes:
    return mountains.slope / (4.0 * mountains.deviation)


@inline
def _drag_rate(
    layers: Layers, k: int, mountains: Mountains, blocked: Lanes, constants: Constants
) -> Lanes:
    u, v, height = layers.u[k], layers.v[k], layers.height[k]
    is_low = height <= maximum(blocked, _FORM_DRAG_TOP)
    if not anywhere(is_low):
        return 0.0 * height
    per_metre = constants.form * mountains.hills * _form_drag_profile(height)
    if anywhere(height < blocked):
        outline = sqrt((blocked - height) / (height + mountains.deviation))
        obstacle = _ridges_per_metre(mountains) * outline * _bluffness(mountains, u, v)
        per_metre += where(height < blocked, constants.blocking * obstacle, 0.0)
    return where(is_low, per_metre * sqrt(u**2 + v**2), 0.0)


@inline
def _form_drag_profile(height: Lanes) -> Lanes:
    """Beljaars's equation 16, for a unit of the hills' variance and of his α."""
    scaled = height * (1.0 / 1500.0)
    return 9.03e-9 * exp(-1.2 * log(height) - scaled * sqrt(scaled))


@inline
def _bluffness(mountains: Mountains, u: Lanes, v: Lanes) -> Lanes:
    """Return 2 for flow across a ridge, about 0.8 for a round hill, and 0 along a ridge."""
    across, along = _across_and_along(mountains, u, v)
    across, along, anisotropy = across**2 + 1e-12, along**2 + 1e-12, mountains.anisotropy
    slenderness = (anisotropy * across + along) / (across + anisotropy * along)
    for_across, for_along = _shape_factors(anisotropy)
    facing = (for_across * across + for_along * along) / (across + along)
    return maximum(2.0 - slenderness, 0.0) * facing


@inline
def _launch(
    mountains: Mountains, flow: Flow, amplitude: Lanes, efficiency: float
) -> tuple[Lanes, Lanes]:
    """Return the eastward and northward stress of linear hydrostatic waves on the mountains."""
    across, along = _across_and_along(mountains, flow.u, flow.v)
    for_across, for_along = _shape_factors(mountains.anisotropy)
    scale = flow.density * flow.frequency * _ridges_per_metre(mountains) * amplitude**2
    across, along = efficiency * scale * for_across * across, efficiency * scale * for_along * along
    east, north = mountains.across_east, mountains.across_north
    return across * east - along * north, across * north + along * east


@inline
def _propagate(
    layers: Layers, flow: Flow, stress: tuple[Lanes, Lanes], amplitude: Lanes, gravity: float,
    step: float,
) -> Lanes:  # fmt: skip
    """Slow the wind where the waves break. Return the share of their stress that it felt."""
    launched = maximum(sqrt(stress[0] ** 2 + stress[1] ** 2), _WEAKEST)
    east, north = stress[0] / launched, stress[1] / launched
    source_wind = flow.u * east + flow.v * north
    # Stress goes as ρ N U a², and so at saturation as ρ U³/N.
    capacity = _SATURATION * launched / (flow.density * flow.frequency * source_wind * amplitude**2)
    flux, felt = where(launched > _WEAKEST, launched, 0.0), 0.0 * launched
    for k in range(int(greatest(flow.top)), -1, -1):
        if not anywhere(flux > 0.0):
            break
        wind = layers.u[k] * east + layers.v[k] * north
        passed = flux * waves.share_through_top(layers, k)
        if k > 0:
            wind_above = layers.u[k - 1] * east + layers.v[k - 1] * north
            between = maximum(0.5 * (wind + wind_above), 0.0)  # zero at a critical level
            saturated = capacity * waves.interface_density(layers, k) * between**3
            passed = minimum(saturated / sqrt(waves.stability(layers, k, gravity)), passed)
        passed = where((k <= flow.top) & (flux > 0.0), passed, flux)
        mass, most = waves.layer_mass(layers, k, gravity), maximum(0.5 * wind, 0.0)
        slowing = minimum(step * (flux - passed) / mass, most)  # and never a reversal
        waves.accelerate(layers, k, -slowing * east, -slowing * north)
        flux, felt = passed, felt + slowing * mass
    return felt / (step * launched)
