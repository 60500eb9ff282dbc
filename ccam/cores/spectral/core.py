"""One step of a spectral model."""

import numpy as np

from ccam.arrays import Array
from ccam.clock import Clock
from ccam.config import SpectralDynamics
from ccam.constants import CP_DRY, CP_VAPOUR
from ccam.cores import Kept
from ccam.cores.spectral.diffusion import Diffusion
from ccam.cores.spectral.fields import Equations, Layers, Spectra, Weather
from ccam.cores.spectral.fixers import conserve_tracers
from ccam.cores.spectral.semi_implicit import SemiImplicit
from ccam.cores.spectral.transform import Transform
from ccam.cores.spectral.transport import Transport
from ccam.state import HUMIDITY, State


class SpectralCore:
    """Leapfrog in time. The state holds the newest level, and this holds it and the one before."""

    def __init__(
        self,
        transform: Transform,
        equations: Equations,
        state: State,
        seconds: int,
        settings: SpectralDynamics,
    ) -> None:
        self._transform, self._equations, self._seconds = transform, equations, seconds
        self._layers, self._filter = Layers.of(state.levels), settings.time_filter
        self._implicit = SemiImplicit(transform, self._layers, settings.reference_temperature)
        self._diffusion = Diffusion(transform, self._layers, seconds, settings)
        self._transport = Transport(transform.bands, self._layers)
        self.mass_correction = 0.0

        state.surface_height[:] = transform.truncate(state.surface_height)
        self._now = self._analyse(equations.variables(*_prognostic(state)))
        self._old = Spectra._make(part.copy() for part in self._now)
        self._weather, _ = self._synthesise(self._now)
        self._publish(state)

    def step(self, state: State, clock: Clock) -> None:
        # The first step is a forward one, from the only level that there is.
        seconds = self._seconds * (2 if clock.elapsed else 1)
        start, now = self._weather, self._now
        old, forced = self._take_forcing(state)

        new = self._implicit.advance(old, now, self._tendency(state), seconds)
        self._now, self._weather = self._diffuse(new, state, seconds, clock.elapsed)
        self._fix_mass(state)
        if state.tracers:
            advected = self._transport.advect(
                state.tracers.stack, start, self._weather, self._seconds
            )
            conserve_tracers(state, self._layers.eta, self._weather.surface_pressure, advected)

        weight = self._filter if clock.elapsed else 0.0
        levels = zip(old, forced, self._now, strict=True)
        self._old = Spectra._make(b + weight * (a - 2.0 * b + c) for a, b, c in levels)
        self._publish(state)

    def memory(self) -> dict[str, Kept]:
        transform = self._transform
        harmonics = transform.order * (transform.bands.grid.truncation.k + 2) + transform.degree
        kept = {
            name: Kept(transform.bands.cells, field)
            for name, field in self._weather._asdict().items()
        }
        for time, spectra in (("old", self._old), ("now", self._now)):
            kept |= {
                f"{time}_{name}": Kept(harmonics, part) for name, part in spectra._asdict().items()
            }
        return kept

    def _take_forcing(self, state: State) -> tuple[Spectra, Spectra]:
        """Return both levels with the changes that physics and nudging made.

        Changing only one would feed the leapfrog's computational mode.
        """
        given = _prognostic(state)
        own = [
            mine.astype(theirs.dtype, copy=False)
            for mine, theirs in zip(self._weather, given, strict=False)
        ]
        changed = not all(map(np.array_equal, given, own))
        if not state.columns.world.maximum(np.array([changed]))[0]:
            return self._old, self._now
        after, before = (self._equations.variables(*fields) for fields in (given, own))
        change = self._analyse([a - b for a, b in zip(after, before, strict=True)])
        old, now = (Spectra._make(map(np.add, level, change)) for level in (self._old, self._now))
        return old, now

    def _tendency(self, state: State) -> Spectra:
        transform, humidity = self._transform, state.tracers.get(HUMIDITY, state.u[:0])
        forces = self._equations.forces(self._weather, humidity, state.surface_height)
        east, north, energy, heat_east, heat_north, warming, filling = transform.analyse(*forces)
        return Spectra(
            transform.curl(east, north),
            transform.divergence(east, north)
            + transform.kept * transform.wavenumber_squared * energy,
            transform.kept * warming - transform.divergence(heat_east, heat_north),
            transform.kept * filling,
        )

    def _diffuse(
        self, new: Spectra, state: State, seconds: int, elapsed: int
    ) -> tuple[Spectra, Weather]:
        """Diffuse, and bring the result to the grid with the heating of (3.b.60)-(3.b.62).

        The global mean of the correction to pressure surfaces is made at once, and the rest on
        the grid, with the frictional heating, in the next step.
        """
        columns, start, diffusion = state.columns, self._weather, self._diffusion
        speeds = np.sqrt(columns.maximum(start.u**2 + start.v**2))
        imprint = self._equations.imprint(start)
        mean_imprint = columns.mean(imprint)
        smooth = diffusion.apply(new, seconds, elapsed, speeds, mean_imprint)

        squared = self._transform.wavenumber_squared
        lost = self._transform.wind(
            new.vorticity - smooth.vorticity, new.divergence - smooth.divergence
        )
        weather, (lost_u, lost_v, second, fourth) = self._synthesise(
            smooth, *lost, squared * new.pressure, squared**2 * new.pressure
        )
        humidity = state.tracers.get(HUMIDITY, 0.0)
        friction = (start.u * lost_u + start.v * lost_v) * (self._transform.secant / seconds)
        weather.heating[:] = friction / (CP_DRY + (CP_VAPOUR - CP_DRY) * humidity)
        weather.heating[:] += (imprint - mean_imprint) * (
            diffusion.k2 * second + diffusion.k4 * fourth
        )
        return smooth, weather

    def _fix_mass(self, state: State) -> None:
        """Scale surface pressure to keep its total, (3.d.4). With water kept, so is dry mass."""
        if self._equations.conserves_mass:
            return
        before, after = state.columns.mean(
            np.stack([state.surface_pressure, self._weather.surface_pressure], 1)
        )
        self._weather.surface_pressure[:] *= before / after
        self._now.pressure[self._transform.degree == 0] += np.sqrt(2.0) * np.log(before / after)
        self.mass_correction += after - before

    def _analyse(self, variables: list[Array]) -> Spectra:
        transform, (u, v, temperature, pressure) = self._transform, variables
        u, v, temperature, pressure = transform.analyse(
            transform.secant * u, transform.secant * v, temperature, pressure
        )
        return Spectra(
            transform.curl(u, v),
            transform.divergence(u, v),
            transform.kept * temperature,
            transform.kept * pressure,
        )

    def _synthesise(self, spectra: Spectra, *extras: Array) -> tuple[Weather, list[Array]]:
        """Return a level on the grid, and any other fields that can share its transform."""
        transform = self._transform
        wind, slope = transform.wind(*spectra[:2]), np.hstack(transform.gradient(spectra.pressure))
        u, v, vorticity, divergence, temperature, pressure, slope, *others = transform.synthesise(
            *wind, *spectra, slope, *extras
        )
        for field in (u, v, slope):
            field *= transform.secant
        weather = Weather(
            *self._equations.weather([u, v, temperature, pressure]),
            vorticity,
            divergence,
            slope,
            descent=np.empty((len(u), u.shape[1] + 1)),
            omega_over_p=np.empty_like(u),
            heating=np.zeros_like(u),
        )
        self._equations.find_vertical_motion(weather)
        return weather, others

    def _publish(self, state: State) -> None:
        for field, values in zip(_prognostic(state), self._weather, strict=False):
            field[:] = values
        state.omega_over_p[:] = self._weather.omega_over_p


def _prognostic(state: State) -> tuple[Array, Array, Array, Array]:
    return state.u, state.v, state.temperature, state.surface_pressure
