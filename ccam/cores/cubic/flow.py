"""What the core itself keeps of one time level."""

from typing import NamedTuple

import numpy as np

from ccam.arrays import Array
from ccam.constants import P0
from ccam.state import State


class Flow(NamedTuple):
    """The atmosphere as the dynamics left it, before physics and nudging had their turn."""

    wind: Array  # (2, column, level): eastward and northward
    temperature: Array
    log_ps: Array  # ln(ps/P0)
    log_ps_rate: Array  # its rate of change following the wind on each level
    sigma_dot: Array  # at the interfaces
    omega_over_p: Array

    @classmethod
    def of(cls, state: State) -> "Flow":
        """Copy a state, with no vertical motion yet."""
        columns, levels = state.u.shape
        return cls(
            wind=np.stack([state.u, state.v]),
            temperature=state.temperature.copy(),
            log_ps=np.log(state.surface_pressure / P0),
            log_ps_rate=np.zeros_like(state.u),
            sigma_dot=np.zeros((columns, levels + 1), state.u.dtype),
            omega_over_p=np.zeros_like(state.u),
        )


class Weights(NamedTuple):
    """The seconds for which tendencies act at each end of a trajectory."""

    departure: float
    arrival: float

    @classmethod
    def of(cls, seconds: float, off_centring: float) -> "Weights":
        return cls(0.5 * (1.0 - off_centring) * seconds, 0.5 * (1.0 + off_centring) * seconds)
