"""Blocking and waves (Lott and Miller 1997), and turbulent form drag (Beljaars et al. 2004)."""

from typing import NamedTuple

import numpy as np

from ccam.constants import CP_DRY
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.threads import Part, share, threaded
from ccam.physics.climate.air import Air
from ccam.physics.drag.waves import accelerate, interface_density, share_through_top, stability

_PEAKS = 2.5  # their height, in standard deviations
_FLAT = 1.0  # m: a deviation that is too small to matter
_SATURATION = 0.5  # the greatest (N a / U)² of a wave of amplitude a (McFarlane 1987)
_FORM_DRAG_TOP = 3000.0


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


class Flow(NamedTuple):
    """Means between the ground and the peaks."""

    u: float
    v: float
    density: float
    frequency: float  # N
    top: int  # the layer that holds the peaks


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
    part: Part, air: Air, mountains: Mountains, constants: Constants, results: Results, step: float
) -> None:
    for c in share(part, len(air.height)):
        if mountains.deviation[c] < _FLAT:
            continue
        peaks = _PEAKS * mountains.deviation[c]
        flow = _mean_flow(air, c, peaks)
        speed = np.sqrt(flow.u**2 + flow.v**2)
        crossed = min(constants.critical_height * speed / flow.frequency, peaks)
        _set_drag_rate(air, mountains, c, peaks - crossed, constants, results.drag_rate[c])
        east, north = _launch(mountains, c, flow, crossed, constants.waves)
        felt = _propagate(air, c, flow, (east, north), crossed, step)
        results.mountain_wave_stress_east[c] = felt * east
        results.mountain_wave_stress_north[c] = felt * north


@inline
def _mean_flow(air: Air, c: int, peaks: float) -> Flow:
    depth = u = v = density = squared = 0.0
    k = air.height.shape[1]
    while k > 1 and air.interface_height[c, k] < peaks:
        k -= 1
        weight = min(air.interface_height[c, k], peaks) - air.interface_height[c, k + 1]
        depth += weight
        u += weight * air.u[c, k]
        v += weight * air.v[c, k]
        density += weight * air.density[c, k]
        squared += weight * stability(air, c, k)
    return Flow(u / depth, v / depth, density / depth, np.sqrt(squared / depth), k)


@inline
def _shape_factors(anisotropy: float) -> tuple[float, float]:
    """Return Phillips's (1984) B and C, for flow across an elliptical mountain and along it."""
    return 1.0 - 0.18 * anisotropy - 0.04 * anisotropy**2, 0.48 * anisotropy + 0.3 * anisotropy**2


@inline
def _across_and_along(mountains: Mountains, c: int, u: float, v: float) -> tuple[float, float]:
    east, north = mountains.across_east[c], mountains.across_north[c]
    return u * east + v * north, v * east - u * north


@inline
def _ridges_per_metre(mountains: Mountains, c: int) -> float:
    return mountains.slope[c] / (4.0 * mountains.deviation[c])


@inline
def _set_drag_rate(
    air: Air, mountains: Mountains, c: int, blocked: float, constants: Constants, rate: Array
) -> None:
    for k in range(len(rate)):
        rate[k], height = 0.0, air.height[c, k]
        if height > max(blocked, _FORM_DRAG_TOP):
            continue
        u, v = np.float64(air.u[c, k]), np.float64(air.v[c, k])
        per_metre = constants.form * mountains.hills[c] * _form_drag_profile(height)
        if height < blocked:
            outline = np.sqrt((blocked - height) / (height + mountains.deviation[c]))
            obstacle = _ridges_per_metre(mountains, c) * outline * _bluffness(mountains, c, u, v)
            per_metre += constants.blocking * obstacle
        rate[k] = per_metre * np.sqrt(u**2 + v**2)


@inline
def _form_drag_profile(height: float) -> float:
    """Beljaars's equation 16, for a unit of the hills' variance and of his α."""
    scaled = height / 1500.0
    return 9.03e-9 * np.exp(-1.2 * np.log(height) - scaled * np.sqrt(scaled))


@inline
def _bluffness(mountains: Mountains, c: int, u: float, v: float) -> float:
    """Return 2 for flow across a ridge, about 0.8 for a round hill, and 0 along a ridge."""
    across, along = _across_and_along(mountains, c, u, v)
    across, along, anisotropy = across**2 + 1e-12, along**2 + 1e-12, mountains.anisotropy[c]
    slenderness = (anisotropy * across + along) / (across + anisotropy * along)
    for_across, for_along = _shape_factors(anisotropy)
    facing = (for_across * across + for_along * along) / (across + along)
    return max(2.0 - slenderness, 0.0) * facing


@inline
def _launch(
    mountains: Mountains, c: int, flow: Flow, amplitude: float, efficiency: float
) -> tuple[float, float]:
    """Return the eastward and northward stress of linear hydrostatic waves on the mountains."""
    across, along = _across_and_along(mountains, c, flow.u, flow.v)
    for_across, for_along = _shape_factors(mountains.anisotropy[c])
    scale = flow.density * flow.frequency * _ridges_per_metre(mountains, c) * amplitude**2
    across, along = efficiency * scale * for_across * across, efficiency * scale * for_along * along
    east, north = mountains.across_east[c], mountains.across_north[c]
    return across * east - along * north, across * north + along * east


@inline
def _propagate(
    air: Air, c: int, flow: Flow, stress: tuple[float, float], amplitude: float, step: float
) -> float:
    """Slow the wind where the waves break. Return the share of their stress that it felt."""
    launched = np.sqrt(stress[0] ** 2 + stress[1] ** 2)
    if not launched > 1e-9:
        return 0.0
    east, north = stress[0] / launched, stress[1] / launched
    source_wind = flow.u * east + flow.v * north
    # Stress goes as ρ N U a², and so at saturation as ρ U³/N.
    capacity = _SATURATION * launched / (flow.density * flow.frequency * source_wind * amplitude**2)
    flux, felt = launched, 0.0
    wind = air.u[c, flow.top] * east + air.v[c, flow.top] * north
    for k in range(flow.top, -1, -1):
        passed, wind_above = flux * share_through_top(air, c, k), 0.0
        if k > 0:
            wind_above = air.u[c, k - 1] * east + air.v[c, k - 1] * north
            between = max(0.5 * (wind + wind_above), 0.0)  # zero at a critical level
            saturated = capacity * interface_density(air, c, k) * between**3
            passed = min(passed, saturated / np.sqrt(stability(air, c, k)))
        if passed < flux and wind > 0.0:
            mass = air.thickness[c, k] / air.gravity
            slowing = min(step * (flux - passed) / mass, 0.5 * wind)  # and never a reversal
            gain = accelerate(air, c, k, -slowing * east, -slowing * north)
            air.temperature[c, k] -= gain / CP_DRY
            felt += slowing * mass / step
        if passed == 0.0:
            break
        flux, wind = passed, wind_above
    return felt / launched
