"""Reading a layer of terrain, and testing its units and its land against the Earth's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ccam.constants import GRAVITY
from ccam.errors import InputError
from ccam.io.boundary.terrain.files import Tile
from ccam.io.boundary.terrain.land_mask import GLOBE, SEA_FLOOR, is_inverted
from ccam.io.boundary.terrain.raster import Patch, Window, mosaic
from ccam.io.host.quantities import QUANTITIES, guess_units
from ccam.kernels.arrays import Array

_UNITS = {"feet": 0.3048, "geopotential": 1.0 / GRAVITY, "decametres": 10.0, "kilometres": 1e3}
_LIKE_THE_EARTH = 0.6  # a correlation of heights; the Earth's at 10° has 0.8


class Layer(NamedTuple):
    """The tiles of one data set, on each window."""

    name: str
    patches: list[Patch]
    """Their means: height above sea level, the low ground's depth, and the share that is low."""
    spacing: float
    lowest: float
    is_global: bool
    is_earth: bool

    @property
    def has_sea_floor(self) -> bool:
        return self.lowest < SEA_FLOOR

    @property
    def is_fine(self) -> bool:
        """Whether it has more detail than the bundled data."""
        return self.spacing < 0.8 * GLOBE.lat_step


def read_layer(
    tiles: list[Tile], windows: Sequence[Window], earth: Array, notes: list[str]
) -> Layer:
    """`earth` is the bundled height on the first window, which is the globe."""
    first = tiles[0].values
    name = first.name + f" (with {len(tiles) - 1} more)" * (len(tiles) > 1)
    parts = (lambda h: np.maximum(h, 0), lambda h: np.minimum(h, 0), lambda h: h <= 0)
    patches, lowest, highest = mosaic([tile.values for tile in tiles], windows, parts)
    if lowest > highest:
        if not tiles[0].land:
            raise InputError(f"{name} holds only missing values. Fetch it again.")
        lowest = highest = 0.0

    globe = patches[0]
    is_global = share_of_globe(globe.extent, globe.window) > 0.99
    likeness, ratio = _compare(globe, earth[globe.rows])
    is_padded = share_of_globe(globe.cover, globe.window) < 0.1
    is_earth = not is_global or is_padded or likeness > _LIKE_THE_EARTH
    if not is_earth:
        notes.append(f"{name} is not like the Earth's terrain, and is used as another world's.")

    fits = (unit for unit, size in _UNITS.items() if abs(size * ratio - 1.0) < 0.15)
    apparent = next(fits, None) if likeness > _LIKE_THE_EARTH else None
    scale = 1.0
    if apparent and (first.units or abs(_UNITS[apparent] * ratio - 1.0) > 0.06):
        notes.append(
            f"Warning: {name} is {ratio:.3g} times as high as the Earth's terrain, as if it held "
            f"{apparent}. It is read as {first.units or 'm'}. If that is wrong, mend its units."
        )
    elif apparent:
        scale = _UNITS[apparent]
        notes.append(f"Warning: {name} has no units. By the Earth's heights, it holds {apparent}.")
    elif not first.units:
        units = (None if is_earth else guess_units("orog", np.array([highest]), 0.0)) or "m"
        scale = (QUANTITIES["orog"].conversion(units) or (1.0, 0.0))[0]
        notes.append(f"{name} has no units, and is taken to be in {units}.")
    _check_range(name, scale * lowest, scale * highest)

    for patch in patches:
        above, below, low = patch.means
        above *= scale
        below *= scale / np.maximum(low, 1e-6)
        if not is_earth:  # its gaps are its seas
            above *= patch.cover
            low += (1.0 - patch.cover) * (1.0 - low)
            patch.cover[:] = patch.extent
    return Layer(name, patches, first.spacing, scale * lowest, is_global, is_earth)


def share_of_globe(shares: Array, window: Window) -> float:
    """Return the area that these shares of the bundled pixels make up."""
    return float((shares * window.cosines).sum() / (GLOBE.cosines.sum() * len(GLOBE.lon)))


def check_land(layer: Layer, land: Array, earth: Array, notes: list[str]) -> None:
    """Say what the bundled data fill, and warn of land that is far from the Earth's."""
    patch = layer.patches[0]
    land, earth = land[patch.rows], earth[patch.rows]
    if is_inverted(land * patch.extent, patch, earth):
        raise InputError(
            f"{layer.name} is inverted: it rises where the Earth has sea, and sinks where it has "
            "land. If it holds depths, change their sign. If this is meant, give grid.land_mask."
        )
    extent = share_of_globe(patch.extent, patch.window)
    own, real, gaps = (
        share_of_globe(field, patch.window) / extent
        for field in (
            land * patch.extent,
            earth * patch.extent,
            land * (patch.extent - patch.cover),
        )
    )
    if gaps > 0.02:
        notes.append(f"{layer.name} has gaps over land, which the coarser terrain fills.")
    if layer.is_earth and patch.extent.sum() > 20 and abs(own - real) > 0.2:
        notes.append(
            f"Warning: with {layer.name}, {own:.0%} of its area is land, where the Earth has "
            f"{real:.0%}. Check that heights are upward from sea level, or give grid.land_mask."
        )


def _compare(patch: Patch, earth: Array) -> tuple[float, float]:
    """Return the correlation of a layer's heights with the Earth's, and the ratio of the means."""
    every = (slice(None, None, 1 + len(earth) // 500),) * 2
    known = patch.cover[every] > 0.5
    weights = np.broadcast_to(patch.window.cosines[every], known.shape)[known] + 1e-6
    pair = np.stack([patch.means[0][every][known], np.maximum(earth[every][known], 0.0)])
    if len(weights) < 20 or not (np.ptp(pair, axis=1) > 1e-3 * pair.max(axis=1)).all():
        return 0.0, 1.0
    spread, means = np.cov(pair, aweights=weights), np.average(pair, 1, weights)
    return float(spread[0, 1] / np.sqrt(spread[0, 0] * spread[1, 1])), float(means[0] / means[1])


def _check_range(name: str, lowest: float, highest: float) -> None:
    least, most = QUANTITIES["orog"].lowest, QUANTITIES["orog"].highest
    if lowest < least or highest > most:
        raise InputError(
            f"{name} holds impossible values, such as {lowest if lowest < least else highest:.6g} "
            f"m; terrain height lies from {least:g} to {most:g}. Check its units, its packing "
            "and its missing-value mark."
        )
