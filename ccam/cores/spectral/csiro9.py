"""CSIRO-9's flux-form equations, (3.8), (3.15) and (3.18).

They predict the curl and divergence of μV, μ(T - T₀) and surface pressure itself, where
μ = ∂p/∂η. Mass is then a linear sum of the variables, and is kept exactly. μ and surface
pressure are in units of P0 here, so that the linear terms are those of CCM3.
"""

from ccam.constants import KAPPA, P0, R_DRY
from ccam.cores.spectral import column, fields
from ccam.cores.spectral.fields import Layers, Site, Weather
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, load_within, slide, store
from ccam.kernels.lanes import registers, total


@inline
def mass(layers: Layers, ps: float, k: int) -> Lanes:
    """Return μ."""
    return column.thickness(layers, ps, k) * load(layers.per_eta, (k,)) * (1.0 / P0)


@inline
def find_vertical_motion(layers: Layers, weather: Weather, c: int, outflow: Array) -> None:
    for k in registers(outflow):
        store(
            outflow, (k,), P0 * load(weather.divergence, (c, k)) * load(layers.eta_thickness, (k,))
        )
    column.integrate_continuity(layers, weather, c, outflow, P0)


@inline
def find_forces(
    layers: Layers, weather: Weather, humidity: Array, c: int, site: Site, work: Array, row: Array
) -> None:
    column.integrate_height(layers, weather, humidity, c, site.ground, work)
    _sink(layers, weather, c, work)
    ps = weather.surface_pressure[c]
    east, north = weather.pressure_gradient[c]
    depth = work.shape[1]

    outflow = 0.0 * load(layers.a, (0,))
    for k in registers(work):
        u, v, virtual = load(weather.u, (c, k)), load(weather.v, (c, k)), load(work, (0, k))
        weight, divergence = mass(layers, ps, k), load(weather.divergence, (c, k))
        growth = load(layers.b_thickness, (k,)) * load(layers.per_eta, (k,))  # of μ with ps
        spin = (
            load(weather.vorticity, (c, k))
            + growth * (u * north - v * east)
            + weight * site.coriolis
        )
        energy = load(work, (1, k)) + 0.5 * (u * u + v * v)
        slope = (
            R_DRY * P0 * virtual * weight * load(layers.b, (k,)) / column.pressure(layers, ps, k)
        )
        slope -= energy * growth
        push_east = spin * v - slope * east + load(work, (2, k)) - divergence * u
        push_north = load(work, (3, k)) - spin * u - slope * north - divergence * v
        store(row, (fields.PUSH_EAST * depth + k,), site.secant * push_east)
        store(row, (fields.PUSH_NORTH * depth + k,), site.secant * push_north)
        store(row, (fields.ENERGY * depth + k,), weight * energy)

        heat = (
            site.secant
            * weight
            * (load(weather.temperature, (c, k)) - load(layers.reference, (k,)))
        )
        warming = KAPPA * virtual * load(weather.omega_over_p, (c, k)) + load(
            weather.heating, (c, k)
        )
        store(row, (fields.WARMING * depth + k,), weight * warming + load(work, (4, k)))
        store(row, (fields.HEAT_EAST * depth + k,), heat * u)
        store(row, (fields.HEAT_NORTH * depth + k,), heat * v)
        outflow += divergence * load(layers.eta_thickness, (k,))
    row[fields.ANALYSED * depth] = -total(outflow, work[0])


@inline
def _sink(layers: Layers, weather: Weather, c: int, work: Array) -> None:
    """Fill rows 2 to 4 with the convergence of what passes down through the interfaces: E7, E8."""
    for place, values in enumerate((weather.u[c], weather.v[c], weather.temperature[c])):
        carried = 0.0 * load(values, (0,))
        for k in registers(values):
            here, jump = load(values, (k,)), load_within(values, (k + 1,)) - load(values, (k,))
            between = here + 0.5 * jump
            if place == 2:
                between = (
                    here - load(layers.reference, (k,)) + load(layers.lower_share, (k,)) * jump
                )
            earlier, carried = carried, (1.0 / P0) * load(weather.descent, (c, k)) * between
            store(
                work,
                (2 + place, k),
                (slide(earlier, carried) - carried) * load(layers.per_eta, (k,)),
            )


@inline
def find_imprint(layers: Layers, weather: Weather, c: int, imprint: Array) -> None:
    column.advect(layers.b_below, weather.temperature[c], imprint)
    for k in registers(imprint):
        anomaly = load(weather.temperature, (c, k)) - load(layers.reference, (k,))
        weighted = load(layers.b_thickness, (k,)) * anomaly - load(imprint, (k,))
        store(imprint, (k,), weighted * load(layers.per_eta, (k,)))
