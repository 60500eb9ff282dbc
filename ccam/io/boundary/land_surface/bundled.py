"""The land that comes with the model, on any columns."""

from pathlib import Path

import cftime
import numpy as np
from netCDF4 import Dataset

from ccam import data
from ccam.atmosphere.land import Land, LandState, between_months
from ccam.atmosphere.state import State
from ccam.constants import LAPSE_RATE
from ccam.grid.latlon import LatLonGrid
from ccam.io.boundary.land_surface.cover import ICE, count_classes
from ccam.kernels.arrays import Array

LAND_SURFACE = Path(data.__file__).with_name("land_surface.nc")
_AIR_TEMPERATURE = Path(data.__file__).with_name("inland_water.nc")

_LOAM_SAND, _LOAM_CLAY = 43.0, 18.0
_DEPTHS = np.array([0.0, 0.2, 0.6, 1.2, 2.3])
_DAMPING_DEPTH = 2.2  # m, of the annual wave of temperature
_SHELTERING_SNOW = 60.0  # kg/m², which halves the frost
_PIXELS_PER_DEGREE = 20
_CELSIUS = 273.15


def bundled_land(state: State, date: cftime.datetime) -> Land:
    """Soil and snow start from the climatology of this date."""
    points, count = state.columns.position, state.columns.size
    with Dataset(LAND_SURFACE) as file:
        file.set_auto_mask(False)
        cover = _cover(file["cover"][:], state)
        (factor,) = _interpolated(file, points, "albedo_factor")
        albedo = factor[0] * (cover * file["class_albedo"][:]).sum(axis=1)
        upper, lower, snow = _interpolated(file, points, "upper_wetness", "lower_wetness", "snow")
    with Dataset(_AIR_TEMPERATURE) as file:
        (at_sea_level,) = _interpolated(file, points, "tas")
    air = at_sea_level - LAPSE_RATE * state.surface_height

    deep = _annual_mean(lower)
    wetness = [between_months(each, date) for each in (upper, upper, lower, (lower + deep) / 2.0)]
    # The map of snow is coarse, and would spread it into warm valleys.
    snow = snow * np.clip((_CELSIUS + 6.0 - air) / 4.0, 0.0, 1.0)
    # Snow keeps the frost from the ground (Smith and Riseborough 2002), but not from an ice sheet.
    shelter = snow / (snow + _SHELTERING_SNOW) * (1.0 - cover[:, ICE - 1])
    soil = _soil_temperature(air + shelter * np.maximum(_CELSIUS - air, 0.0), date)
    return Land(
        cover=cover,
        albedo=np.minimum(albedo, 0.5),
        sand=np.full(count, _LOAM_SAND),
        clay=np.full(count, _LOAM_CLAY),
        growing_season=_growing_season(air - _CELSIUS, upper).T,
        leaf_area=np.full((count, 12), np.nan),
        start=LandState(
            _DEPTHS, soil, np.stack([*wetness, deep], axis=1), between_months(snow, date)
        ),
    )


def _cover(classes: Array, state: State) -> Array:
    def class_at(lon: Array, lat: Array) -> Array:
        rows = ((lat + 90.0) * _PIXELS_PER_DEGREE).astype(int)
        return classes[rows, (lon * _PIXELS_PER_DEGREE).astype(int) % classes.shape[1]]

    return count_classes(class_at, state, 1.0 / _PIXELS_PER_DEGREE)


def _interpolated(file: Dataset, points: Array, *names: str) -> list[Array]:
    """Return fields that share a grid as (month, column)."""
    lat, lon = (np.array(file[axis][:], float) for axis in file[names[0]].dimensions[-2:])
    matrix = LatLonGrid(lon, lat).interpolation(points)
    fields = (np.array(file[name][:], float).reshape(-1, matrix.shape[1]) for name in names)
    return [(matrix @ field.T).T for field in fields]


def _growing_season(celsius: Array, wetness: Array) -> Array:
    """Leaves need both warm air and moist soil (after Jolly et al. 2005), and lag the air.

    Plants of cold lands make do with their own summer.
    """
    summer = np.maximum(celsius.max(axis=0), 5.0)
    onset, full = np.minimum(0.3 * summer, 8.0), np.minimum(0.9 * summer, 19.0)
    lagged = 0.5 * (celsius + np.roll(celsius, 1, axis=0))
    warm = np.clip((lagged - onset) / (full - onset), 0.0, 1.0)
    return warm * np.clip(wetness / 0.7, 0.0, 1.0)


def _soil_temperature(top: Array, date: cftime.datetime) -> Array:
    """The annual wave of the monthly temperatures at the top, damped and delayed with depth."""
    angles = 2.0 * np.pi * np.arange(12) / 12.0
    cosine, sine = (_annual_mean(top * wave(angles)[:, None])[:, None] for wave in (np.cos, np.sin))
    now = between_months(np.exp(1j * angles), date)
    at_depth = 2.0 * np.exp(-(1.0 + 1j) * _DEPTHS / _DAMPING_DEPTH) * now
    return _annual_mean(top)[:, None] + cosine * at_depth.real + sine * at_depth.imag


def _annual_mean(monthly: Array) -> Array:
    """Added in order, so that a column's bits do not depend on how many there are."""
    return np.cumsum(monthly, axis=0)[-1] / 12.0
