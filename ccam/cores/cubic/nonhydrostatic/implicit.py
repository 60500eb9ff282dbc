"""The semi-implicit step, with sound waves as well as gravity waves.

Each column is solved for w and Q twice: before the Helmholtz equations, to learn the pressure that
it would come to, and after them, with the divergence that they give.
"""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.state import State
from ccam.config import CubicDynamics
from ccam.cores.cubic import sponge
from ccam.cores.cubic.flow import Flow, RightSides
from ccam.cores.cubic.helmholtz import GROUP
from ccam.cores.cubic.implicit import ImplicitStep
from ccam.cores.cubic.modes import Modes, wave_matrix
from ccam.cores.cubic.nonhydrostatic import columns, reference
from ccam.cores.cubic.nonhydrostatic.columns import Stepping
from ccam.cores.cubic.nonhydrostatic.fields import GAMMA, Acoustic, Terms
from ccam.cores.cubic.nonhydrostatic.source import Fixed, Known, complete_source, find_terms
from ccam.cores.cubic.operators import Operators
from ccam.cores.cubic.vertical import Vertical
from ccam.cores.cubic.workspace import Workspace
from ccam.kernels.arrays import Array, with_padding
from ccam.kernels.intrinsics import load, scratch, store
from ccam.kernels.lanes import product, registers
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed

_LEAST_OFF_CENTRING = 0.2  # of w, which quiets sound within a few steps
_STEEP = 0.5  # the slope beyond which sound needs all of the terrain's off-centring, at any step


class ToModes(NamedTuple):
    """Matrices shaped (level, mode), which give the P′ that is not hydrostatic."""

    from_excess: Array
    from_divergence: Array


class CompressibleStep(ImplicitStep):
    def __init__(
        self, operators: Operators, work: Workspace, seconds: float, settings: CubicDynamics,
        gravity: float, acoustic: Acoustic,
    ) -> None:  # fmt: skip
        self._acoustic, self._terms = acoustic, Terms.zeros(acoustic.w)
        self._fixed = Fixed.of(operators, gravity, seconds, acoustic.w.dtype)
        super().__init__(operators, work, seconds, settings)

    @timed("non-hydrostatic")
    def prepare(self, old: Flow, state: State) -> None:
        work, excess = self._work, self._acoustic.excess
        virtual = work.mass.virtual_temperature
        known = Known(old, excess, state.temperature, virtual, work.pressure_gradient)
        find_terms(self._fixed, known, self._terms)
        columns.form_brackets(self._stepping, self._acoustic, self._terms, work.extras)

    @timed("implicit step")
    def solve(self, right: RightSides, old: Flow, new: Flow) -> None:
        acoustic, terms, carried = self._acoustic, self._terms, self._work.extras
        with timed("non-hydrostatic"):
            self._complete_source(right.log_ps, old)
            columns.predict(self._stepping, terms, carried)
        self._form_helmholtz(right, old, new)
        with timed("non-hydrostatic"):
            weight, forcing = self.weights.arrival, self.solver.right_side
            _add_forcing(self._to_modes, weight, terms, acoustic.excess, new, forcing)
        self._solve_helmholtz(right, new)
        with timed("non-hydrostatic"):
            columns.finish(self._stepping, new, acoustic, terms, carried)

    def balance(self, flow: Flow) -> None:
        """Find the w that leaves Q at zero (Richardson 1922), after `diagnose` and `prepare`."""
        terms, acoustic, levels = self._terms, self._acoustic, np.s_[:, : len(self._stepping.kept)]
        self._complete_source(self._work.log_ps_side, flow)
        rate = terms.prediction[levels]
        steps = np.c_[terms.depth[levels] * rate / GAMMA, terms.ground_w]
        w = np.cumsum(steps[:, ::-1], axis=1)[:, ::-1]
        w[:, 0] *= self._stepping.kept[0] > 0.0
        acoustic.w[levels], acoustic.level_w[:] = w[:, :-1], 0.5 * (w[:, :-1] + w[:, 1:])

    def _complete_source(self, log_ps_side: Array, old: Flow) -> None:
        fixed = self._fixed.pressures, self._column.layers, self.weights.arrival
        complete_source(*fixed, log_ps_side, old, self._terms)

    def _steepness(self, seconds: float) -> Array:
        by_slope = np.minimum((self._terrain.slope / _STEEP) ** 2, 1.0)
        return np.maximum(super()._steepness(seconds), by_slope)

    def _find_modes(self, vertical: Vertical, added: Array, settings: CubicDynamics) -> Modes:
        self._stepping = stepping = self._find_stepping(vertical, settings)
        temperature, world = settings.reference_temperature, self._tiles.world
        # A column that is off-centred more answers less than these modes say, which is safe.
        least = -float(self._tiles.maximum(-self.weights.arrival))

        def non_hydrostatic_part() -> Array:
            hydrostatic = wave_matrix(vertical, temperature) + added
            whole = hydrostatic + from_excess @ reference.excess_from_divergence(
                vertical, temperature, stepping, least, self._fixed.gravity
            )
            return reference.with_distinct_modes(whole, vertical) - hydrostatic

        def to_modes(matrix: Array) -> Array:
            shares = world.on_root(lambda: matrix.T @ modes.from_levels)
            return with_padding(np.pad(shares, (0, -len(shares) % GROUP)), self._acoustic.w.dtype)

        from_excess = reference.pressure_from_excess(vertical, temperature)
        part = world.on_root(non_hydrostatic_part)
        modes = super()._find_modes(vertical, added + part, settings)
        self._to_modes = ToModes(to_modes(from_excess), to_modes(-part))
        return modes

    def _find_stepping(self, vertical: Vertical, settings: CubicDynamics) -> Stepping:
        seconds, gravity = self._fixed.seconds, self._fixed.gravity
        w_late = 0.5 * (1.0 + max(settings.off_centring, _LEAST_OFF_CENTRING)) * seconds
        damping = sponge.vertical_wind_damping(vertical.levels.eta_half[:-1], settings)
        kept = 1.0 / (1.0 + seconds * damping)
        kept[0] *= not settings.lid
        w_weights = gravity * (seconds - w_late), gravity * w_late
        return Stepping(self._fixed.pressures, *self.weights[:2], *w_weights, kept)


@threaded
def _add_forcing(
    part: Part,
    to_modes: ToModes,
    weight: Array,
    terms: Terms,
    excess: Array,
    new: Flow,
    forcing: Array,
) -> None:
    """Add the P′ of Q's predicted change, and of its answer to the provisional wind."""
    work = scratch((3, new.divergence.shape[1]), new.divergence)
    change, rise, by_mode = work[0], work[1], work[2]
    for c in share(part, len(terms.ps)):
        for k in registers(change):
            outflow = load(new.divergence, (c, k)) + load(new.terrain_rate, (c, k))
            store(change, (k,), weight[c] * (outflow - load(terms.mass_divergence, (c, k))))
            store(rise, (k,), load(terms.prediction, (c, k)) - load(excess, (c, k)))
        for k in registers(change):
            predicted = product(rise, to_modes.from_excess, k)
            store(by_mode, (k,), predicted + product(change, to_modes.from_divergence, k))
        for group in range(len(forcing)):
            for mode in range(GROUP):
                forcing[group, c, mode] += by_mode[GROUP * group + mode]
