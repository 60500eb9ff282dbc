"""What a run needs to know of a spectral core before it has a state."""

import numpy as np

from ccam.atmosphere.state import State
from ccam.config import (
    USUAL_TRUNCATION,
    CubicDynamics,
    DynamicsSettings,
    GridSettings,
    SpectralDynamics,
)
from ccam.constants import RADIUS
from ccam.cores.spectral.core import SpectralCore
from ccam.cores.spectral.diffusion import usual_k4
from ccam.cores.spectral.transform import Transform
from ccam.errors import InputError
from ccam.grid.gaussian import GaussianGrid
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array
from ccam.parallel.bands import Bands
from ccam.parallel.world import World

_STEP_TIMES_WAVENUMBER = 51_000  # 20 minutes at T42, which carries winds of 125 m/s


class SpectralSetup:
    def __init__(
        self,
        core: str,
        precision: str,
        grid: GridSettings,
        dynamics: DynamicsSettings,
        radius: float,
        levels: Levels,
        world: World,
    ) -> None:
        if dynamics.hydrostatic is False:
            raise InputError(
                f"dynamics.hydrostatic = false: the {core} core is hydrostatic only. "
                'Use core = "conformal-cubic".'
            )
        truncation = grid.truncation or USUAL_TRUNCATION
        k4 = usual_k4(truncation, radius) if dynamics.k4 is None else dynamics.k4
        k2 = dynamics.k2 * (1.0 if "k2" in dynamics.model_fields_set else radius / RADIUS)
        self.grid = grid.changed(truncation=truncation)
        self.dynamics = dynamics.changed(k4=k4, k2=k2, hydrostatic=True)
        self._flux_form = core == "csiro9"
        self.columns = Bands(world.on_root(lambda: GaussianGrid.of(truncation, radius)), world)
        self.longest_step = (
            _STEP_TIMES_WAVENUMBER / max(truncation.m, truncation.n) * radius / RADIUS
        )
        self._transform = Transform(self.columns, np.dtype(precision))

        # E1 and E3: CSIRO-9 conserves energy only with each level midway between its interfaces.
        centred = Levels.from_interfaces(levels.a_half, levels.b_half)
        self.levels = centred if self._flux_form else levels
        self.notes = dynamics.ignored(CubicDynamics, SpectralDynamics, core)
        if world.size > (most := min(truncation.m + 1, truncation.latitudes // 2)):
            self.notes.append(f"{truncation} has work for only {most} ranks.")

    def fit_terrain(self, height: Array) -> Array:
        return self._transform.truncate(height)

    def build(self, state: State, seconds: int, dynamics: SpectralDynamics) -> SpectralCore:
        return SpectralCore(self._transform, self._flux_form, state, seconds, dynamics)
