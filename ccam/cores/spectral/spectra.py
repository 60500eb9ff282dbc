"""The spectral step's work on coefficients, which are float64 at any precision."""

from ccam.cores.spectral import fields
from ccam.cores.spectral.fields import DIVERGENCE, PREDICTED, SURFACE, TEMPERATURE, VORTICITY
from ccam.cores.spectral.harmonics import Harmonics, curl_and_divergence, meridional, wind, zonal
from ccam.kernels.arrays import Array
from ccam.kernels.intrinsics import load, store
from ccam.kernels.lanes import registers
from ccam.kernels.threads import Part, share, threaded


@threaded
def find_tendency(part: Part, harmonics: Harmonics, forces: Array, tendency: Array) -> None:
    depth = (tendency.shape[2] - SURFACE) // PREDICTED
    for i in share(part, len(forces)):
        kept = harmonics.kept[i]
        for p in range(2):
            for k in range(0, depth, 4):
                push = (fields.PUSH_EAST * depth + k, fields.PUSH_NORTH * depth + k)
                heat = (fields.HEAT_EAST * depth + k, fields.HEAT_NORTH * depth + k)
                spin, spread = curl_and_divergence(harmonics, (forces, i, p), *push)
                energy = load(forces, (i, p, fields.ENERGY * depth + k))
                spread += kept * harmonics.wavenumber_squared[i] * energy
                warming = kept * load(forces, (i, p, fields.WARMING * depth + k))
                warming -= curl_and_divergence(harmonics, (forces, i, p), *heat)[1]
                store(tendency, (i, p, VORTICITY * depth + k), spin)
                store(tendency, (i, p, DIVERGENCE * depth + k), spread)
                store(tendency, (i, p, TEMPERATURE * depth + k), warming)
            filling = kept * load(forces, (i, p, fields.ANALYSED * depth))
            store(tendency, (i, p, PREDICTED * depth), filling)


@threaded
def add_change(part: Part, harmonics: Harmonics, change: Array, levels: Array) -> None:
    """Add an analysed wind, temperature and pressure to every time level."""
    depth = (change.shape[2] - SURFACE) // PREDICTED
    for time in range(len(levels)):
        level = levels[time]
        for i in share(part, len(change)):
            for p in range(2):
                for k in range(0, depth, 4):
                    spin, spread = curl_and_divergence(harmonics, (change, i, p), k, depth + k)
                    store(level, (i, p, k), load(level, (i, p, k)) + spin)
                    store(level, (i, p, depth + k), load(level, (i, p, depth + k)) + spread)
                for k in range(TEMPERATURE * depth, change.shape[2], 4):
                    added = harmonics.kept[i] * load(change, (i, p, k))
                    store(level, (i, p, k), load(level, (i, p, k)) + added)


@threaded
def for_the_grid(
    part: Part, harmonics: Harmonics, level: Array, lost: Array, result: Array
) -> None:
    """Lay out all that goes to the grid. `lost` is the vorticity and divergence diffused away."""
    depth = lost.shape[2] // 2
    pressure, surface = PREDICTED * depth, fields.SYNTHESISED * depth
    for i in share(part, len(level)):
        for p in range(2):
            for k in range(0, pressure, 4):
                store(result, (i, p, k), load(level, (i, p, k)))
            for k in range(0, depth, 4):
                east, north = wind(harmonics, (level, i, p), k, depth + k)
                store(result, (i, p, fields.EAST * depth + k), east)
                store(result, (i, p, fields.NORTH * depth + k), north)
                east, north = wind(harmonics, (lost, i, p), k, depth + k)
                store(result, (i, p, fields.LOST_EAST * depth + k), east)
                store(result, (i, p, fields.LOST_NORTH * depth + k), north)

            # Only the first lane of each counts, and the next value takes the place of the rest.
            value, squared = load(level, (i, p, pressure)), harmonics.wavenumber_squared[i]
            slope_east = zonal(harmonics.gradient, (level, i, p), pressure)
            slope_north = meridional(harmonics.gradient, (level, i, p), pressure)
            store(result, (i, p, surface + fields.PRESSURE), value)
            store(result, (i, p, surface + fields.SLOPE_EAST), slope_east)
            store(result, (i, p, surface + fields.SLOPE_NORTH), slope_north)
            store(result, (i, p, surface + fields.SECOND), harmonics.unit_area * squared * value)
            store(
                result,
                (i, p, surface + fields.FOURTH),
                (harmonics.unit_area * squared) ** 2 * value,
            )


@threaded
def move_on(part: Part, weight: float, new: Array, levels: Array) -> None:
    """Filter the present level in time and make it the old one, and make `new` the present."""
    for i in share(part, len(new)):
        for p in range(2):
            for k in registers(new):
                old = load(levels, (0, i, p, k))
                now = load(levels, (1, i, p, k))
                latest = load(new, (i, p, k))
                store(levels, (0, i, p, k), now + weight * (old - 2.0 * now + latest))
                store(levels, (1, i, p, k), latest)
