"""The one table of variables: CMIP names, units, and how each comes from the state."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ccam.atmosphere.state import HUMIDITY, State
from ccam.atmosphere.thermodynamics import EPSILON, LAPSE_EXPONENT, saturation_over_water
from ccam.atmosphere.vertical_interpolation import Interpolation, height_above_lowest
from ccam.constants import LAPSE_RATE, R_DRY
from ccam.kernels.arrays import Array


@dataclass(frozen=True)
class Variable:
    standard_name: str | None
    long_name: str
    units: str
    from_state: Callable[[State], Array] | None = None
    """None for what a process keeps in the state's diagnostics."""
    on_levels: bool = False
    in_time: str = "point"
    """Or "fixed", or the statistic that it always is: "mean", "minimum", "maximum" or "sum"."""
    regridding: str = "cubic"
    """Or "linear", which keeps bounds, or "conservative"."""
    source: str | None = None
    """The diagnostic that it is a statistic of, where that has another name."""
    height: float | None = None
    """Metres above the ground, for screen-level variables."""
    by_hours: bool = False
    """Whether its maximum is that of hourly means."""
    in_soil: bool = False
    """Whether it has a value in each layer of the soil."""
    of_land_alone: bool = False
    """Whether it is the land's own value, and not a mean over the cell. It is missing at sea."""


def geopotential_height(state: State, pressure: Array | None = None) -> Array:
    """Return the height of these pressures, or of the model's levels."""
    levels = state.pressure()
    wanted = np.column_stack([state.surface_pressure, levels if pressure is None else pressure])
    heights = height_above_lowest(levels, state.virtual_temperature(), wanted)
    return (heights[:, 1:] - heights[:, :1]) / state.weight + state.surface_height[:, None]


def sea_level_pressure(state: State) -> Array:
    """Reduce through air with the standard lapse rate, kept moderate under high ground."""
    lowest = state.levels.a_full[-1] / state.surface_pressure + state.levels.b_full[-1]
    ground = state.temperature[:, -1] * lowest**-LAPSE_EXPONENT
    sea_level = np.minimum(ground + LAPSE_RATE * state.weight * state.surface_height, 290.5)
    mean = 0.5 * (np.maximum(ground, 0.5 * (ground + 255.0)) + sea_level)
    return state.surface_pressure * np.exp(
        state.planet.gravity * state.surface_height / (R_DRY * mean)
    )


def upward_wind(state: State) -> Array:
    """In hydrostatic air it is -ω/ρg, which leaves out the slope and the rise of the isobars."""
    if state.w is not None:
        return state.w
    return -R_DRY / state.planet.gravity * state.virtual_temperature() * state.omega_over_p


def precipitable_water(state: State) -> Array:
    return (state.tracers[HUMIDITY] * state.thickness()).sum(axis=1) / state.planet.gravity


def screen_relative_humidity(state: State) -> Array:
    """Return it in per cent, over water at any temperature, as stations report it."""
    humidity, pressure = state.diagnostics["huss"], state.surface_pressure
    vapour_pressure = humidity * pressure / (EPSILON + (1.0 - EPSILON) * humidity)
    return np.minimum(
        100.0 * vapour_pressure / saturation_over_water(state.diagnostics["tas"]), 100.0
    )


def tracer_variable(name: str) -> Variable:
    title = f"Mass fraction of {name} in air"
    return Variable(None, title, "1", lambda s: s.tracers[name], True, regridding="linear")


