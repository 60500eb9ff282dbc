"""Which air is worth lifting."""

from ccam.kernels.compiler import inline
from ccam.physics.climate.moisture import VAPORISATION, over_water
from ccam.physics.convection.column import Column, dry_energy, moist_energy
from ccam.physics.convection.updraught import SOURCE_DEPTH

DEEP_FROM, DEEP_BY = 1.2e4, 3.2e4  # Pa of buoyant cloud
_HIGHEST_ORIGIN = 3.5e4  # Pa above the ground
_HIGHEST_BUOYANCY = 4.5e4  # Pa above its origin, by which a plume must be buoyant
_MARGIN = 1000.0  # J/kg, for a thermal's excess and the lightness of its vapour


@inline
def may_rise(column: Column, origin: int, is_deep: bool) -> bool:
    """A quick test, which spares most stable columns the ascent.

    Cloud is buoyant only where its moist static energy nears that of the air, were that saturated.
    """
    energy, depth = 0.0, 0.0
    for k in range(origin, 0, -1):
        risen = column.pressure[origin] - column.pressure[k]
        if risen > (_HIGHEST_BUOYANCY + depth):
            break
        if risen < SOURCE_DEPTH:
            energy = max(energy, moist_energy(column, k) + _MARGIN)
        saturated = over_water(column.temperature[k], column.pressure[k])[0]
        if k < origin and energy > dry_energy(column, k) + VAPORISATION * saturated:
            depth += column.thickness[k]
            if not is_deep or depth > DEEP_FROM:
                return True
    return False


@inline
def elevated_origin(column: Column) -> int:
    """Return the layer of most moist static energy above the ground's own source, or 0."""
    found, most = 0, 0.0
    for k in range(len(column.pressure) - 2, 1, -1):
        above_ground = column.pressure[-1] - column.pressure[k]
        if above_ground > min(_HIGHEST_ORIGIN, 0.5 * column.pressure[-1]):
            break
        # Less its rise with height in a stable column, so that the search does not end at the top.
        energy = moist_energy(column, k) - 0.2 * column.gravity * column.height[k]
        if above_ground > 0.5 * SOURCE_DEPTH and energy > most:
            found, most = k, energy
    return found
