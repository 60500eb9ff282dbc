"""The temperature and ice of inland water for which no file has values."""

import functools

import cftime
import numpy as np

from ccam.atmosphere.clock import between_months
from ccam.atmosphere.sources import Sea
from ccam.atmosphere.thermodynamics import SEA_FREEZING, reported_saturation, standard_pressure
from ccam.constants import CP_DRY, DAY, LAPSE_RATE, LATENT_HEAT, R_DRY
from ccam.io.boundary.sea.geography import FIRST_FRESH, LAKE, Climate, Places
from ccam.kernels.arrays import Array

FRESH_FREEZING = 273.15

_HEAT_CAPACITY = 4.2e6 * 10.0  # of a mixed layer ten metres deep, in J/m²/K
_FUSION = 3.06e8  # J/m³ of ice
_FULL_COVER = 0.2  # the mean thickness, in metres, at which ice has closed over a lake
_INSULATION = 10.0  # per metre of ice: the air's 20 W/m²/K over the ice's 2 W/m/K
_WATER_ALBEDO, _ICE_ALBEDO = 0.07, 0.6
_STEFAN_BOLTZMANN = 5.67e-8

# The weather over every lake.
_CLOUD, _RELATIVE_HUMIDITY = 0.4, 0.7
_MOISTEST = 0.017  # kg/kg, as in the wet tropics: where the air is hotter, it is desert air
_TRANSMISSION = 0.55  # of sunlight, through the air and cloud above sea level
_EXCHANGE = 1.3e-3 * 5.0  # the bulk coefficient times the wind speed, in m/s

_STEPS_A_MONTH = 6


class InlandWater:
    """Observed monthly means where there are any, and a mixed layer's annual cycle elsewhere."""

    def __init__(self, places: Places, basin: Array, height: Array) -> None:
        self._basin, self._climate = basin, Climate(places.position())
        self._lakes = np.flatnonzero(basin == LAKE)
        lakes = places.part(self._lakes)
        climate, height = Climate(lakes.position()), height[self._lakes]
        air = np.array([climate.air_temperature(month) for month in range(12)])
        self._cycle = annual_cycle(air - LAPSE_RATE * height, lakes.lat, height)
        self._month = functools.lru_cache(2)(self._monthly_mean)

    def at(self, date: cftime.datetime) -> Sea:
        months, share = between_months(date)
        before, after = map(self._month, months)
        return Sea(*(before + share * (after - before)))

    def _monthly_mean(self, month: int) -> Array:
        temperature = self._climate.sea_temperature(month)
        # A lake's mean over thirty winters, some frozen and some open, stays above freezing.
        on_lakes = (FRESH_FREEZING + 2.5 - temperature) / 2.0
        ice = np.where(self._basin >= FIRST_FRESH, on_lakes, implied_ice(temperature, SEA_FREEZING))
        mean = np.array([temperature, np.clip(ice, 0.0, 1.0)])
        mean[:, self._lakes] = self._cycle[month]
        return mean


def implied_ice(temperature: Array, freezing: Array | float) -> Array:
    """Return the cover of ice. Analyses put the water at its edge a degree above freezing."""
    return np.clip((freezing + 1.3 - temperature) / 0.8, 0.0, 1.0)


def annual_cycle(air: Array, lat: Array, height: Array) -> Array:
    """Return monthly means of temperature and ice cover, shaped (month, 2, lake).

    `air` holds the monthly air temperatures at the lakes' height. The heat is counted from water
    at freezing, so a deficit is ice. The first year serves to forget the start.
    """
    pressure, steps = standard_pressure(height), 12 * _STEPS_A_MONTH
    transmission = _TRANSMISSION ** (pressure / standard_pressure(0.0 * height))
    transmission = 0.5 * (transmission + _TRANSMISSION)  # the air thins with height; cloud does not
    heat = _HEAT_CAPACITY * np.maximum(air[-1] - FRESH_FREEZING, 0.0)
    means = np.zeros((2, 12, 2, len(lat)))
    for step in range(2 * steps):
        season = (step % steps + 0.5) / steps
        month, share = divmod(12.0 * season - 0.5, 1.0)
        air_now = (1.0 - share) * air[int(month)] + share * air[int(month + 1) % 12]
        water = FRESH_FREEZING + np.maximum(heat, 0.0) / _HEAT_CAPACITY
        thickness = np.maximum(-heat, 0.0) / _FUSION
        cover = np.minimum(thickness / _FULL_COVER, 1.0)
        albedo = _WATER_ALBEDO + cover * (_ICE_ALBEDO - _WATER_ALBEDO)
        gain = (1.0 - albedo) * transmission * _daily_sunlight(lat, season)
        gain -= _loss_to_air(water, air_now, pressure)
        heat += 365.0 * DAY / steps * np.maximum(gain, gain / (1.0 + _INSULATION * thickness))
        means[step // steps, step % steps // _STEPS_A_MONTH] += water, cover
    return means[-1] / _STEPS_A_MONTH


def _loss_to_air(water: Array, air: Array, pressure: Array) -> Array:
    """Return the net longwave, sensible and latent heat, in W/m²."""
    humidity = np.minimum(_RELATIVE_HUMIDITY * reported_saturation(air, pressure), _MOISTEST)
    vapour = humidity * pressure / 62.2  # hPa
    emissivity = _CLOUD + (1.0 - _CLOUD) * 1.24 * (vapour / air) ** (1 / 7)  # Brutsaert (1975)
    longwave = _STEFAN_BOLTZMANN * (water**4 - emissivity * air**4)
    dryness = reported_saturation(water, pressure) - humidity
    flow = _EXCHANGE * pressure / (R_DRY * air)
    return longwave + flow * (CP_DRY * (water - air) + LATENT_HEAT * dryness)


def _daily_sunlight(lat: Array, season: float) -> Array:
    """Return the mean above the atmosphere, on a circular orbit."""
    declination = np.radians(-23.44) * np.cos(2.0 * np.pi * (season + 10 / 365))
    sines = np.sin(np.radians(lat)) * np.sin(declination)
    cosines = np.cos(np.radians(lat)) * np.cos(declination)
    half_day = np.arccos(np.clip(-sines / cosines, -1.0, 1.0))
    return 1361.0 / np.pi * (half_day * sines + cosines * np.sin(half_day))
