"""The start of a Held-Suarez climate: isothermal air at rest, slightly disturbed."""

import numpy as np

from ccam.grid import sphere
from ccam.state import State


def disturbed(state: State) -> None:
    """The noise is a function of position, so it is the same on any grid and rank count."""
    random = np.random.default_rng(1994)
    waves, phases = random.normal(0.0, 6.0, (20, 3)), random.uniform(0.0, 2.0 * np.pi, 20)
    noise = np.sin(sphere.dot(state.columns.position[:, None], waves) + phases).sum(axis=1)
    state.temperature[:] = 270.0 + 0.03 * noise[:, None]
