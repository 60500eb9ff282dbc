"""What a run needs to know of the conformal-cubic core before it has a state."""

from ccam.atmosphere.state import State
from ccam.config import CubicDynamics, DynamicsSettings, GridSettings, SpectralDynamics
from ccam.cores.cubic.core import CubicCore
from ccam.grid.cubic import CubicGrid
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array
from ccam.parallel.tiles import Tiles
from ccam.parallel.world import World


def longest_step(grid: CubicGrid) -> float:
    """Allow 20 seconds for each kilometre of the fine panel's spacing."""
    return 20.0 * grid.resolution / 1000.0


class CubicSetup:
    def __init__(
        self,
        grid: GridSettings,
        dynamics: DynamicsSettings,
        region: CubicGrid,
        levels: Levels,
        world: World,
    ) -> None:
        self.columns = Tiles(region, world, grid.tiles)
        self.grid, self.dynamics = grid.changed(tiles=self.columns.tiling.parts), dynamics
        self.longest_step = longest_step(region)
        self.levels = levels

        self.notes = dynamics.ignored(SpectralDynamics, CubicDynamics, "conformal-cubic")
        if grid.truncation:
            self.notes.append("grid.truncation is for the spectral cores, and is ignored.")
        if hint := self.columns.tiling.balance_hint():
            self.notes.append(hint)
        if levels.a_half.any():
            half = levels.eta_half
            half[0] = 0.0
            self.levels = Levels.from_sigma(half)
            self.notes.append(
                "This core takes sigma levels, so it uses the hybrid ones' sea-level values."
            )

    def fit_terrain(self, height: Array) -> Array:
        return height

    def build(self, state: State, seconds: int, dynamics: CubicDynamics) -> CubicCore:
        return CubicCore(self.columns, state, seconds, dynamics)
