"""One step of the conformal-cubic model."""

import numpy as np

from ccam.arrays import Array
from ccam.clock import Clock
from ccam.config import CubicDynamics
from ccam.constants import P0
from ccam.cores import Kept
from ccam.cores.cubic.departure import Trajectories
from ccam.cores.cubic.differences import Differences
from ccam.cores.cubic.diffusion import Diffusion
from ccam.cores.cubic.explicit import ExplicitTerms
from ccam.cores.cubic.flow import Flow
from ccam.cores.cubic.geometry import measure
from ccam.cores.cubic.implicit import ImplicitStep
from ccam.cores.cubic.vertical import Vertical
from ccam.cores.fixers import fix_mass, fix_tracers
from ccam.parallel.tiles import Tiles
from ccam.state import State

# Weights of the winds at τ, τ - 1 and τ - 2 in the wind at τ + ½: section 10.1 and (64).
_SECOND_STEP = np.array([3.0, -1.0, 0.0]) / 2.0
_LATER_STEPS = np.array([15.0, -10.0, 3.0]) / 8.0


class CubicCore:
    def __init__(self, tiles: Tiles, state: State, seconds: int, settings: CubicDynamics) -> None:
        self._tiles, self._seconds, self._settings = tiles, seconds, settings
        differences = Differences(tiles)
        geometry, vertical = measure(tiles, differences), Vertical.of(state.levels)
        levels, dtype = state.levels.count, state.u.dtype
        self._operators = (tiles, geometry, vertical, differences)

        self._trajectories = Trajectories(tiles, geometry, levels, dtype, settings.departure)
        self._explicit = ExplicitTerms(*self._operators, state, settings)
        self._implicit = ImplicitStep(*self._operators, seconds, dtype, settings)
        self._diffusion = Diffusion(tiles, geometry, vertical, seconds, dtype, settings)

        self._flow = Flow.of(state)._replace(omega_over_p=state.omega_over_p)
        self._winds = np.stack([self._flow.wind] * 3)  # step n starts from entry n mod 3
        self._implicit.diagnose(self._flow)
        self.mass_correction = 0.0

    def step(self, state: State, clock: Clock) -> None:
        number = clock.elapsed // self._seconds
        old = self._flow._replace(wind=self._winds[number % 3])
        new = self._flow._replace(wind=self._winds[(number + 1) % 3])

        self._trajectories.trace(*self._mid_step_wind(state, old, number), self._seconds, number)
        right = self._explicit.right_sides(old, state, self._trajectories, self._implicit.weights)
        self._implicit.solve(right, old, new)
        self._diffusion.apply(new, state.surface_height)
        self._conserve(state, new, right.tracers)

        state.u[:], state.v[:] = new.wind
        state.temperature[:] = new.temperature

    def memory(self) -> dict[str, Kept]:
        flow = self._flow._replace(wind=np.moveaxis(self._winds, 2, 0))
        arrays = {**flow._asdict(), "helmholtz_guess": self._implicit.solution[: self._tiles.size]}
        return {name: Kept(self._tiles.cells, values) for name, values in arrays.items()}

    def _mid_step_wind(self, state: State, old: Flow, number: int) -> tuple[Array, Array]:
        """Return winds, and the weights that make of them the wind half a step ahead."""
        if number == 0:
            return self._trial_half_step(state, old).wind[None], np.ones(1)
        weights = _SECOND_STEP if number == 1 else _LATER_STEPS
        return self._winds, weights[(number - np.arange(3)) % 3]

    def _trial_half_step(self, state: State, old: Flow) -> Flow:
        """Stand in for the earlier winds that the first step lacks (section 10.1)."""
        seconds, trial = 0.5 * self._seconds, Flow.of(state)
        implicit = ImplicitStep(*self._operators, seconds, state.u.dtype, self._settings)
        self._trajectories.trace(old.wind[None], np.ones(1), seconds, 0)
        right = self._explicit.right_sides(old, state, self._trajectories, implicit.weights)
        implicit.solve(right, old, trial)
        return trial

    def _conserve(self, state: State, new: Flow, advected: Array) -> None:
        """Give the state its new pressure and tracers, with the same masses as before."""
        old_ps, new_ps = state.surface_pressure, P0 * np.exp(new.log_ps)
        self.mass_correction += fix_mass(self._tiles, old_ps, new_ps)
        fix_tracers(self._tiles, state.levels, old_ps, new_ps, state.tracers.stack, advected)
        state.surface_pressure[:] = new_ps
        new.log_ps[:] = np.log(new_ps / P0)
