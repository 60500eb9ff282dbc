"""Thermals from a heated surface: a plume (Siebesma et al. 2007), and entrainment at its top."""

from ccam.kernels.compiler import inline
from ccam.kernels.elementary import power
from ccam.kernels.intrinsics import Lanes, maximum, minimum, sqrt
from ccam.kernels.lanes import clamp
from ccam.kernels.masks import anywhere, least, where
from ccam.physics.climate.moisture import KARMAN
from ccam.physics.turbulence.column import Column, Constants, Exchange, clear_buoyancy

_MASS_FLUX = 0.3  # over the deviation of vertical velocity
_LATERAL_ENTRAINMENT = 0.4
_STRONGEST = 2.0  # the buoyancy of the strongest thermals, over the surface's flux / w*
_CRITICAL_RICHARDSON = 0.25
_LEAST_FLUX = 1e-9
_SHALLOWEST = 200.0  # metres, of a mixed layer that entrains by shear


@inline
def surface_buoyancy_flux(
    column: Column, lowest: int, gravity: float, heat: Lanes, vapour: Lanes
) -> Lanes:
    """In m²/s³."""
    by_energy, by_water = clear_buoyancy(column.temperature[lowest])
    return gravity * (by_energy * heat + by_water * vapour) / column.layer_density[lowest]


@inline
def _velocity_scale(buoyancy_flux: Lanes, depth: Lanes, friction_velocity: Lanes) -> Lanes:
    return power(maximum(buoyancy_flux * depth + friction_velocity**3, 0.0), 1 / 3)


@inline
def raise_thermals(
    surface: Exchange,
    column: Column,
    lowest: int,
    gravity: float,
    constants: Constants,
    step: float,
) -> tuple[Lanes, Lanes]:
    """Fill the mass flux and the entrainment. Return the highest layer changed, and the depth."""
    for k in range(lowest + 1):
        column.mass_flux[k] = column.entrainment[k] = column.undiluted[k] = 0.0
    flux = surface_buoyancy_flux(column, lowest, gravity, surface.heat_flux, surface.vapour_flux)
    top, depth = _penetrate(
        column, lowest, gravity, flux, surface.friction_velocity, constants, step
    )
    below = 0.0 * top
    for k in range(lowest, int(least(top)) + 1, -1):
        height, middle = column.height[k], column.layer_height[k]
        is_inside = (k > top + 1.0) & (height < depth)
        deviation = 1.3 * power(0.6 * flux * height, 1 / 3) * sqrt(1.0 - height / depth)
        mass_flux = _MASS_FLUX * column.density[k] * deviation * column.penetration[k]
        rate = _LATERAL_ENTRAINMENT * depth / (middle * (depth - middle))
        undiluted = column.layer_density[k] / (column.layer_density[k] + rate * column.mass[k])
        # A plume that grows has entrained at least as much as it gained.
        column.undiluted[k] = where(is_inside, minimum(undiluted, below / mass_flux), 0.0)
        column.mass_flux[k] = below = where(is_inside, mass_flux, 0.0)
    return top, depth


@inline
def _penetrate(
    column: Column,
    lowest: int,
    gravity: float,
    flux: Lanes,
    friction_velocity: Lanes,
    constants: Constants,
    step: float,
) -> tuple[Lanes, Lanes]:
    """Return the first layer that no thermal enters, and the depth of the mixed layer.

    Each layer is compared with the mixture of those below, as it will be after the whole step's
    heating. So the mixed layer can grow by many levels in a long step. Where thermals stop, they
    draw down a share of the surface's buoyancy flux, and of the work of shear (Driedonks 1982).
    """
    by_energy, by_water = clear_buoyancy(column.temperature[lowest])
    mass_weighted_flux = column.layer_density[lowest] * flux
    top, arriving = 0.0 * column.mass[0] + lowest, where(flux > _LEAST_FLUX, 1.0, 0.0)
    mass, content, depth = 0.0 * top, mass_weighted_flux * step, 0.0 * top
    buoyancy = 0.0 * top  # relative to the lowest level
    for k in range(lowest, 0, -1):
        if not anywhere(arriving > 0.0):
            break
        top, layer = where(arriving > 0.0, k - 1, top), column.mass[k]
        mass += layer
        content += layer * buoyancy
        depth += arriving * (column.height[k] - column.height[k + 1])
        buoyancy += gravity * by_energy * (column.old_energy[k - 1] - column.old_energy[k])
        buoyancy += gravity * by_water * (column.old_water[k - 1] - column.old_water[k])
        jump, passing = buoyancy - content / mass, arriving
        is_resisted = (jump > 0.0) & (arriving > 0.0)
        if anywhere(is_resisted):
            excess = _STRONGEST * flux / _velocity_scale(flux, depth, friction_velocity)
            passing = where(is_resisted, clamp(1.0 - jump / excess, 0.0, arriving), arriving)
            sheared = friction_velocity**3 / maximum(depth, _SHALLOWEST)
            entrained = constants.entrainment * flux + constants.shear_entrainment * sheared
            entrained *= column.layer_density[lowest] * (arriving - passing)
            erosion = entrained * step * (1.0 / mass + column.per_mass[k - 1])
            final_jump = maximum(jump - erosion, maximum(0.3 * jump, 0.5 * excess))
            diffusivity = entrained * column.spacing[k] / (column.density[k] * final_jump)
            column.entrainment[k] = where(is_resisted, diffusivity, 0.0)
        column.penetration[k] = arriving = passing
    return top, depth


@inline
def boundary_layer_depth(
    column: Column, lowest: int, gravity: float, flux: Lanes, friction_velocity: Lanes, mixed: Lanes
) -> Lanes:
    """Return where a bulk Richardson number turns critical (Vogelezang and Holtslag 1996).

    It is at least `mixed`, the height that thermals reach.
    """
    by_energy, by_water = clear_buoyancy(column.temperature[lowest])
    excess = flux / _velocity_scale(flux, KARMAN * mixed, friction_velocity)
    excess = where((flux > 0.0) & (mixed > 0.0), excess, 0.0)
    depth, rise, previous = column.layer_height[lowest], 0.0 * mixed, 0.0 * mixed
    is_below = previous < _CRITICAL_RICHARDSON
    for k in range(lowest - 1, -1, -1):
        rise += column.spacing[k + 1]
        buoyancy = by_energy * (column.energy[k] - column.energy[lowest])
        buoyancy = gravity * (buoyancy + by_water * (column.water[k] - column.water[lowest]))
        shear = (column.u[k] - column.u[lowest]) ** 2 + (column.v[k] - column.v[lowest]) ** 2
        shear += 100.0 * friction_velocity**2 + 0.01
        richardson = maximum(buoyancy - excess, 0.0) * rise / shear
        is_critical = richardson > _CRITICAL_RICHARDSON
        share = where(is_critical, (_CRITICAL_RICHARDSON - previous) / (richardson - previous), 1.0)
        depth += where(is_below, share * column.spacing[k + 1], 0.0)
        is_below, previous = is_below & ~is_critical, richardson
        if not anywhere(is_below):
            break
    return maximum(depth, mixed)
