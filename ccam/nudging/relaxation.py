"""Nudging as a process (McGregor 2005, section 11)."""

import math

import numpy as np

from ccam.atmosphere.clock import Clock, format_duration
from ccam.atmosphere.process import Cost, Process
from ccam.atmosphere.sources import Sources
from ccam.atmosphere.state import HUMIDITY, State
from ccam.config import NudgingSettings
from ccam.constants import DAY, RADIUS
from ccam.errors import InputError
from ccam.grid.cubic import CubicGrid, mean_spacing
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array
from ccam.kernels.timers import timed

_USUAL_EFOLDING = {"global": 2 * DAY, "far-field": DAY, "scale-selective": None}
_LONGEST_USUAL_CUTOFF = 1.5e6  # three spacings of the coarsest hosts, which still resolve it
_RAMP = 0.05  # the sigma over which nudging fades in at each end of its range


def resolve_nudging(
    settings: NudgingSettings, region: CubicGrid, levels: Levels, step: int
) -> NudgingSettings:
    """Fill in the defaults that depend on the method, the grid and the step."""
    if not level_weights(levels.eta, settings.sigma_range).any():
        raise InputError("nudging.sigma_range holds no model level. Widen it.")
    filtered = settings.method == "scale-selective"
    every = settings.every or (step * max(1, 3600 // step) if filtered else step)
    if every % step:
        raise InputError(
            f"nudging.every = {format_duration(every)} is not a whole number of "
            f"{format_duration(step)} steps. Change it or time.step."
        )
    panel_width = (
        min(mean_spacing(1) / region.stretch, _LONGEST_USUAL_CUTOFF) * region.radius / RADIUS
    )
    return settings.model_copy(
        update={
            "every": every,
            "efolding": settings.efolding or _USUAL_EFOLDING[settings.method],
            "length_km": settings.length_km
            or (max(1, round(panel_width / 1000)) if filtered else None),
        }
    )


class Nudging(Process):
    cost = Cost(nanoseconds=30, fields=16)

    def __init__(
        self, settings: NudgingSettings, state: State, clock: Clock, sources: Sources
    ) -> None:
        super().__init__(settings, state, clock, sources)
        assert settings.every is not None and sources.host is not None
        columns = state.columns
        self._host, self._variables, self._every = sources.host, settings.variables, settings.every
        self._filter = None
        if settings.length_km:
            from ccam.nudging.filter import LowPass

            self._filter = LowPass(columns, 1000.0 * settings.length_km)

        by_level = level_weights(state.levels.eta, settings.sigma_range)
        self._levels = slice(*(np.flatnonzero(by_level)[[0, -1]] + [0, 1]))
        by_column = np.ones(columns.size)
        if settings.method == "far-field":
            by_column = far_field_weights(sources.region, columns.position)

        def share(weights: Array) -> Array:
            """Return how much of the difference one application removes: (186)."""
            return (
                -np.expm1(-weights * self._every / settings.efolding)
                if settings.efolding
                else weights
            )

        self._share = share(by_column[:, None] * by_level[self._levels])
        self._surface_share = share(by_column)

    @timed("nudging")
    def apply(self, state: State, clock: Clock) -> None:
        if not clock.is_due(self._every):
            return
        host, levels = self._host.at(clock.now), np.s_[:, self._levels]
        if "wind" in self._variables:
            gap = (host["ua"][levels] - state.u[levels], host["va"][levels] - state.v[levels])
            eastward, northward = self._filter.wind(*gap) if self._filter else gap
            state.u[levels] += self._share * eastward
            state.v[levels] += self._share * northward
        if "temperature" in self._variables:
            temperature = state.temperature[levels]
            temperature += self._share * self._smooth(host["ta"][levels] - temperature)
        if "humidity" in self._variables:
            humidity = state.tracers[HUMIDITY][levels]
            humidity += np.maximum(
                self._share * self._smooth(host["hus"][levels] - humidity), -humidity
            )
        if "pressure" in self._variables:
            self._nudge_pressure(state, host["ps"])

    def _smooth(self, gap: Array) -> Array:
        return self._filter.scalar(gap) if self._filter else gap

    def _nudge_pressure(self, state: State, host: Array) -> None:
        """Move mass about without changing its total, which in a host wanders."""
        reach = self._surface_share * state.surface_pressure
        change = reach * self._smooth(np.log(host / state.surface_pressure)[:, None])[:, 0]
        added, room = state.columns.integral(np.stack([change, reach], axis=1))
        state.surface_pressure += change - reach * (added / room)


def level_weights(sigma: Array, bounds: tuple[float, float]) -> Array:
    """Return 1 within the range, fading to 0 at each end but the ground and the model's top."""
    top, bottom = sorted(bounds)
    ramp = min(_RAMP, 0.5 * (bottom - top))
    from_top = (sigma - top) / min(ramp, top) if top > 0.0 else math.inf
    from_bottom = (bottom - sigma) / ramp if bottom < 1.0 else math.inf
    return np.clip(np.minimum(from_top, from_bottom) + 0.0 * sigma, 0.0, 1.0)


def far_field_weights(region: CubicGrid, points: Array) -> Array:
    """Return 0 on panel 1 and the inner halves of its neighbours, rising to 1 on the far panel."""
    panel, x, y = region.locate(points)
    outward = np.choose(panel, [region.n - y, 0.0, x, x, region.n, region.n - y]) / region.n
    return np.clip(2.0 * outward - 1.0, 0.0, 1.0)
