"""Sunlight at the top of the atmosphere, through the day and the year, on any calendar."""

import math

import cftime
import numpy as np

from ccam.constants import DAY
from ccam.grid import sphere
from ccam.kernels.arrays import Array

SOLAR_CONSTANT = 1361.0
_OBLIQUITY, _ECCENTRICITY = math.radians(23.44), 0.0167
_PERIHELION, _PERIHELION_LONGITUDE = 0.007, math.radians(283.0)  # when in the year, and where


class Sun:
    """The sun at one moment."""

    def __init__(self, date: cftime.datetime) -> None:
        new_year = date.replace(month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
        seconds = (date - new_year).total_seconds()
        year = seconds / (new_year.replace(year=date.year + 1) - new_year).total_seconds()
        anomaly = 2.0 * math.pi * (year - _PERIHELION)
        mean_longitude = _PERIHELION_LONGITUDE + anomaly
        longitude = mean_longitude + 2.0 * _ECCENTRICITY * math.sin(anomaly)
        ascension = math.atan2(math.cos(_OBLIQUITY) * math.sin(longitude), math.cos(longitude))

        self.irradiance = SOLAR_CONSTANT * (1.0 + _ECCENTRICITY * math.cos(anomaly)) ** 2
        self.declination = math.asin(math.sin(_OBLIQUITY) * math.sin(longitude))
        overhead = 180.0 - 360.0 * (seconds % DAY) / DAY + math.degrees(ascension - mean_longitude)
        self._direction = sphere.to_vector(overhead, math.degrees(self.declination))

    def cos_zenith(self, position: Array) -> Array:
        """Return zero at night."""
        return np.maximum(sphere.dot(position, self._direction), 0.0)

    def daily_mean(self, position: Array) -> Array:
        """Return the day's mean sunlight on a level surface, in W/m²."""
        steady = position[:, 2] * math.sin(self.declination)
        swing = np.hypot(position[:, 0], position[:, 1]) * math.cos(self.declination) + 1e-12
        sunset = np.arccos(np.clip(-steady / swing, -1.0, 1.0))
        return self.irradiance / math.pi * (sunset * steady + swing * np.sin(sunset))
