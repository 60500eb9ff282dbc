"""Smooth columns for the moist schemes, and saturation from another source than theirs."""

import numpy as np

from ccam.atmosphere.state import State
from ccam.config.levels import LevelSettings
from ccam.driver.column.sites import columns_at
from ccam.io.level_sets import build_levels
from ccam.physics.climate.air import WATER


def saturated(temperature, pressure):
    """Over water, by Bolton (1980)."""
    vapour = 611.2 * np.exp(17.67 * (temperature - 273.15) / (temperature - 29.65))
    return 0.622 * vapour / np.maximum(pressure - 0.378 * vapour, vapour)


def still_air(temperature, widths=(1e5,)):
    """Dry and isothermal, over the sea."""
    zeros = np.zeros(len(widths))
    columns = columns_at(zeros, zeros, np.array(widths, float))
    levels = build_levels(LevelSettings(family="climate"))
    state = State.at_rest(columns, levels, "float64", (*WATER, "dust"))
    state.surface_pressure[:], state.temperature[:], state.land_fraction[:] = 1e5, temperature, 0
    return state


def tropical(widths=(1e5,), humidity=0.85):
    """A mixed layer of 50 hPa, under a lapse rate of 6 K/km."""
    state = still_air(300.0, widths)
    sigma = state.pressure() / 1e5
    mixed = 301.0 * np.maximum(sigma, 0.95) ** 0.2857
    state.temperature[:] = np.maximum(mixed * np.minimum(sigma / 0.95, 1.0) ** 0.176, 205.0)
    vapour = humidity * saturated(state.temperature, state.pressure())
    state.tracers["hus"] = np.where(sigma > 0.95, 0.0178, np.where(sigma > 0.15, vapour, 3e-6))
    return state
