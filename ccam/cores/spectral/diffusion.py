"""Implicit horizontal diffusion, with the Courant limiter and initial damping of divergence."""

import numpy as np

from ccam.config import SpectralDynamics
from ccam.constants import RADIUS
from ccam.cores.spectral.fields import PREDICTED, TEMPERATURE
from ccam.cores.spectral.grid_space import Friction, Survey
from ccam.cores.spectral.harmonics import Harmonics
from ccam.cores.spectral.transform import Transform
from ccam.grid.gaussian import Truncation
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array
from ccam.kernels.intrinsics import load, maximum, store, where_positive
from ccam.kernels.lanes import registers
from ccam.kernels.threads import Part, share, threaded

_SPONGE = (4.0, 2.0, 1.0)  # times K₂, on the top levels
_SPONGE_BASE = 0.1  # η below which a level belongs to the troposphere, however few there are
_LIMITING = 1000.0

# K₄ of NCAR's models by truncation. Beyond the table it keeps to the nearest power law.
_USUAL_K4 = {1: 2e21, 21: 2e16, 31: 2e16, 42: 1e16, 85: 7.14e14, 170: 1.5e14, 1700: 1.5e11}


def usual_k4(truncation: Truncation, radius: float) -> float:
    logs = np.log(list(_USUAL_K4.items())).T
    return float(f"{np.exp(np.interp(np.log(truncation.k), *logs)) * (radius / RADIUS) ** 3:.3g}")


class Diffusion:
    """∇² on the top levels and ∇⁴ below, sparing rigid rotation: (3.b.38)-(3.b.45)."""

    def __init__(
        self,
        transform: Transform,
        levels: Levels,
        depth: int,
        step: int,
        settings: SpectralDynamics,
    ) -> None:
        assert settings.k4 is not None
        self._transform = transform
        self._step = step
        self._damping_time = settings.divergence_damping
        self._k2, self._k4, self._reach = np.zeros((3, depth))
        self._k2[:3] = settings.k2 * np.array(_SPONGE) * (levels.eta[:3] < _SPONGE_BASE)
        self._k4[self._k2 == 0.0] = settings.k4
        self._reach[: settings.limited_levels] = step / transform.bands.grid.radius

    def apply(
        self, new: Array, seconds: float, elapsed: int, survey: Survey, lost: Array
    ) -> Friction:
        """Diffuse over `seconds`, and put the vorticity and divergence removed in `lost`.

        The imprint's global mean is spared at once. The rest is made up on the grid, with the
        frictional heating, in the next step.
        """
        unit = self._transform.harmonics.unit_area
        transform, (k2, k4) = self._transform, (self._k2, self._k4)
        left = max(0.0, 1.0 - elapsed / self._damping_time) if self._damping_time else 0.0
        by_level = np.stack([k2, k4, self._reach * survey.speeds, survey.imprint])
        rigid, damping = 2.0 / transform.bands.grid.radius**2, seconds * left / self._step
        _diffuse(transform.harmonics, by_level, float(seconds), rigid, damping, new, lost)
        scaled = np.array([k2 / unit, k4 / unit**2, survey.imprint], transform.dtype)
        return Friction(1.0 / seconds, *scaled)


@threaded
def _diffuse(
    part: Part,
    harmonics: Harmonics,
    by_level: Array,
    seconds: float,
    rigid: float,
    damping: float,
    new: Array,
    lost: Array,
) -> None:
    depth = by_level.shape[1]
    for i in share(part, len(new)):
        squared = harmonics.wavenumber_squared[i]
        for k in registers(by_level):
            k2, k4 = load(by_level, (0, k)), load(by_level, (1, k))
            courant = harmonics.degree[i] * load(by_level, (2, k))
            strength = where_positive(courant - 1.0, _LIMITING * seconds, seconds)
            rate = (k2 + k4 * squared) * squared
            scalar = 1.0 / (1.0 + strength * rate)
            wind = 1.0 / (1.0 + strength * maximum(rate - (k2 + k4 * rigid) * rigid, 0.0))
            for p in range(2):
                for slot, kept in ((k, wind), (depth + k, wind * (1.0 / (1.0 + damping)))):
                    value = load(new, (i, p, slot))
                    store(new, (i, p, slot), kept * value)
                    store(lost, (i, p, slot), value - kept * value)
                terrain = new[i, p, PREDICTED * depth] * load(by_level, (3, k))
                at = (i, p, TEMPERATURE * depth + k)
                store(new, at, scalar * (load(new, at) - terrain) + terrain)