# fmt: off
_OF_STATE = {
    "ps": Variable("surface_air_pressure", "Surface air pressure", "Pa",
        lambda s: s.surface_pressure),
    "psl": Variable("air_pressure_at_mean_sea_level", "Sea-level pressure", "Pa",
        sea_level_pressure),
    "ua": Variable("eastward_wind", "Eastward wind", "m s-1", lambda s: s.u, True),
    "va": Variable("northward_wind", "Northward wind", "m s-1", lambda s: s.v, True),
    "ta": Variable("air_temperature", "Air temperature", "K", lambda s: s.temperature, True),
    "zg": Variable("geopotential_height", "Geopotential height", "m", geopotential_height, True),
    "wap": Variable("lagrangian_tendency_of_air_pressure", "Vertical velocity in pressure",
        "Pa s-1", lambda s: s.omega_over_p * s.pressure(), True),
    "wa": Variable("upward_air_velocity", "Upward wind", "m s-1", upward_wind, True),
    "hus": Variable("specific_humidity", "Specific humidity", "1",
        lambda s: s.tracers[HUMIDITY], True, regridding="linear"),
    "prw": Variable("atmosphere_mass_content_of_water_vapor", "Water vapour path", "kg m-2",
        precipitable_water, regridding="conservative"),
    "orog": Variable("surface_altitude", "Surface altitude", "m",
        lambda s: s.surface_height, in_time="fixed"),
    "sftlf": Variable("land_area_fraction", "Land area fraction", "%",
        lambda s: 100.0 * s.land_fraction, in_time="fixed", regridding="linear"),
}
_OF_PROCESSES = {
    "pr": Variable("precipitation_flux", "Precipitation", "kg m-2 s-1",
        in_time="mean", regridding="conservative"),
    "prc": Variable("convective_precipitation_flux", "Convective precipitation", "kg m-2 s-1",
        in_time="mean", regridding="conservative"),
    "evspsbl": Variable("water_evapotranspiration_flux", "Evaporation", "kg m-2 s-1",
        in_time="mean", regridding="conservative"),
    "hfls": Variable("surface_upward_latent_heat_flux", "Surface upward latent heat flux",
        "W m-2", in_time="mean", regridding="conservative"),
    "hfss": Variable("surface_upward_sensible_heat_flux", "Surface upward sensible heat flux",
        "W m-2", in_time="mean", regridding="conservative"),
    "rsds": Variable("surface_downwelling_shortwave_flux_in_air", "Sunlight at the surface",
        "W m-2", in_time="mean", regridding="conservative"),
    "rlds": Variable("surface_downwelling_longwave_flux_in_air",
        "Longwave radiation down at the surface", "W m-2", in_time="mean",
        regridding="conservative"),
    "clt": Variable("cloud_area_fraction", "Total cloud cover", "%",
        in_time="mean", regridding="conservative"),
    "rlut": Variable("toa_outgoing_longwave_flux", "Outgoing longwave radiation", "W m-2",
        in_time="mean", regridding="conservative"),
    "ts": Variable("surface_temperature", "Surface temperature", "K", regridding="linear"),
    "tos": Variable("sea_surface_temperature", "Prescribed sea temperature", "K",
        regridding="linear"),
    "siconc": Variable("sea_ice_area_fraction", "Prescribed sea-ice fraction", "%",
        regridding="linear"),
    "mrso": Variable("mass_content_of_water_in_soil", "Soil water", "kg m-2", regridding="linear"),
    "snw": Variable("surface_snow_amount", "Snow on land", "kg m-2", regridding="linear"),
    "tas": Variable("air_temperature", "Near-surface air temperature", "K",
        regridding="linear", height=2.0),
    "tasmax": Variable("air_temperature", "Maximum near-surface air temperature", "K",
        in_time="maximum", regridding="linear", source="tas", height=2.0),
    "tasmin": Variable("air_temperature", "Minimum near-surface air temperature", "K",
        in_time="minimum", regridding="linear", source="tas", height=2.0),
    "huss": Variable("specific_humidity", "Near-surface specific humidity", "1",
        regridding="linear", height=2.0),
    "hurs": Variable("relative_humidity", "Near-surface relative humidity", "%",
        screen_relative_humidity, regridding="linear", height=2.0),
    "sfcWind": Variable("wind_speed", "Near-surface wind speed", "m s-1",
        lambda s: np.hypot(s.diagnostics["uas"], s.diagnostics["vas"]),
        regridding="linear", height=10.0),
    "uas": Variable("eastward_wind", "Eastward near-surface wind", "m s-1",
        regridding="linear", height=10.0),
    "vas": Variable("northward_wind", "Northward near-surface wind", "m s-1",
        regridding="linear", height=10.0),
}
# fmt: on

VARIABLES = _OF_STATE | _OF_PROCESSES
WIND_HEIGHTS = (50, 100, 150, 200, 250, 300)
WIND_PAIRS = (("ua", "va"), ("uas", "vas"), *((f"ua{z}m", f"va{z}m") for z in WIND_HEIGHTS))


def standard(*names: str) -> dict[str, Variable]:
    """Return rows of the table, for a process to declare that it reports them."""
    return {name: _OF_PROCESSES[name] for name in names}


def available(state: State) -> dict[str, Variable]:
    """Return the variables that this run can give."""
    dry = () if HUMIDITY in state.tracers else ("hus", "prw")
    table = {name: tracer_variable(name) for name in state.tracers} | _OF_STATE | state.variables
    return {name: variable for name, variable in table.items() if name not in dry}


class Snapshot:
    """A state's variables, on its levels or at these pressures. Good until the state changes."""

    def __init__(self, state: State, pressures: Array | None = None) -> None:
        self.state, self._pressures = state, pressures

    def __getitem__(self, name: str) -> Array:
        state = self.state
        variable = state.variables.get(name) or _OF_STATE.get(name) or tracer_variable(name)
        if name == "zg" and self._pressures is not None:
            return geopotential_height(state, self._wanted)
        if variable.from_state:
            values = variable.from_state(state)
        else:
            values = state.diagnostics[variable.source or name]
        if self._pressures is None or not variable.on_levels:
            return values
        return self._onto.of_temperature(values) if name == "ta" else self._onto.of(values)

    @cached_property
    def _wanted(self) -> Array:
        assert self._pressures is not None
        return np.tile(self._pressures, (self.state.columns.size, 1))

    @cached_property
    def _onto(self) -> Interpolation:
        return Interpolation(self.state.pressure(), self._wanted)


def evaluate(name: str, state: State, pressures: Array | None = None) -> Array:
    """Return a variable in each column, on the model's levels or at these pressures."""
    return Snapshot(state, pressures)[name]
