"""Implicit horizontal diffusion, with the Courant limiter and initial damping of divergence.

Over mountains, temperature on a level follows the pressure variable at a rate called the *lapse*
here, (3.b.63). Sparing that part makes the diffusion nearly one along pressure surfaces.
"""

from typing import NamedTuple

import numpy as np

from ccam.config import SpectralDynamics
from ccam.constants import RADIUS
from ccam.cores.spectral.harmonics import Harmonics
from ccam.cores.spectral.slots import Prognostic, Slots, Surface, Synthesised, get, get_surface, put
from ccam.cores.spectral.transform import Transform
from ccam.grid.gaussian import Truncation
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, maximum, where_positive
from ccam.kernels.lanes import registers
from ccam.kernels.threads import Part, share, threaded

_SPONGE = (4.0, 2.0, 1.0)  # times K₂, on the top levels
_SPONGE_BASE = 0.1  # η below which a level belongs to the troposphere, however few there are
_LIMITING = 1000.0  # the Courant limiter's factor

# K₄ of NCAR's models by truncation. Beyond the table it keeps to the nearest power law.
_USUAL_K4 = {1: 2e21, 21: 2e16, 31: 2e16, 42: 1e16, 85: 7.14e14, 170: 1.5e14, 1700: 1.5e11}


def usual_k4(truncation: Truncation, radius: float) -> float:
    logs = np.log(list(_USUAL_K4.items())).T
    return float(f"{np.exp(np.interp(np.log(truncation.k), *logs)) * (radius / RADIUS) ** 3:.3g}")


class Survey(NamedTuple):
    """What diffusion needs to know of the whole globe, by padded level."""

    largest_speed: Array
    mean_lapse: Array


class Applied(NamedTuple):
    """What the grid needs to finish a step's diffusion, by padded level."""

    per_second: float
    k2: Array  # this and the next are in terms of the harmonics' unit of area
    k4: Array
    mean_lapse: Array


class _Rates(NamedTuple):
    seconds: float
    k2: Array
    k4: Array
    courant_per_degree: Array
    mean_lapse: Array
    rigid_wavenumber_squared: float  # 2/a²
    divergence_damping: float  # 2Δt r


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
        self._k2, self._k4, self._courant_per_speed = np.zeros((3, depth))
        self._k2[:3] = settings.k2 * np.array(_SPONGE) * (levels.eta[:3] < _SPONGE_BASE)
        self._k4[self._k2 == 0.0] = settings.k4
        self._courant_per_speed[: settings.limited_levels] = step / transform.bands.grid.radius

    def apply(
        self, new: Array, seconds: float, elapsed: int, survey: Survey, diffused_away: Array
    ) -> Applied:
        """Diffuse over `seconds`, and record the vorticity and divergence removed.

        The lapse's global mean is spared at once. The rest is made up on the grid, with the
        frictional heating, in the next step.
        """
        transform, unit = self._transform, self._transform.harmonics.unit_area
        left = max(0.0, 1.0 - elapsed / self._damping_time) if self._damping_time else 0.0
        rates = _Rates(
            seconds=float(seconds),
            k2=self._k2,
            k4=self._k4,
            courant_per_degree=self._courant_per_speed * survey.largest_speed,
            mean_lapse=survey.mean_lapse,
            rigid_wavenumber_squared=2.0 / transform.bands.grid.radius**2,
            divergence_damping=seconds * left / self._step,  # (3.b.44)
        )
        _diffuse(transform.harmonics, rates, new, diffused_away)
        by_level = [self._k2 / unit, self._k4 / unit**2, survey.mean_lapse]
        return Applied(1.0 / seconds, *np.array(by_level, transform.dtype))


@threaded
def _diffuse(
    part: Part, harmonics: Harmonics, rates: _Rates, new: Array, diffused_away: Array
) -> None:
    depth = len(rates.k2)
    for i in share(part, len(new)):
        for k in registers(rates.k2):
            wind, heat = _damping(rates, harmonics.degree[i], harmonics.wavenumber_squared[i], k)
            divergent = wind * (1.0 / (1.0 + rates.divergence_damping))  # (3.b.45)
            for p in range(2):
                own, removed = Slots(new[i, p], depth), Slots(diffused_away[i, p], depth)
                _damp(own, Prognostic.VORTICITY, k, wind, removed)  # (3.b.38)
                _damp(own, Prognostic.DIVERGENCE, k, divergent, removed)
                spared = get_surface(own, Surface.PRESSURE) * load(rates.mean_lapse, (k,))
                rest = get(own, Prognostic.TEMPERATURE, k) - spared
                put(own, Prognostic.TEMPERATURE, k, heat * rest + spared)  # (3.b.39)


@inline
def _damping(rates: _Rates, degree: int, squared: float, k: int) -> tuple[Lanes, Lanes]:
    """Return the shares of wind and of temperature that are left: (3.b.40)-(3.b.43)."""
    k2, k4, rigid = load(rates.k2, (k,)), load(rates.k4, (k,)), rates.rigid_wavenumber_squared
    courant = degree * load(rates.courant_per_degree, (k,))
    seconds = where_positive(courant - 1.0, _LIMITING * rates.seconds, rates.seconds)
    rate = (k2 + k4 * squared) * squared
    wind_rate = maximum(rate - (k2 + k4 * rigid) * rigid, 0.0)
    return 1.0 / (1.0 + seconds * wind_rate), 1.0 / (1.0 + seconds * rate)


@inline
def _damp(slots: Slots, field: Prognostic, k: int, share_left: Lanes, removed: Slots) -> None:
    value = get(slots, field, k)
    put(slots, field, k, share_left * value)
    put(removed, field, k, value - share_left * value)


@inline
def frictional_heating(
    applied: Applied, synthesised: Slots, secant: float, wind: tuple[Lanes, Lanes], k: int
) -> Lanes:
    """Return the rate at which diffusion took kinetic energy from a column's wind: (3.b.60)."""
    work = wind[0] * get(synthesised, Synthesised.U_DIFFUSED_AWAY, k)
    work += wind[1] * get(synthesised, Synthesised.V_DIFFUSED_AWAY, k)
    return secant * applied.per_second * work


@inline
def slope_correction(applied: Applied, synthesised: Slots, lapse: Lanes, k: int) -> Lanes:
    """Return what is left of the correction to pressure surfaces: (3.a.79), (3.a.80)."""
    smoothing = get_surface(synthesised, Surface.MINUS_LAPLACIAN) * load(applied.k2, (k,))
    smoothing += get_surface(synthesised, Surface.BIHARMONIC) * load(applied.k4, (k,))
    return (lapse - load(applied.mean_lapse, (k,))) * smoothing
