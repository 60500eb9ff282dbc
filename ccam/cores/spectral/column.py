"""The energy-conserving vertical differences, which the two sets of equations have in common.

With S[k] the divergence of layer k's mass flux, ω[k] takes the sum of S above the level and half
its own. Geopotential takes R Tv Δp/p below the level and half its own. Each sum is the other's
transpose, (3.a.74) and E2 to E6, so the conversion of energy cancels exactly in every column.
"""

from ccam.constants import CP_DRY, CP_VAPOUR, R_DRY, VIRTUAL
from ccam.cores.spectral.fields import Layers, Weather
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, load_within, running_sum, slide, store
from ccam.kernels.lanes import registers, total


@inline
def pressure(layers: Layers, ps: float, k: int) -> Lanes:
    return load(layers.a, (k,)) + ps * load(layers.b, (k,))


@inline
def thickness(layers: Layers, ps: float, k: int) -> Lanes:
    return load(layers.a_thickness, (k,)) + ps * load(layers.b_thickness, (k,))


@inline
def reciprocal(layers: Layers, values: Lanes, k: int) -> Lanes:
    """Return zero in the padding."""
    is_level = load(layers.is_level, (k,))
    return is_level / (values + (1.0 - is_level))


@inline
def heat_capacity(humidity: Array, c: int, k: int) -> Lanes:
    return CP_DRY + (CP_VAPOUR - CP_DRY) * moisture(humidity, c, k)


@inline
def moisture(humidity: Array, c: int, k: int) -> Lanes:
    """Dry air has one row of zeros for its humidity."""
    return load_within(humidity, (min(c, len(humidity) - 1), k))


@inline
def along_wind(weather: Weather, c: int, k: int) -> Lanes:
    """Return V·∇ of the pressure variable."""
    east, north = weather.pressure_gradient[c]
    return east * load(weather.u, (c, k)) + north * load(weather.v, (c, k))


@inline
def integrate_continuity(
    layers: Layers, weather: Weather, c: int, outflow: Array, per_variable: float
) -> None:
    """Fill a column's vertical motion from S: (3.a.103), (3.a.104), (3.16).

    `per_variable` is the change of surface pressure with the equations' own variable.
    """
    through = whole = 0.0 * load(outflow, (0,))
    for k in registers(outflow):
        whole += load(outflow, (k,))
    column_outflow, ps = total(whole, weather.descent[c]), weather.surface_pressure[c]
    for k in registers(outflow):
        through = running_sum(through, load(outflow, (k,)))
        omega = per_variable * load(layers.b, (k,)) * along_wind(weather, c, k)
        omega += 0.5 * load(outflow, (k,)) - through * load(layers.is_level, (k,))
        store(weather.omega_over_p, (c, k), omega / pressure(layers, ps, k))
        below = column_outflow * load(layers.b_below, (k,))
        store(weather.descent, (c, k), below - through * load(layers.is_above_ground, (k,)))


@inline
def integrate_height(
    layers: Layers, weather: Weather, humidity: Array, c: int, ground: float, result: Array
) -> None:
    """Fill two rows with a column's virtual temperature and geopotential: (3.a.69), (3.a.106)."""
    ps = weather.surface_pressure[c]
    above = whole = 0.0 * load(layers.a, (0,))
    for k in registers(result):
        virtual = load(weather.temperature, (c, k)) * (1.0 + VIRTUAL * moisture(humidity, c, k))
        depth = R_DRY * virtual * thickness(layers, ps, k) / pressure(layers, ps, k)
        whole += depth
        store(result, (0, k), virtual)
        store(result, (1, k), depth)
    top = ground + total(whole, result[2])
    for k in registers(result):
        depth = load(result, (1, k))
        above = running_sum(above, depth)
        store(result, (1, k), top - above + 0.5 * depth)


@inline
def advect(descent: Array, values: Array, result: Array) -> None:
    """Fill Δp times the rate at which vertical advection changes the values: (3.a.61)."""
    lower = 0.0 * load(values, (0,))
    for k in registers(values):
        jump = load_within(values, (k + 1,)) - load(values, (k,))
        earlier, lower = lower, -0.5 * load(descent, (k,)) * jump
        store(result, (k,), slide(earlier, lower) + lower)
