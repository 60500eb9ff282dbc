"""One step of the conformal-cubic model."""

import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.state import Kept, State
from ccam.config import CubicDynamics
from ccam.constants import P0
from ccam.cores.cubic.diffusion import Diffusion
from ccam.cores.cubic.explicit import ExplicitTerms, Fixed
from ccam.cores.cubic.extrapolation import Extrapolation
from ccam.cores.cubic.flow import Flow
from ccam.cores.cubic.implicit import ImplicitStep
from ccam.cores.cubic.operators import Operators
from ccam.cores.cubic.pressure_gradient import PressureGradient
from ccam.cores.cubic.terrain import steepness
from ccam.cores.cubic.tracer_transport import TracerTransport
from ccam.cores.cubic.trajectories import Trajectories
from ccam.cores.cubic.vertical_advection import Interfaces
from ccam.cores.cubic.workspace import Workspace
from ccam.cores.fixers import Fixers
from ccam.kernels.arrays import Array, aligned_zeros
from ccam.kernels.timers import timed
from ccam.parallel.tiles import Tiles

# Weights of the winds at τ, τ - 1 and τ - 2 in the wind at τ + ½: section 10.1 and (64).
_EXTRAPOLATION = np.array([[0.0, 1.0, 0.0], [3 / 2, -1 / 2, 0.0], [15 / 8, -10 / 8, 3 / 8]])


class CubicCore:
    _EXTRAS = 0  # fields that are carried besides the hydrostatic ones

    def __init__(self, tiles: Tiles, state: State, seconds: int, settings: CubicDynamics) -> None:
        self._tiles, self._seconds, self._settings = tiles, seconds, settings
        self._levels = levels = state.levels.count
        self._operators = Operators.of(tiles, state, settings)
        *_, geometry, vertical, terrain = self._operators
        passengers = len(state.tracers) + (not terrain.is_eulerian)
        self._work = work = Workspace(tiles, levels, self._EXTRAS, passengers, state.u.dtype)

        self._fixers = Fixers(tiles)
        self._tracers = TracerTransport(tiles, state)
        self._trajectories = Trajectories(
            tiles, geometry, work.displacement, levels, settings.departure
        )
        self._gradient = self._new_gradient()
        self._extrapolation = Extrapolation.of(steepness(terrain, seconds), work.temperature_side)
        interfaces = Interfaces.of(
            vertical, settings.limiter, state.u.dtype, settings.end_lapse_rates
        )
        fixed = Fixed(geometry, terrain, interfaces)
        self._explicit = ExplicitTerms(
            fixed, self._trajectories, self._extrapolation, self._tracers, work, settings
        )
        self._implicit = self._new_implicit_step(seconds)
        self._diffusion = Diffusion(self._operators, work, seconds, settings)
        self._displacement_halo = tiles.wide_halo.exchange(work.displacement)
        self._carried_halo = tiles.wide_halo.exchange(work.carried)
        self._new_ps = np.empty(tiles.size)
        self.mass_correction = 0.0

        # Step n starts from wind n mod 3.
        self._winds = aligned_zeros((3, 2, *work.temperature_side.shape), state.u.dtype)
        self._winds[0, 0, :, :levels], self._winds[0, 1, :, :levels] = state.u, state.v
        self._flow = Flow.of(state, self._winds[0])._replace(omega_over_p=state.omega_over_p)
        self._implicit.diagnose(self._flow)

    def step(self, state: State, clock: Clock) -> None:
        number = clock.elapsed // self._seconds
        old = self._flow._replace(wind=self._winds[number % 3])
        new = self._flow._replace(wind=self._winds[(number + 1) % 3])
        if number == 0:
            self._trial_half_step(state, old)
        weights = _EXTRAPOLATION[min(number, 2), (number - np.arange(3)) % 3]

        self._advance(state, old, new, self._implicit, self._seconds * weights, number)
        self._diffusion.apply(new, state)
        self._fix_mass(state, new)

    def transport(self, state: State, clock: Clock) -> None:
        number, flow, work = clock.elapsed // self._seconds, self._flow, self._work
        flow.wind[0, :, : self._levels], flow.wind[1, :, : self._levels] = state.u, state.v
        flow.eta_dot[:] = work.pressure_gradient[:] = 0.0
        self._trajectories.set_wind(
            self._winds, np.array([self._seconds, 0.0, 0.0]), 0, self._extrapolation.fraction
        )
        self._explicit.depart(flow, state, self._implicit.weights, number)
        self._displacement_halo.run()
        self._carried_halo.run()
        self._trajectories.trace(number)
        self._explicit.arrive(flow, self._implicit.weights, number)
        self._tracers.finish(state, state.surface_pressure)

    def memory(self) -> dict[str, Kept]:
        flow, levels = self._flow, np.s_[..., : self._levels]
        arrays = {
            "wind": np.moveaxis(self._winds, 2, 0)[levels],
            "temperature": flow.temperature[levels],
            "log_ps": flow.log_ps,
            "log_ps_rate": flow.log_ps_rate[levels],
            "sigma_dot": flow.eta_dot[levels],
            "explicit_terms": self._extrapolation.earlier[levels],
            "helmholtz_guess": self._implicit.solver.solution.swapaxes(0, 1)[: self._tiles.size],
        }
        newer = {"terrain_rate": flow.terrain_rate[levels], "divergence": flow.divergence[levels]}
        return {
            name: Kept(self._tiles.cells, values, since=2 if name in newer else 1)
            for name, values in (arrays | newer).items()
        }

    def _new_gradient(self) -> PressureGradient:
        return PressureGradient(self._operators, self._work)

    def _new_implicit_step(self, seconds: float) -> ImplicitStep:
        return ImplicitStep(self._operators, self._work, seconds, self._settings)

    def _advance(
        self, state: State, old: Flow, new: Flow, implicit: ImplicitStep, follow: Array, number: int
    ) -> None:
        """Take the adiabatic step. `follow` gives the seconds for which each wind is followed.

        Each halo is in flight during work that does not need it.
        """
        self._trajectories.set_wind(self._winds, follow, number % 3, self._extrapolation.fraction)
        with self._displacement_halo:
            self._gradient.find(old, state)
            implicit.prepare(old, state)
            self._explicit.depart(old, state, implicit.weights, number)
        with self._carried_halo:
            self._trajectories.trace(number)
        self._explicit.arrive(old, implicit.weights, number)
        implicit.solve(self._explicit.right, old, new)

    def _trial_half_step(self, state: State, old: Flow) -> None:
        """Stand in for the earlier winds that the first step lacks (section 10.1)."""
        seconds, trial = 0.5 * self._seconds, Flow.of(state, self._winds[2])
        implicit = self._new_implicit_step(seconds)
        self._advance(state, old, trial, implicit, np.array([seconds, 0.0, 0.0]), 0)
        implicit.give_wind(trial)

    @timed("fixers")
    def _fix_mass(self, state: State, new: Flow) -> None:
        """Give the state its new pressure and tracers, with the same masses as before."""
        old_ps, new_ps = state.surface_pressure, self._new_ps
        np.multiply(P0, np.exp(new.log_ps, out=new_ps), out=new_ps)
        self.mass_correction += self._fixers.fix_mass(old_ps, new_ps)
        self._tracers.finish(state, new_ps)
        state.surface_pressure[:] = new_ps
        np.log(np.divide(new_ps, P0, out=new_ps), out=new.log_ps)
