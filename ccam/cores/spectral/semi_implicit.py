"""The semi-implicit leapfrog step, (3.b.30)-(3.b.35) and (5.22)-(5.24).

About an isothermal atmosphere at rest, both sets of equations have the same gravity waves:

    ∂D/∂t = -∇²(hydrostatic·T + R T₀ P),    ∂T/∂t = -compression·D,    ∂P/∂t = -Δη·D.

These terms are taken as the mean of the old and new times, in place of the middle one.
"""

import numpy as np

from ccam.constants import KAPPA, R_DRY
from ccam.cores.spectral.fields import Layers, Spectra
from ccam.cores.spectral.transform import Transform


class SemiImplicit:
    def __init__(self, transform: Transform, layers: Layers, reference: float) -> None:
        self._transform, count = transform, len(layers.eta)
        above = (np.tri(count) - 0.5 * np.eye(count)) / layers.eta[:, None]  # C of (3.a.105)
        # Temperature's levels and then pressure, taken together as one vector.
        hydrostatic = R_DRY * above.T * layers.eta_thickness
        self._potential = np.column_stack([hydrostatic, np.full(count, R_DRY * reference)])
        self._response = (
            np.vstack([KAPPA * reference * above, np.ones(count)]) * layers.eta_thickness
        )

        def modes() -> tuple[np.ndarray, ...]:
            # The matrix is symmetric under the weights Δη, since the differences conserve energy.
            root = np.sqrt(layers.eta_thickness)
            values, vectors = np.linalg.eigh(
                root[:, None] * (self._potential @ self._response) / root
            )
            return values, vectors.T * root, vectors / root[:, None]

        self._speed_squared, self._to_modes, self._to_levels = transform.bands.world.on_root(modes)

    def advance(self, old: Spectra, now: Spectra, tendency: Spectra, seconds: float) -> Spectra:
        """Return the state `seconds` after `old`, given the whole tendency at `now`."""
        across, half = self._transform.across_levels, 0.5 * seconds
        stiffness = half * self._transform.wavenumber_squared
        mass_old, mass_now, mass_rate = (np.hstack(each[2:]) for each in (old, now, tendency))

        # The unknown is the second difference in time of the divergence, new - 2 now + old.
        mass_new = mass_old + seconds * mass_rate
        bend = 2.0 * (old.divergence - now.divergence) + seconds * tendency.divergence
        bend += stiffness * across(self._potential, mass_new + mass_old - 2.0 * mass_now)
        modes = across(self._to_modes, bend) / (1.0 + half * stiffness * self._speed_squared)
        bend = across(self._to_levels, modes) * (stiffness > 0.0)  # the mean stays exactly zero
        mass_new -= half * across(self._response, bend)
        return Spectra(
            old.vorticity + seconds * tendency.vorticity,
            bend + 2.0 * now.divergence - old.divergence,
            mass_new[:, :-1],
            mass_new[:, -1:],
        )
