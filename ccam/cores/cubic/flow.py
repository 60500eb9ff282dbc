"""What the parts of a step hand to one another."""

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
    terrain_rate: Array  # V·∇ℓ, the part of that which `terrain.py` finds from the fluxes
    divergence: Array
    eta_dot: Array  # at the interface below each level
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
            terrain_rate=aligned_zeros(temperature.shape, temperature.dtype),
            divergence=aligned_zeros(temperature.shape, temperature.dtype),
            eta_dot=aligned_zeros(temperature.shape, temperature.dtype),
            omega_over_p=np.zeros(state.u.shape, state.u.dtype),
        )


class Forced(NamedTuple):
    """The atmosphere as physics and nudging left it. Levels are not padded."""

    u: Array
    v: Array
    temperature: Array
    surface_pressure: Array
    tracers: Array

    @classmethod
    def of(cls, state: State) -> "Forced":
        return cls(state.u, state.v, state.temperature, state.surface_pressure, state.tracers.stack)


class RightSides(NamedTuple):
    """All that is known of τ + 1 before the implicit solve. All are at cell centres."""

    wind: Array  # covariant: the new wind, were pressure not to change
    temperature: Array  # A_T of (121)
    log_ps: Array  # the right side of (115), on each level


class Weights(NamedTuple):
    """The seconds for which tendencies act at each end of a trajectory: (1 ∓ ε) Δt/2."""

    departure: Array  # by column
    arrival: Array
    half_step: float

    @classmethod
    def of(cls, seconds: float, off_centring: Array) -> "Weights":
        half = 0.5 * seconds
        return cls((1.0 - off_centring) * half, (1.0 + off_centring) * half, half)
