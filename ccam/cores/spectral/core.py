"""One step of a spectral model."""

import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.state import Kept, State
from ccam.config import SpectralDynamics
from ccam.constants import P0
from ccam.cores.spectral import spectra
from ccam.cores.spectral.diffusion import Diffusion
from ccam.cores.spectral.fields import ANALYSED, PREDICTED, SURFACE, SYNTHESISED, Weather
from ccam.cores.spectral.fixers import TracerFixer
from ccam.cores.spectral.grid_space import Friction, GridSpace
from ccam.cores.spectral.semi_implicit import SemiImplicit
from ccam.cores.spectral.transform import Transform
from ccam.cores.spectral.transport import Transport
from ccam.kernels.arrays import aligned_zeros
from ccam.kernels.timers import timed


class SpectralCore:
    """Leapfrog in time. The state holds the newest level, and this holds it and the one before."""

    def __init__(
        self,
        transform: Transform,
        flux_form: bool,
        state: State,
        seconds: int,
        settings: SpectralDynamics,
    ) -> None:
        self._transform, self._harmonics, bands = transform, transform.harmonics, transform.bands
        self._seconds, self._filter, self._count = seconds, settings.time_filter, state.levels.count
        self._grid = GridSpace(transform, state, flux_form, settings.reference_temperature)
        depth, dtype = self._grid.depth, transform.dtype
        self._implicit = SemiImplicit(
            transform, state.levels, depth, settings.reference_temperature
        )
        self._diffusion = Diffusion(transform, state.levels, depth, seconds, settings)
        self._transport = Transport(bands, state.levels, len(state.tracers), dtype)
        self._tracer_fixer = TracerFixer(bands, state.levels, len(state.tracers))
        self.mass_correction = 0.0

        self._new = transform.coefficients(PREDICTED * depth + SURFACE)
        self._lost = transform.coefficients(2 * depth)
        self._levels = aligned_zeros((2, *self._new.shape))  # old and now
        self._forces = transform.coefficients(ANALYSED * depth + SURFACE)
        self._outgoing = transform.coefficients(SYNTHESISED * depth + SURFACE, dtype)
        self._weather, self._spare = (Weather.blank(bands.size, depth, dtype) for _ in range(2))

        self._grid.analyse_change(None, state, self._new)
        spectra.add_change(self._harmonics, self._new, self._levels)
        self._new[:] = self._levels[1]
        self._to_grid(state, Friction(0.0, *np.zeros((3, depth), dtype)))
        state.surface_pressure[:] = self._weather.surface_pressure

    @timed("coefficients")
    def step(self, state: State, clock: Clock) -> None:
        # The first step is a forward one, from the only level that there is.
        seconds, start = self._seconds * (2 if clock.elapsed else 1), self._weather

        self._take_forcing(state)
        survey = self._grid.analyse_forces(start, state, self._forces)
        spectra.find_tendency(self._harmonics, self._forces, self._new)
        self._implicit.advance(self._levels, seconds, self._new)
        friction = self._diffusion.apply(self._new, seconds, clock.elapsed, survey, self._lost)
        self._to_grid(state, friction)
        self._fix_mass(state)
        if state.tracers:
            advected = self._transport.advect(
                state.tracers.stack, start, self._weather, self._seconds
            )
            self._tracer_fixer.apply(state, self._weather.surface_pressure, advected)
        state.surface_pressure[:] = self._weather.surface_pressure
        spectra.move_on(self._filter if clock.elapsed else 0.0, self._new, self._levels)

    def transport(self, state: State, clock: Clock) -> None:
        flow, levels = self._spare, np.s_[:, : self._count]
        flow.u[levels], flow.v[levels], flow.descent[:] = state.u, state.v, 0.0
        flow.surface_pressure[:] = state.surface_pressure
        advected = self._transport.advect(state.tracers.stack, flow, flow, self._seconds)
        self._tracer_fixer.apply(state, state.surface_pressure, advected)

    def memory(self) -> dict[str, Kept]:
        bands, harmonics, depth = self._transform.bands, self._harmonics, self._grid.depth
        numbers = harmonics.order * (bands.grid.truncation.k + 2) + harmonics.degree
        kept = {
            name: Kept(bands.cells, field[:, : self._count] if field.ndim > 1 else field)
            for name, field in self._weather._asdict().items()
        }
        for time, level in zip(("old", "now"), self._levels, strict=True):
            for place, name in enumerate(("vorticity", "divergence", "temperature")):
                kept[f"{time}_{name}"] = Kept(
                    numbers, level[..., place * depth :][..., : self._count]
                )
            kept[f"{time}_pressure"] = Kept(numbers, level[..., PREDICTED * depth])
        return kept

    def _take_forcing(self, state: State) -> None:
        """Give both levels the changes that physics and nudging made.

        Changing only one would feed the leapfrog's computational mode.
        """
        if self._grid.analyse_change(self._weather, state, self._new):
            spectra.add_change(self._harmonics, self._new, self._levels)

    def _to_grid(self, state: State, friction: Friction) -> None:
        start, self._weather, self._spare = self._weather, self._spare, self._weather
        spectra.for_the_grid(self._harmonics, self._new, self._lost, self._outgoing)
        self._grid.synthesise(self._outgoing, start, friction, self._weather, state)

    @timed("fixers")
    def _fix_mass(self, state: State) -> None:
        """Scale surface pressure to keep its total, (3.d.4). With water kept, so is dry mass.

        The flux form needs this only for the round-off of float32.
        """
        flux_form, ps = self._grid.equations.flux_form, self._weather.surface_pressure
        if flux_form and self._transform.dtype == np.float64:
            return
        before, after = state.columns.mean(state.surface_pressure), state.columns.mean(ps)
        ps *= before / after
        if len(self._new) and self._harmonics.degree[0] == 0:
            shift = (before - after) / P0 if flux_form else np.log(before / after)
            self._new[0, 0, PREDICTED * self._grid.depth] += np.sqrt(2.0) * shift
        self.mass_correction += after - before
