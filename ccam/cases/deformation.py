"""The non-divergent deformational flow of Lauritzen et al. (2012).

It draws tracers out into filaments and winds them back, so after one period the exact answer is
the start.
"""

import numpy as np

from ccam.atmosphere.state import State
from ccam.constants import DAY
from ccam.grid import sphere

PERIOD = 12 * DAY
TRACERS = ("hills", "bells", "correlated", "cylinders")

_CENTRES = (150.0, 210.0)


def fill(state: State) -> None:
    columns = state.columns
    hills, bells, cylinders = np.zeros(columns.size), *np.full((2, columns.size), 0.1)
    for lon, side in zip(_CENTRES, (1.0, -1.0), strict=True):
        centre = sphere.to_vector(lon, 0.0)
        angle = sphere.angle_between(columns.position, centre)
        hills += 0.95 * np.exp(-5.0 * sphere.length(columns.position - centre) ** 2)
        bells += 0.45 * (1.0 + np.cos(2.0 * np.pi * angle)) * (angle < 0.5)
        in_slot = (abs(np.radians(columns.lon - lon)) < 1 / 12) & (
            side * np.radians(columns.lat) >= -5 / 24
        )
        cylinders[(angle < 0.5) & ~in_slot] = 1.0
    for name, values in zip(TRACERS, (hills, bells, 0.9 - 0.8 * bells**2, cylinders), strict=True):
        state.tracers[name] = values[:, None]
    blow(state, 0.0)


def blow(state: State, seconds: float) -> None:
    turn, speed = 2.0 * np.pi * seconds / PERIOD, state.planet.radius / PERIOD
    lon, lat = np.radians(state.columns.lon) - turn, np.radians(state.columns.lat)
    stirring, cos = 10.0 * speed * np.cos(0.5 * turn), np.cos(lat)
    state.u[:] = (stirring * np.sin(lon) ** 2 * np.sin(2.0 * lat) + 2.0 * np.pi * speed * cos)[
        :, None
    ]
    state.v[:] = (stirring * np.sin(2.0 * lon) * cos)[:, None]
