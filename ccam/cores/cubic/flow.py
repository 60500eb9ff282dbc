"""What the core itself keeps of one time level."""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.state import State
from ccam.constants import P0
from ccam.kernels.arrays import Array, aligned_zeros, with_padding


class Flow(NamedTuple):
    """The atmosphere as the dynamics left it, before physics and nudging had their turn."""

    wind: Array  # (2, column, padded level): eastward and northward
    temperature: Array
    log_ps: Array  # ln(ps/P0)
    log_ps_rate: Array  # its rate of change following the wind on each level
    sigma_dot: Array  # at the interface below each level
    omega_over_p: Array  # not padded

    @classmethod
    def of(cls, state: State, wind: Array) -> "Flow":
        """Copy a state's temperature and pressure, with no vertical motion yet."""
        temperature = with_padding(state.temperature, state.u.dtype)
        return cls(
            wind=wind,
            temperature=temperature,
            log_ps=np.log(state.surface_pressure / P0),
            log_ps_rate=aligned_zeros(temperature.shape, temperature.dtype),
            sigma_dot=aligned_zeros(temperature.shape, temperature.dtype),
            omega_over_p=np.zeros(state.u.shape, state.u.dtype),
        )


class Weights(NamedTuple):
    """The seconds for which tendencies act at each end of a trajectory."""

    departure: float
    arrival: float

    @classmethod
    def of(cls, seconds: float, off_centring: float) -> "Weights":
        return cls(0.5 * (1.0 - off_centring) * seconds, 0.5 * (1.0 + off_centring) * seconds)
