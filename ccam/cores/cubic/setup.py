"""What a run needs to know of the conformal-cubic core before it has a state."""

from ccam.atmosphere.state import State
from ccam.config import CubicDynamics, DynamicsSettings, GridSettings, SpectralDynamics
from ccam.cores.cubic.core import CubicCore
from ccam.cores.cubic.modes import vertical_modes
from ccam.cores.cubic.nonhydrostatic.core import NonHydrostaticCore
from ccam.cores.cubic.vertical import Vertical
from ccam.errors import InputError
from ccam.grid.cubic import CubicGrid
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array
from ccam.parallel.tiles import Tiles
from ccam.parallel.world import World

_REFERENCE_TEMPERATURE = 320.0  # warm enough for the least off-centring that is chosen by default
# A finer grid holds hydraulic jumps and breaking waves, which need diffusion by roughness. On a
# coarser one it would only blunt fronts.
_MESOSCALE = 50e3
_FINEST_HYDROSTATIC = 10e3  # metres: the usual limit, below which storms and lee waves are resolved
# Sound moves the levels through the wind's shear. That term is explicit, and needs a wider margin.
_WITH_SOUND = {"off_centring": 0.1, "fast_wave_off_centring": 0.15, "reference_temperature": 380.0}


def longest_step(grid: CubicGrid) -> float:
    """Allow 20 seconds for each kilometre of the fine panel's spacing."""
    return 20.0 * grid.resolution / 1000.0


def resolves_storms(grid: CubicGrid) -> bool:
    return round(grid.resolution) < _FINEST_HYDROSTATIC


def _with_defaults(dynamics: DynamicsSettings, grid: CubicGrid) -> DynamicsSettings:
    given = dynamics.model_fields_set
    if not dynamics.hydrostatic and grid.resolution < _MESOSCALE:
        dynamics = dynamics.changed(**{k: v for k, v in _WITH_SOUND.items() if k not in given})
    elif not given & {"off_centring", "reference_temperature"}:
        dynamics = dynamics.changed(reference_temperature=_REFERENCE_TEMPERATURE)
    # Zero for the main coefficients means none at all, unless the further ones are asked for.
    unwanted = {"divergence_sponge"} if dynamics.sponge == 0.0 else set()
    unwanted |= {"sixth_order_diffusion"} if dynamics.diffusion == 0.0 else set()
    unwanted |= {"terrain_diffusion"} if dynamics.roughness_diffusion == 0.0 else set()
    dynamics = dynamics.changed(**dict.fromkeys(unwanted - given, 0.0))
    if "roughness_diffusion" not in given:
        dynamics = dynamics.changed(roughness_diffusion=_faded(dynamics.roughness_diffusion, grid))
    return dynamics


def _with_equations(dynamics: DynamicsSettings, grid: CubicGrid) -> DynamicsSettings:
    can_accelerate = dynamics.terrain_interpolation == "none"
    if dynamics.hydrostatic is None:
        dynamics = dynamics.changed(hydrostatic=not (resolves_storms(grid) and can_accelerate))
    if not (dynamics.hydrostatic or can_accelerate):
        raise InputError(
            'dynamics.hydrostatic = false needs dynamics.terrain_interpolation = "none", which '
            "gives the vertical wind at the ground."
        )
    if dynamics.hydrostatic and dynamics.lid:
        raise InputError("dynamics.lid needs dynamics.hydrostatic = false.")
    return dynamics


def beside_mountain_drag(dynamics: DynamicsSettings, grid: CubicGrid) -> DynamicsSettings:
    """On a coarse grid, diffusion by steep slopes only stands in for a drag scheme.

    It also stops the storms that carry heat on to the ice sheets.
    """
    if "terrain_diffusion" in dynamics.model_fields_set or dynamics.roughness_diffusion == 0.0:
        return dynamics
    return dynamics.changed(terrain_diffusion=_faded(dynamics.terrain_diffusion, grid))


def _faded(coefficient: float, grid: CubicGrid) -> float:
    return round(coefficient * min(1.0, _MESOSCALE / grid.resolution) ** 2, 3)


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
        self.grid = grid.changed(tiles=self.columns.tiling.parts)
        self.dynamics = _with_defaults(_with_equations(dynamics, region), region)
        vertical = Vertical.of(levels, dynamics.height_integral)
        world.on_root(lambda: vertical_modes(vertical, _REFERENCE_TEMPERATURE))  # may refuse them
        self.longest_step = longest_step(region)
        self.levels = levels

        self.notes = dynamics.ignored(SpectralDynamics, CubicDynamics, "conformal-cubic")
        if grid.truncation:
            self.notes.append("grid.truncation is for the spectral cores, and is ignored.")
        if hint := self.columns.tiling.balance_hint():
            self.notes.append(hint)

    def fit_terrain(self, height: Array) -> Array:
        return height

    def build(self, state: State, seconds: int, dynamics: CubicDynamics) -> CubicCore:
        core = CubicCore if dynamics.hydrostatic else NonHydrostaticCore
        return core(self.columns, state, seconds, dynamics)
