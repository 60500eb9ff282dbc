"""Every field that passes between the schemes, or that they report.

All are kept in the state's diagnostics, so checkpoints hold them and any can be written. Fluxes
and amounts are means over the whole cell. Those with CMIP's names have its units.
"""

from collections.abc import Callable
from dataclasses import replace

from ccam.atmosphere.state import State
from ccam.atmosphere.variables import VARIABLES, Variable
from ccam.kernels.arrays import Array

_ENERGY, _WATER, _AMOUNT = "W m-2", "kg m-2 s-1", "kg m-2"


def _flux(standard_name: str | None, title: str, units: str = _ENERGY) -> Variable:
    return Variable(standard_name, title, units, in_time="mean", regridding="conservative")


def _single(standard_name: str | None, title: str, units: str) -> Variable:
    return Variable(standard_name, title, units, regridding="linear")


def _profile(
    standard_name: str | None,
    title: str,
    units: str,
    from_state: Callable[[State], Array] | None = None,
) -> Variable:
    return Variable(standard_name, title, units, from_state, on_levels=True, regridding="linear")


def _path(standard_name: str, title: str, *names: str) -> Variable:
    def integral(state: State) -> Array:
        water = sum(state.diagnostics[name] for name in names)
        return (water * state.thickness()).sum(axis=1) / state.planet.gravity

    return Variable(standard_name, title, _AMOUNT, integral, regridding="conservative")


