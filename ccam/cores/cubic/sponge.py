"""The sponge under the model's top, which absorbs waves before they can reflect.

It has two parts. ∇² diffusion of wind and temperature is explicit, and so must be weak. Damping of
divergence is implicit, so it can be as fast as the gravity waves that it is there to absorb, and
it leaves the balanced flow alone. Non-hydrostatic runs also damp the vertical wind implicitly
(Klemp et al. 2008).
"""

import numpy as np

from ccam.config import CubicDynamics
from ccam.kernels.arrays import Array


def ramp(eta: Array, settings: CubicDynamics) -> Array:
    """Return the sponge's strength by level, from 0 at its base to 1 at zero pressure."""
    depth = np.clip(1.0 - eta / settings.sponge_base, 0.0, 1.0)
    return np.sin(0.5 * np.pi * depth) ** 2


def divergence_damping(
    eta: Array, spacing: float, seconds: float, settings: CubicDynamics
) -> Array:
    """Return ν of ∂V/∂t = ν ∇D by level, over Δt/4, which makes it a gravity wave's speed squared.

    It sets in gently, since a sudden change would itself reflect.
    """
    return settings.divergence_sponge * spacing * ramp(eta, settings) ** 2 / (0.25 * seconds)


def vertical_wind_damping(eta: Array, settings: CubicDynamics) -> Array:
    """Return its rate by interface."""
    return settings.vertical_wind_sponge * ramp(eta, settings) ** 2
