"""Implicit horizontal diffusion, with the Courant limiter and initial damping of divergence."""

import numpy as np

from ccam.arrays import Array
from ccam.config import SpectralDynamics
from ccam.constants import RADIUS
from ccam.cores.spectral.fields import Layers, Spectra
from ccam.cores.spectral.transform import Transform
from ccam.grid.gaussian import Truncation

_SPONGE = (4.0, 2.0, 1.0)  # times K₂, on the top levels
_SPONGE_BASE = 0.1  # η below which a level belongs to the troposphere, however few there are
_LIMITING = 1000.0

# K₄ of NCAR's models by truncation. Beyond the table it keeps to the nearest power law.
_USUAL_K4 = {1: 2e21, 21: 2e16, 31: 2e16, 42: 1e16, 85: 7.14e14, 170: 1.5e14, 1700: 1.5e11}


def usual_k4(truncation: Truncation) -> float:
    logs = np.log(list(_USUAL_K4.items())).T
    return float(f"{np.exp(np.interp(np.log(truncation.k), *logs)):.3g}")


class Diffusion:
    """∇² on the top levels and ∇⁴ below, sparing rigid rotation: (3.b.38)-(3.b.45)."""

    def __init__(
        self, transform: Transform, layers: Layers, step: int, settings: SpectralDynamics
    ) -> None:
        assert settings.k4 is not None
        self._step, self._damping_time = step, settings.divergence_damping
        self._limited = slice(settings.limited_levels)
        self._degree, squared = transform.degree[:, None], transform.wavenumber_squared
        self.k2 = (
            settings.k2
            * np.r_[_SPONGE, np.zeros(len(layers.eta) - 3)]
            * (layers.eta < _SPONGE_BASE)
        )
        self.k4 = np.where(self.k2 > 0.0, 0.0, settings.k4)

        self._scalar_rate = self.k2 * squared + self.k4 * squared**2
        rigid = 2.0 / RADIUS**2
        self._wind_rate = np.maximum(self._scalar_rate - self.k2 * rigid - self.k4 * rigid**2, 0.0)

    def apply(
        self, new: Spectra, seconds: float, elapsed: int, speeds: Array, imprint: Array
    ) -> Spectra:
        """Diffuse over `seconds`. `speeds` are each level's strongest wind.

        `imprint`, by level, is the part of temperature that follows pressure over mountains
        rather than being noise, and is spared.
        """
        fastest = np.zeros_like(speeds)
        fastest[self._limited] = speeds[self._limited]
        strength = seconds * np.where(self._degree * self._step * fastest > RADIUS, _LIMITING, 1.0)
        wind, scalar = (
            1.0 / (1.0 + strength * rate) for rate in (self._wind_rate, self._scalar_rate)
        )
        left = max(0.0, 1.0 - elapsed / self._damping_time) if self._damping_time else 0.0
        terrain = imprint * new.pressure
        return Spectra(
            wind * new.vorticity,
            wind / (1.0 + seconds * left / self._step) * new.divergence,
            scalar * (new.temperature - terrain) + terrain,
            new.pressure,
        )
