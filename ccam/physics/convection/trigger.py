"""Which air is worth lifting."""

from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, maximum, minimum
from ccam.kernels.masks import Mask, where
from ccam.physics.climate.moisture import VAPORISATION
from ccam.physics.convection.column import Column, Place, dry_energy, moist_energy
from ccam.physics.convection.updraught import SOURCE_DEPTH

DEEP_FROM, DEEP_BY = 1.2e4, 3.2e4  # Pa of buoyant cloud
_HIGHEST_ORIGIN = 3.5e4  # Pa above the ground
_HIGHEST_BUOYANCY = 4.5e4  # Pa above its origin, by which a plume must be buoyant
_MARGIN = 1000.0  # J/kg, for a thermal's excess and the lightness of its vapour


@inline
def may_rise(column: Column, place: Place, origin: Lanes, is_deep: bool) -> Mask:
    """A quick test, which spares most stable columns the ascent.

    Cloud is buoyant only where its moist static energy nears that of the air, were that saturated.
    """
    start = column.pressure[origin]
    energy = depth = 0.0 * start
    for k in range(place.lowest, 0, -1):
        risen = start - column.pressure[k]
        is_source = (origin >= k) & (risen < SOURCE_DEPTH)
        energy = maximum(energy, where(is_source, moist_energy(column, place, k) + _MARGIN, 0.0))
        is_buoyant = energy > dry_energy(column, place, k) + VAPORISATION * column.saturation[k]
        is_buoyant &= (origin > k) & (risen <= _HIGHEST_BUOYANCY + depth)
        depth += where(is_buoyant, place.gravity * column.mass[k], 0.0)
    return depth > (DEEP_FROM if is_deep else 0.0)


@inline
def elevated_origin(column: Column, place: Place) -> Lanes:
    """Return the layer of most moist static energy above the ground's own source, or 0."""
    ground = column.pressure[place.lowest]
    found, most, reach = 0.0 * ground, 0.0 * ground, minimum(_HIGHEST_ORIGIN, 0.5 * ground)
    for k in range(place.lowest - 1, 1, -1):
        above_ground = ground - column.pressure[k]
        # Less its rise with height in a stable column, so that the search does not end at the top.
        energy = moist_energy(column, place, k) - 0.2 * place.gravity * column.height[k]
        is_best = (above_ground > 0.5 * SOURCE_DEPTH) & (above_ground <= reach) & (energy > most)
        found, most = where(is_best, (k, energy), (found, most))
    return found
