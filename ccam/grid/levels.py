"""Vertical levels, p = A + B·ps, top first. The sigma families follow McGregor 2005, 5.1."""

from dataclasses import dataclass

import numpy as np

from ccam.constants import P0
from ccam.errors import InputError
from ccam.kernels.arrays import Array

# The top level of Fortran CCAM's usual sets, and so the default where a family asks for one.
USUAL_TOP = 0.004458


@dataclass(frozen=True, eq=False)
class Levels:
    """Coefficients at the layers' interfaces (half) and at the levels within them (full).

    A is in pascals, and zero for sigma levels.
    """

    a_half: Array
    b_half: Array
    a_full: Array
    b_full: Array

    @classmethod
    def from_sigma(cls, half: Array, full: Array | None = None) -> "Levels":
        full = 0.5 * (half[:-1] + half[1:]) if full is None else full
        return cls(np.zeros_like(half), half, np.zeros_like(full), full)

    @classmethod
    def from_interfaces(cls, a: Array, b: Array) -> "Levels":
        return cls(a, b, 0.5 * (a[:-1] + a[1:]), 0.5 * (b[:-1] + b[1:]))

    @property
    def inverting_pressure(self) -> float:
        """The surface pressure below which some layer would have no thickness."""
        a, b = np.diff(self.a_half), np.diff(self.b_half)
        return float((-a[b > 0.0] / b[b > 0.0]).max())

    @property
    def count(self) -> int:
        return len(self.b_full)

    @property
    def eta(self) -> Array:
        """Each level's pressure as a share of the surface's, at sea level."""
        return self.a_full / P0 + self.b_full

    @property
    def eta_half(self) -> Array:
        return self.a_half / P0 + self.b_half

    def pressure(self, surface_pressure: Array) -> Array:
        """Return the pressure of each level, shaped (column, level)."""
        return self.a_full + self.b_full * surface_pressure[..., None]

    def interface_pressure(self, surface_pressure: Array) -> Array:
        return self.a_half + self.b_half * surface_pressure[..., None]

    def thickness(self, surface_pressure: Array) -> Array:
        """Return the pressure difference across each layer."""
        return np.diff(self.a_half) + np.diff(self.b_half) * surface_pressure[..., None]


def sigma_levels(family: str, count: int, top: float | None = None) -> Levels:
    """Build a level set. Families A2 and B take `top`, the sigma of the highest level."""
    if family in ("A1", "uniform") and top is not None:
        raise InputError(f"levels.top: family {family} fixes its own top. Use family A2 or B.")
    if top is None:
        top = min(USUAL_TOP, 0.25 / count)

    # Every family blends even spacing with Smagorinsky's cubic, (75). Only the share differs.
    cubic_share = {
        "uniform": 0.0,
        "A1": 1.0,
        "A2": _share_for(2.0 * top, 1.0 / count),
        "B": _share_for(top, 0.5 / count),
    }[family]
    depth = np.linspace(0.0, 1.0, 2 * count + 1)
    sigma = depth + cubic_share * (_cubic(depth) - depth)
    levels = Levels.from_sigma(sigma[::2].copy(), sigma[1::2].copy() if family == "B" else None)

    if np.any(np.diff(sigma if family == "B" else sigma[::2]) <= 0.0):
        raise InputError(
            f"levels.top = {top:g} makes the {count} layers of family {family} overlap. "
            f"Choose a value below {0.5 / count:.3g}, which gives even spacing."
        )
    return levels


def _cubic(depth: Array) -> Array:
    return depth**2 * (3.0 - 2.0 * depth)


def _share_for(sigma: float, depth: float) -> float:
    """Return the share of the cubic that puts `sigma` at `depth`: (77) and (79)."""
    return float((sigma - depth) / (_cubic(np.array(depth)) - depth))
