"""One step of a spectral model."""

import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.state import Kept, State
from ccam.config import SpectralDynamics
from ccam.constants import P0
from ccam.cores.spectral import spectra
from ccam.cores.spectral.diffusion import Applied, Diffusion
from ccam.cores.spectral.equations import FluxForm
from ccam.cores.spectral.fields import Equations, GridFields, tabulate_layers
from ccam.cores.spectral.forcing import analyse_forcing
from ccam.cores.spectral.grid_space import GridSpace
from ccam.cores.spectral.semi_implicit import SemiImplicit
from ccam.cores.spectral.slots import (
    SURFACE_SLOTS,
    Forcing,
    Prognostic,
    Synthesised,
    Term,
    slot_count,
)
from ccam.cores.spectral.transform import Transform
from ccam.cores.spectral.transport import Transport
from ccam.cores.tracer_fixer import TracerFixer
from ccam.kernels.timers import timed

_IN_CHECKPOINTS = {"vertical_mass_flux": "descent", "diffusive_heating": "heating"}
_PRESSURE = -SURFACE_SLOTS  # its slot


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
        self._is_sequential = settings.coupling == "sequential"
        reference, dtype = settings.reference_temperature, transform.dtype
        layers, lat = tabulate_layers(state.levels, reference, dtype), np.radians(bands.lat)
        self._depth = depth = layers.shape[1]
        self._equations = (FluxForm if flux_form else Equations)(
            layers,
            coriolis=2.0 * state.planet.rotation * np.sin(lat),
            secant=1.0 / np.cos(lat),
            surface_geopotential=state.planet.gravity * state.surface_height,
        )
        self._grid = GridSpace(transform, self._equations, state)
        self._implicit = SemiImplicit(transform, state.levels, depth, reference)
        self._diffusion = Diffusion(transform, state.levels, depth, seconds, settings)
        self._transport = Transport(bands, state.levels, len(state.tracers), dtype)
        self._tracer_fixer = TracerFixer(state)
        self.mass_correction = 0.0

        self._old, self._now, self._new = (
            transform.coefficients(slot_count(Prognostic, depth)) for _ in range(3)
        )
        self._forcing = transform.coefficients(slot_count(Forcing, depth))
        self._terms = transform.coefficients(slot_count(Term, depth))
        self._diffused_away = transform.coefficients(2 * depth)  # vorticity and divergence
        self._synthesised = transform.coefficients(slot_count(Synthesised, depth), dtype)
        without_diffusion = slot_count(Synthesised, depth) - 2 * depth
        self._resynthesised = transform.coefficients(without_diffusion, dtype)
        self._no_diffusion = Applied(0.0, *np.zeros((3, depth), dtype))
        self._fields, self._spare_fields = (
            GridFields.of_reference_state(bands.size, layers) for _ in range(2)
        )

        # The coefficients start as the reference state's, and take the initial state as forcing.
        self._take_forcing(state)
        self._resynthesise(state)
        state.surface_pressure[:] = self._fields.surface_pressure

    @timed("coefficients")
    def step(self, state: State, clock: Clock) -> None:
        # The first step is a forward one, from the only level that there is.
        seconds = self._seconds * (2.0 if clock.elapsed else 1.0)
        start, old, now, new = self._fields, self._old, self._now, self._new

        if self._take_forcing(state) and self._is_sequential:
            self._resynthesise(state)
        survey = self._grid.analyse_terms(start, state, self._terms)
        spectra.leapfrog(self._harmonics, self._depth, self._terms, seconds, old, new)
        self._implicit.correct(old, now, new, seconds)
        applied = self._diffusion.apply(new, seconds, clock.elapsed, survey, self._diffused_away)
        self._synthesise(applied, state)
        self._fix_mass(state)
        self._carry_tracers(state, start, self._fields)
        state.surface_pressure[:] = self._fields.surface_pressure
        spectra.filter_in_time(self._filter if clock.elapsed else 0.0, old, now, new)
        self._now, self._new = new, now

    def transport(self, state: State, clock: Clock) -> None:
        flow, levels = self._spare_fields, np.s_[:, : self._count]
        flow.u[levels], flow.v[levels], flow.vertical_mass_flux[:] = state.u, state.v, 0.0
        flow.surface_pressure[:] = state.surface_pressure
        self._carry_tracers(state, flow, flow)

    def memory(self) -> dict[str, Kept]:
        bands, harmonics = self._transform.bands, self._harmonics
        numbers = harmonics.order * (bands.grid.truncation.k + 2) + harmonics.degree
        kept = {
            _IN_CHECKPOINTS.get(name, name): Kept(
                bands.cells, field[:, : self._count] if field.ndim > 1 else field
            )
            for name, field in self._fields._asdict().items()
        }
        for time, level in (("old", self._old), ("now", self._now)):
            for field in Prognostic:
                values = level[..., field * self._depth :][..., : self._count]
                kept[f"{time}_{field.name.lower()}"] = Kept(numbers, values)
            kept[f"{time}_pressure"] = Kept(numbers, level[..., _PRESSURE])
        return kept

    def _take_forcing(self, state: State) -> bool:
        """Take up the changes that physics and nudging made. Return whether there were any."""
        if not analyse_forcing(
            self._transform, self._equations, self._fields, state, self._forcing
        ):
            return False
        spectra.add_forcing(self._harmonics, self._depth, self._forcing, self._old, self._now)
        return True

    def _resynthesise(self, state: State) -> None:
        """Bring the grid up to date with the forcing, so that the nonlinear terms see it."""
        prepared, fields = self._resynthesised, self._fields
        spectra.prepare_synthesis(
            self._harmonics, self._depth, self._now, self._diffused_away, prepared
        )
        self._grid.synthesise(prepared, fields, self._no_diffusion, fields, state)

    def _synthesise(self, applied: Applied, state: State) -> None:
        """Put the new level on the grid."""
        start, self._fields, self._spare_fields = self._fields, self._spare_fields, self._fields
        prepared = self._synthesised
        spectra.prepare_synthesis(
            self._harmonics, self._depth, self._new, self._diffused_away, prepared
        )
        self._grid.synthesise(prepared, start, applied, self._fields, state)

    def _carry_tracers(self, state: State, start: GridFields, end: GridFields) -> None:
        if state.tracers:
            advected = self._transport.advect(state.tracers.stack, start, end, self._seconds)
            self._tracer_fixer.apply(state, end.surface_pressure, advected)

    @timed("fixers")
    def _fix_mass(self, state: State) -> None:
        """The mass fixer scales surface pressure: (3.d.4). With water kept, so is dry mass.

        The flux form needs this only for the round-off of float32.
        """
        flux_form, ps = isinstance(self._equations, FluxForm), self._fields.surface_pressure
        if flux_form and self._transform.dtype == np.float64:
            return
        before, after = state.columns.mean(state.surface_pressure), state.columns.mean(ps)
        ps *= before / after
        if len(self._new) and self._harmonics.degree[0] == 0:
            shift = (before - after) / P0 if flux_form else np.log(before / after)
            self._new[0, 0, _PRESSURE] += np.sqrt(2.0) * shift
        self.mass_correction += after - before
