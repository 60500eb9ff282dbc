"""Variables near and under the ground that are worked out only when a stream asks for them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ccam.atmosphere.state import HUMIDITY, State
from ccam.atmosphere.variables import VARIABLES, WIND_HEIGHTS, Variable
from ccam.atmosphere.vertical_interpolation import interpolate
from ccam.constants import P0, R_DRY, VIRTUAL
from ccam.kernels.arrays import Array
from ccam.physics.surface.soil import FULL

_SUNSHINE = 120.0  # W/m² facing the sun: the WMO's threshold
_GUST = 7.2  # over the friction velocity (Panofsky et al. 1977, as the IFS uses it)
_AMOUNT = "kg m-2"

FromState = Callable[[State], Array]


def at_height(state: State, values: Array, height: float) -> Array:
    """Interpolate in the logarithm of height, through air like that of the lowest level."""
    levels, surface = state.levels, state.surface_pressure[:, None]
    # Enough levels to pass the height in the coldest air, over the highest ground.
    low = slice(-2 - np.sum(levels.a_full + levels.b_full * P0 > P0 - 30.0 * height), None)
    virtual = state.temperature[:, -1:] * (1.0 + VIRTUAL * state.tracers[HUMIDITY][:, -1:])
    pressure = levels.a_full[low] + levels.b_full[low] * surface
    heights = R_DRY / state.planet.gravity * virtual * np.log(surface / pressure)
    return interpolate(1.0 / heights, values[:, low], np.full_like(surface, 1.0 / height))[:, 0]


def _aloft(name: str, height: float) -> Variable:
    variable = VARIABLES[name]

    def from_state(state: State) -> Array:
        assert variable.from_state is not None
        return at_height(state, variable.from_state(state), height)

    return replace(
        variable, from_state=from_state, on_levels=False, regridding="linear", height=height
    )


def _is_sunny(state: State) -> Array:
    beam, sun = state.diagnostics["rsdsdir"], state.diagnostics["cos_zenith"]
    return 1.0 * ((sun > 0.0) & (beam > _SUNSHINE * sun))


def _gust(state: State) -> Array:
    fields = state.diagnostics
    return np.hypot(fields["uas"], fields["vas"]) + _GUST * fields["friction_velocity"]


def _soil_temperature(state: State) -> Array:
    return np.where(state.land_fraction[:, None] > 0.0, state.carried["soil_temperature"], np.nan)


def _in_cell(store: str) -> FromState:
    return lambda state: state.land_fraction[:, None] * state.carried[store]


def _soil_wetness(state: State) -> Array:
    wilting, capacity = state.carried["soil_site"][:, 3:4], state.carried["soil_site"][:, 4:]
    wetness = (state.carried["soil_water"] / FULL - wilting) / (capacity - wilting)
    return np.where(state.land_fraction[:, None] > 0.0, wetness, np.nan)


# fmt: off
IN_THE_AIR = {
    **{f"{name}{z}m": _aloft(name, z) for z in WIND_HEIGHTS for name in ("ua", "va")},
    **{f"{name}50m": _aloft(name, 50) for name in ("ta", "hus")},
    "wsgsmax": Variable("wind_speed_of_gust", "Strongest gust", "m s-1", _gust,
        in_time="maximum", regridding="linear", height=10.0),
    "sund": Variable("duration_of_sunshine", "Duration of sunshine", "s", _is_sunny,
        in_time="sum", regridding="linear"),
    "prhmax": replace(VARIABLES["pr"], long_name="Maximum hourly precipitation",
        in_time="maximum", regridding="linear", source="pr", by_hours=True),
}
IN_THE_SOIL = {
    "tsl": Variable("soil_temperature", "Soil temperature", "K", _soil_temperature,
        regridding="linear", in_soil=True, of_land_alone=True),
    "soil_wetness": Variable(None, "Soil water, from 0 at wilting to 1 at field capacity", "1",
        _soil_wetness, regridding="linear", in_soil=True, of_land_alone=True),
    "mrsol": Variable("mass_content_of_water_in_soil_layer", "Water in each layer of soil",
        _AMOUNT, _in_cell("soil_water"), regridding="linear", in_soil=True),
    "mrsfl": Variable("frozen_water_content_of_soil_layer", "Ice in each layer of soil",
        _AMOUNT, _in_cell("soil_ice"), regridding="linear", in_soil=True),
    "mrfsos": Variable("frozen_water_content_of_soil_layer", "Ice in the top 10 cm of soil",
        _AMOUNT, lambda s: _in_cell("soil_ice")(s)[:, :2].sum(axis=1), regridding="linear"),
    "mrsofc": Variable("soil_moisture_content_at_field_capacity", "Soil water at field capacity",
        _AMOUNT, lambda s: s.land_fraction * s.carried["soil_site"][:, 4] * FULL.sum(),
        in_time="fixed", regridding="linear"),
    "sftgif": Variable("land_ice_area_fraction", "Ice sheet, as a share of the whole cell", "%",
        in_time="fixed", regridding="linear"),
}
# fmt: on
