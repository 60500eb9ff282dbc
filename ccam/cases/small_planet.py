"""DCMIP 2012's non-hydrostatic waves, on small planets that do not turn (Ullrich et al. 2012)."""

import numpy as np

from ccam.atmosphere.state import State
from ccam.constants import CP_DRY, KAPPA, P0, R_DRY
from ccam.grid import sphere
from ccam.kernels.arrays import Array

WIND, TEMPERATURE = 20.0, 300.0  # at the ground on the equator
FREQUENCY, PULSE_WIDTH, PULSE_LON, WAVELENGTH = 0.01, 5e3, 120.0, 20e3  # of test 3-1
_SHEAR = 2.5e-4  # in each metre, of test 2-2


def distance_from(state: State, lon: float) -> Array:
    """Return it in metres, from a point on the equator."""
    angle = sphere.angle_between(state.columns.position, sphere.to_vector(lon, 0.0))
    return state.planet.radius * angle


def stratified_flow(state: State) -> Array:
    """Fill in rigid rotation with a constant buoyancy frequency. Return the levels' heights."""
    gravity, lat = state.planet.gravity, np.radians(state.columns.lat)
    limit = gravity**2 / (FREQUENCY**2 * CP_DRY)
    potential = 0.25 * WIND**2 * (np.cos(2.0 * lat) - 1.0)
    ground = limit + (TEMPERATURE - limit) * np.exp(-potential * (FREQUENCY / gravity) ** 2)
    state.surface_pressure[:] = (
        P0 * np.exp(potential / (limit * R_DRY)) * (ground / TEMPERATURE) ** (1.0 / KAPPA)
    )
    exner = (state.pressure() / state.surface_pressure[:, None]) ** KAPPA
    decay = 1.0 + ground[:, None] / limit * (exner - 1.0)
    state.u[:] = WIND * np.cos(lat)[:, None]
    state.temperature[:] = ground[:, None] * exner / decay
    return -gravity / FREQUENCY**2 * np.log(decay)


def gravity_wave(state: State) -> None:
    """Test 3-1: a warm pulse, which spreads round the planet as a train of waves."""
    height = stratified_flow(state)
    pulse = 1.0 / (1.0 + (distance_from(state, PULSE_LON) / PULSE_WIDTH) ** 2)
    theta = pulse[:, None] * np.sin(2.0 * np.pi * height / WAVELENGTH)
    state.temperature[:] += theta * (state.pressure() / P0) ** KAPPA


def rings(state: State) -> Array:
    """Schär's mountain, turned about its summit."""
    distance = distance_from(state, 45.0)
    return 250.0 * np.exp(-((distance / 5e3) ** 2)) * np.cos(np.pi * distance / 4e3) ** 2


def lee_waves(state: State, shear: float = 0.0) -> None:
    """Test 2-1: isothermal flow over those rings."""
    gravity, lat = state.planet.gravity, np.radians(state.columns.lat)[:, None]
    spin = (WIND * np.sin(lat)) ** 2
    temperature = TEMPERATURE * (1.0 - shear * spin / gravity)
    at_sea_level = P0 * np.exp(-0.5 * spin / (R_DRY * TEMPERATURE))
    scale = R_DRY * temperature / gravity
    state.surface_pressure[:] = at_sea_level[:, 0] * np.exp(-state.surface_height / scale[:, 0])
    height, ratio = scale * np.log(at_sea_level / state.pressure()), temperature / TEMPERATURE
    state.u[:] = WIND * np.cos(lat) * np.sqrt(2.0 * shear * height / ratio + ratio)
    state.temperature[:] = temperature


def trapped_waves(state: State) -> None:
    """Test 2-2: the same with shear, which traps the waves in a train downstream."""
    lee_waves(state, _SHEAR)
