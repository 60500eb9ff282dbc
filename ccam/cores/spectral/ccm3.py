"""CCM3's equations: vorticity, divergence, temperature and ln ps, (3.a.94)-(3.a.111)."""

from ccam.constants import R_DRY
from ccam.cores.spectral import column
from ccam.cores.spectral.fields import (
    ANALYSED,
    ENERGY,
    HEAT_EAST,
    HEAT_NORTH,
    PUSH_EAST,
    PUSH_NORTH,
    WARMING,
    Layers,
    Site,
    Weather,
)
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, store
from ccam.kernels.lanes import registers, total


@inline
def find_vertical_motion(layers: Layers, weather: Weather, c: int, outflow: Array) -> None:
    ps = weather.surface_pressure[c]
    for k in registers(outflow):
        store(outflow, (k,), _outflow(layers, weather, c, k))
    column.integrate_continuity(layers, weather, c, outflow, ps)


@inline
def find_forces(
    layers: Layers, weather: Weather, humidity: Array, c: int, site: Site, work: Array, row: Array
) -> None:
    ps = weather.surface_pressure[c]
    east, north = weather.pressure_gradient[c]
    depth = work.shape[1]
    column.integrate_height(layers, weather, humidity, c, site.ground, work)
    column.advect(weather.descent[c], weather.u[c], work[2])
    column.advect(weather.descent[c], weather.v[c], work[3])
    column.advect(weather.descent[c], weather.temperature[c], work[4])

    outflow = 0.0 * load(layers.a, (0,))
    for k in registers(work):
        u, v, virtual = load(weather.u, (c, k)), load(weather.v, (c, k)), load(work, (0, k))
        per_thickness = column.reciprocal(layers, column.thickness(layers, ps, k), k)
        spin = load(weather.vorticity, (c, k)) + site.coriolis
        slope = R_DRY * ps * virtual * load(layers.b, (k,)) / column.pressure(layers, ps, k)
        push_east = spin * v - slope * east + load(work, (2, k)) * per_thickness
        push_north = load(work, (3, k)) * per_thickness - spin * u - slope * north
        store(row, (PUSH_EAST * depth + k,), site.secant * push_east)
        store(row, (PUSH_NORTH * depth + k,), site.secant * push_north)
        store(row, (ENERGY * depth + k,), load(work, (1, k)) + 0.5 * (u * u + v * v))

        anomaly = load(weather.temperature, (c, k)) - load(layers.reference, (k,))
        warming = (
            R_DRY
            * virtual
            * load(weather.omega_over_p, (c, k))
            / column.heat_capacity(humidity, c, k)
        )
        warming += anomaly * load(weather.divergence, (c, k)) + load(work, (4, k)) * per_thickness
        store(row, (WARMING * depth + k,), warming + load(weather.heating, (c, k)))
        store(row, (HEAT_EAST * depth + k,), site.secant * anomaly * u)
        store(row, (HEAT_NORTH * depth + k,), site.secant * anomaly * v)
        outflow += _outflow(layers, weather, c, k)
    row[ANALYSED * depth] = -total(outflow, work[0]) / ps


@inline
def find_imprint(layers: Layers, weather: Weather, c: int, imprint: Array) -> None:
    """Find π B ∂T/∂p: (3.b.63)."""
    ps = weather.surface_pressure[c]
    column.advect(layers.b_below, weather.temperature[c], imprint)
    for k in registers(imprint):
        per_thickness = column.reciprocal(layers, column.thickness(layers, ps, k), k)
        store(imprint, (k,), -ps * per_thickness * load(imprint, (k,)))


@inline
def _outflow(layers: Layers, weather: Weather, c: int, k: int) -> Lanes:
    ps = weather.surface_pressure[c]
    spreading = load(weather.divergence, (c, k)) * column.thickness(layers, ps, k)
    return spreading + ps * column.along_wind(weather, c, k) * load(layers.b_thickness, (k,))
