"""Atmospheres at rest."""

import numpy as np

from ccam.atmosphere.state import State
from ccam.atmosphere.thermodynamics import standard_pressure, standard_temperature
from ccam.grid import sphere


def disturbed(state: State) -> None:
    """Start a Held-Suarez climate, with noise that is the same on any grid and rank count."""
    random = np.random.default_rng(1994)
    waves, phases = random.normal(0.0, 6.0, (20, 3)), random.uniform(0.0, 2.0 * np.pi, 20)
    noise = np.sin(sphere.dot(state.columns.position[:, None], waves) + phases).sum(axis=1)
    state.temperature[:] = 270.0 + 0.03 * noise[:, None]


def isothermal(state: State) -> None:
    """A blank to which users add fields of their own."""
    state.temperature[:] = 280.0


def standard(state: State) -> None:
    """Lay the standard atmosphere over the terrain. It should stay at rest: any wind is error."""
    state.surface_pressure[:] = standard_pressure(state.weight * state.surface_height)
    state.temperature[:] = standard_temperature(state.pressure())
