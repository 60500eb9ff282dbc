"""Dynamical cores. Each advances the same State, and nothing else knows which one runs."""

from typing import Protocol

from ccam.arrays import Array
from ccam.clock import Clock
from ccam.state import State


class Core(Protocol):
    """Adiabatic dynamics. A core is built around the initial state, which it may diagnose."""

    mass_correction: float
    """The mean surface pressure, in pascals, that the mass fixer has removed so far."""

    def step(self, state: State, clock: Clock) -> None:
        """Advance the state from `clock.now` by one step.

        Whatever changed the state since the last call counts as forcing.
        """

    def memory(self) -> dict[str, Array]:
        """Return the arrays, by column, on which the next step depends besides the state.

        They are the core's own, so that a checkpoint can both save and refill them.
        """
