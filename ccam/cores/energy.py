"""The budget of total energy over a core's step, and the fixer that closes it.

Adiabatic, hydrostatic flow conserves the integral of (cp T + K) dp/g, plus Φs ps/g. Latent heat
needs no term, since the tracer fixer conserves water.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ccam.atmosphere.state import State
from ccam.constants import CP_DRY
from ccam.kernels.arrays import Array, padded
from ccam.kernels.intrinsics import lane_count, load, load_within, scratch, store
from ccam.kernels.lanes import registers, total
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed


class EnergyFixer:
    def __init__(self, state: State, is_active: bool) -> None:
        """One that is not active only measures the loss."""
        self.lost = 0.0
        """The global mean, in J/m², that the core has lost so far."""
        self._state, self._is_active = state, is_active
        self._before, self._after = np.empty((2, state.columns.size))
        self._budget = np.empty((state.columns.size, 2))

    @contextmanager
    def around_step(self) -> Iterator[None]:
        """Give back what the step loses, by warming all the air alike (Williamson et al. 2015)."""
        state = self._state
        with timed("fixers"):
            column_energy(state, self._before)
        yield
        with timed("fixers"):
            np.subtract(self._before, column_energy(state, self._after), out=self._budget[:, 0])
            np.subtract(state.surface_pressure, state.levels.a_half[0], out=self._budget[:, 1])
            lost, air = state.columns.mean(self._budget)
            if np.isfinite(lost):  # a blow-up is for the health check to place
                self.lost += float(lost)
                if self._is_active:
                    state.temperature += float(lost * state.planet.gravity / (CP_DRY * air))


def column_energy(state: State, out: Array | None = None) -> Array:
    """Return the total energy of each column, in J/m²."""
    levels = state.levels
    layers = np.zeros((2, padded(levels.count, state.u.dtype)))
    layers[:, : levels.count] = np.diff([levels.a_half, levels.b_half]) / state.planet.gravity
    energy = np.multiply(state.surface_height, state.surface_pressure, out=out)
    _add_air(layers, state.surface_pressure, state.u, state.v, state.temperature, energy)
    return energy


@threaded
def _add_air(
    part: Part,
    layers: Array,
    surface_pressure: Array,
    u: Array,
    v: Array,
    temperature: Array,
    energy: Array,
) -> None:
    # In float64 at any precision, since a step loses a part in 10⁷.
    column, work = scratch(layers.shape, layers), scratch((lane_count(layers),), layers)
    for c in share(part, len(energy)):
        for k in registers(u):
            east, north = load_within(u, (c, k)), load_within(v, (c, k))
            store(column, (0, k), load_within(temperature, (c, k)))
            store(column, (1, k), 0.5 * (east * east + north * north))
        sums = 0.0 * load(layers, (0, 0))
        for k in registers(layers):
            mass = load(layers, (0, k)) + load(layers, (1, k)) * surface_pressure[c]
            sums += mass * (CP_DRY * load(column, (0, k)) + load(column, (1, k)))
        energy[c] += total(sums, work)