# fmt: off
_RADIATION = {
    "rsdt": _flux("toa_incoming_shortwave_flux", "Incoming sunlight"),
    "rsut": _flux("toa_outgoing_shortwave_flux", "Outgoing sunlight"),
    "rsutcs": _flux("toa_outgoing_shortwave_flux_assuming_clear_sky",
        "Outgoing sunlight under a clear sky"),
    "rlutcs": _flux("toa_outgoing_longwave_flux_assuming_clear_sky",
        "Outgoing longwave radiation under a clear sky"),
    "rsdsdir": _flux("surface_direct_downwelling_shortwave_flux_in_air",
        "Direct sunlight at the surface"),
    "rsus": _flux("surface_upwelling_shortwave_flux_in_air", "Sunlight that the surface reflects"),
    "rlus": _flux("surface_upwelling_longwave_flux_in_air",
        "Longwave radiation up from the surface"),
    "rsdscs": _flux("surface_downwelling_shortwave_flux_in_air_assuming_clear_sky",
        "Sunlight at the surface under a clear sky"),
    "rsuscs": _flux("surface_upwelling_shortwave_flux_in_air_assuming_clear_sky",
        "Sunlight that the surface reflects under a clear sky"),
    "rldscs": _flux("surface_downwelling_longwave_flux_in_air_assuming_clear_sky",
        "Longwave radiation down at the surface under a clear sky"),
    "tntrl": _profile("tendency_of_air_temperature_due_to_longwave_heating",
        "Longwave heating", "K s-1"),
    "tntrs": _profile("tendency_of_air_temperature_due_to_shortwave_heating",
        "Shortwave heating", "K s-1"),
    "cos_zenith": _single(None, "Cosine of the sun's zenith angle, or zero at night", "1"),
    "longwave_from_surface": _single(None, "The rlus with which the air was heated", _ENERGY),
}
_CLOUD = {
    "cloud_fraction": _profile(None, "Cloud fraction, cumulus included", "1"),
    "cloud_liquid": _profile(None, "Liquid that radiation sees, cumulus included", "1"),
    "cloud_ice": _profile(None, "Ice that radiation sees, cumulus included", "1"),
    "droplet_number": _single(None, "Droplets in liquid cloud", "m-3"),
    "cl": _profile("cloud_area_fraction_in_atmosphere_layer", "Cloud cover in each layer", "%",
        lambda s: 100.0 * s.diagnostics["cloud_fraction"]),
    "clw": _profile("mass_fraction_of_cloud_liquid_water_in_air", "Cloud liquid", "1",
        lambda s: s.tracers["clw"]),
    "cli": _profile("mass_fraction_of_cloud_ice_in_air", "Cloud ice", "1",
        lambda s: s.tracers["cli"]),
    "clwvi": _path("atmosphere_mass_content_of_cloud_condensed_water", "Condensed water path",
        "cloud_liquid", "cloud_ice"),
    "clivi": _path("atmosphere_mass_content_of_cloud_ice", "Ice water path", "cloud_ice"),
    "prsn": _flux("snowfall_flux", "Snowfall", _WATER),
    "prsnc": _flux("convective_snowfall_flux", "Convective snowfall", _WATER),
    "convective_mass_flux": _profile(None, "Updraught through the top of each layer", _WATER),
    "previous_temperature": _profile(None, "Liquid water temperature after the last step", "K"),
    "previous_water": _profile(None, "Total water after the last step", "1"),
}
_TURBULENCE = {
    "zmla": _single("atmosphere_boundary_layer_thickness", "Depth of the boundary layer", "m"),
    "tauu": _flux("surface_downward_eastward_stress", "Eastward stress on the surface", "Pa"),
    "tauv": _flux("surface_downward_northward_stress", "Northward stress on the surface", "Pa"),
    "drag_rate": _profile(None, "Rate at which unresolved terrain slows the wind", "s-1"),
    "energy_change": _single(None, "Change in the lowest static energy, for the fluxes", "J kg-1"),
    "water_change": _single(None, "Change in the lowest total water, for the fluxes", "1"),
}
_EXCHANGE = {
    "surface_drag": _single(None, "Surface stress for each m/s of the lowest wind", _WATER),
    "friction_velocity": _single(None, "Friction velocity", "m s-1"),
    "heat_flux": _single(None, "Sensible heat flux into unchanged air", _ENERGY),
    "heat_flux_by_energy": _single(None, "Its derivative by the air's static energy", _WATER),
    "heat_flux_by_water": _single(None, "Its derivative by the air's water", _ENERGY),
    "vapour_flux": _single(None, "Evaporation into unchanged air", _WATER),
    "vapour_flux_by_energy": _single(None, "Its derivative by the air's static energy",
        "kg s m-4"),
    "vapour_flux_by_water": _single(None, "Its derivative by the air's water", _WATER),
}
_SURFACE = {
    "emissivity": _single("surface_longwave_emissivity", "Surface emissivity", "1"),
    "albedo_visible": _single(None, "Albedo for diffuse light below 0.7 µm", "1"),
    "albedo_infrared": _single(None, "Albedo for diffuse light above 0.7 µm", "1"),
    "albedo_visible_direct": _single(None, "Albedo for the sun's beam below 0.7 µm", "1"),
    "albedo_infrared_direct": _single(None, "Albedo for the sun's beam above 0.7 µm", "1"),
    "mrro": _flux("runoff_flux", "Total runoff", _WATER),
    "mrros": _flux("surface_runoff_flux", "Surface runoff", _WATER),
    "snm": _flux("surface_snow_melt_flux", "Snow melt", _WATER),
    "mrsos": _single("mass_content_of_water_in_soil_layer", "Water in the top 10 cm of soil",
        _AMOUNT),
    "mrfso": _single("soil_frozen_water_content", "Frozen soil water", _AMOUNT),
    "snc": _single("surface_snow_area_fraction", "Snow cover on land", "%"),
    "snd": _single("surface_snow_thickness", "Snow depth on land", "m"),
    "siconca": Variable("sea_ice_area_fraction", "Sea ice, as a share of the whole cell", "%",
        lambda s: s.diagnostics["siconc"] * (1.0 - s.land_fraction), regridding="linear"),
    "sfcWindmax": replace(VARIABLES["sfcWind"], long_name="Maximum near-surface wind speed",
        in_time="maximum"),
    "z0": _single("surface_roughness_length", "Roughness length", "m"),
}
# fmt: on

FIELDS = VARIABLES | _RADIATION | _CLOUD | _TURBULENCE | _EXCHANGE | _SURFACE


def fields(*names: str) -> dict[str, Variable]:
    """Return rows of the table, for a scheme to declare what it reads and reports."""
    return {name: FIELDS[name] for name in names}
