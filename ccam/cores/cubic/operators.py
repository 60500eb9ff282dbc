"""The grid and the ground, in the forms that the parts of a step share."""

from typing import NamedTuple

from ccam.atmosphere.state import State
from ccam.config import CubicDynamics
from ccam.cores.cubic.differences import Lines
from ccam.cores.cubic.geometry import Geometry, measure
from ccam.cores.cubic.staggering import Staggering
from ccam.cores.cubic.terrain import Terrain
from ccam.cores.cubic.vertical import Vertical
from ccam.parallel.tiles import Tiles


class Operators(NamedTuple):
    tiles: Tiles
    lines: Lines
    staggering: Staggering
    geometry: Geometry
    vertical: Vertical
    terrain: Terrain

    @classmethod
    def of(cls, tiles: Tiles, state: State, settings: CubicDynamics) -> "Operators":
        lines, staggering = Lines.of(tiles), Staggering(tiles)
        vertical = Vertical.of(state.levels, settings.height_integral)
        geometry = measure(tiles, lines, staggering, state.u.dtype, state.planet.rotation)
        terrain = Terrain.of(
            tiles, lines, vertical, state, settings.terrain_interpolation == "none"
        )
        return cls(tiles, lines, staggering, geometry, vertical, terrain)
