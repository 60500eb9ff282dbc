"""Moving soil and snow from another grid's land to the model's."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ccam.atmosphere.land import Land, LandState
from ccam.atmosphere.state import State
from ccam.constants import LAPSE_RATE, RADIUS
from ccam.io.boundary.land_surface.cover import ICE
from ccam.kernels.arrays import Array

_GLACIER = 1400.0  # kg/m² of snow, beyond which a source's point is ice sheet
_FREEZING = 273.15
_NEIGHBOURS, _LEAST_REACH = 4, 200e3


class Lakes(NamedTuple):
    position: Array
    height: Array
    temperature: Array
    ice: Array  # m


class Samples(NamedTuple):
    """A source's land points."""

    position: Array
    height: Array | None
    spacing: float  # m, at its coarsest
    values: LandState
    lakes: Lakes | None = None


def start_from(samples: Samples, land: Land, state: State) -> LandState:
    """Weigh the nearest points by distance. Ice sheets and other land draw only on their own kind.

    Temperature follows the change of height. Land out of the source's reach keeps `land.start`.
    """
    given, usual = samples.values, land.start.at(samples.values.depths)
    reach = max(1.5 * samples.spacing, _LEAST_REACH) / RADIUS
    for is_ice in (False, True):
        sources = np.flatnonzero((given.snow > _GLACIER) == is_ice)
        cells = np.flatnonzero(
            (state.land_fraction > 0.0) & ((land.cover[:, ICE - 1] > 0.5) == is_ice)
        )
        if not (len(sources) and len(cells)):
            continue
        distance, nearest = KDTree(samples.position[sources]).query(
            state.columns.position[cells], _NEIGHBOURS, distance_upper_bound=reach
        )
        reached = np.isfinite(distance[:, 0])
        cells, nearest = cells[reached], sources[np.minimum(nearest[reached], len(sources) - 1)]
        weights = 1.0 / (distance[reached] ** 2 + 1e-20)
        weights /= weights.sum(axis=1, keepdims=True)

        temperature = given.temperature[nearest]
        if samples.height is not None:
            rise = state.surface_height[cells, None] - samples.height[nearest]
            temperature = temperature - LAPSE_RATE * rise[..., None]
        usual.temperature[cells] = (weights[..., None] * temperature).sum(axis=1)
        usual.wetness[cells] = (weights[..., None] * given.wetness[nearest]).sum(axis=1)
        usual.snow[cells] = (weights * given.snow[nearest]).sum(axis=1)
    return usual._replace(lakes=_nearest_lakes(samples.lakes, state, reach))


def _nearest_lakes(lakes: Lakes | None, state: State, reach: float) -> Array | None:
    """A mean of several could have ice on warm water."""
    if lakes is None or not len(lakes.position):
        return None
    distance, nearest = KDTree(lakes.position).query(state.columns.position)
    ice, rise = lakes.ice[nearest], state.surface_height - lakes.height[nearest]
    temperature = np.maximum(
        lakes.temperature[nearest] - LAPSE_RATE * rise * (ice <= 0.0), _FREEZING
    )
    return np.where((distance < reach)[:, None], np.column_stack([temperature, ice]), np.nan)
