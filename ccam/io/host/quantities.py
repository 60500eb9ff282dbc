"""What the model can use from a host: the names each goes by, its units and its range."""

import re
from dataclasses import dataclass

import numpy as np

from ccam.constants import GRAVITY, P0
from ccam.io.host.units import Conversion, conversion
from ccam.kernels.arrays import Array

# The SI unit, and then those others that a field without units may be in.
_KELVIN = ("K", "degC")
_SPEED = ("m/s",)
_PRESSURE = ("Pa", "hPa", "kPa")
_HEIGHT = ("m", "m2/s2", "dam", "km")
_MASS_RATIO = ("kg/kg", "g/kg")
_FRACTION = ("1", "%")


@dataclass(frozen=True)
class Quantity:
    title: str
    on_levels: bool
    standard_names: str
    usual_names: str
    """Names of variables, and long names, in lower case with underscores."""
    usual_units: tuple[str, ...]
    lowest: float
    highest: float
    typical_peak: float
    """Roughly the largest value on the globe, from which missing units are guessed."""

    @property
    def si_units(self) -> str:
        return self.usual_units[0]

    def conversion(self, units: str) -> Conversion | None:
        """Return what turns values in these units into SI, if they are of the right kind."""
        if self.usual_units is _HEIGHT and (geopotential := conversion(units, "m2/s2")):
            return geopotential[0] / GRAVITY, 0.0
        return conversion(units, self.si_units)


# fmt: off
QUANTITIES = {
    "ua": Quantity("eastward wind", True, "eastward_wind x_wind",
        "u ua uwnd ugrd ucomp uwind u_wind uu zonal_wind u_component_of_wind zonal_wind_component "
        "u_velocity", _SPEED, -300, 300, 50),
    "va": Quantity("northward wind", True, "northward_wind y_wind",
        "v va vwnd vgrd vcomp vwind v_wind vv meridional_wind v_component_of_wind "
        "meridional_wind_component v_velocity", _SPEED, -300, 300, 50),
    "ta": Quantity("temperature", True, "air_temperature",
        "t ta air temp tmp tt temperature", _KELVIN, 100, 400, 280),
    "theta": Quantity("potential temperature", True, "air_potential_temperature",
        "theta potential_temperature", ("K",), 100, 100_000, 330),
    "pa": Quantity("pressure", True, "air_pressure",
        "pa p pfull pl pres pressure mid_level_pressure", ("Pa",), 1e-6, 115_000, P0),
    "hus": Quantity("specific humidity", True, "specific_humidity",
        "q hus shum spfh sphum qv sh", _MASS_RATIO, -0.005, 0.07, 0.02),
    "mixing_ratio": Quantity("humidity mixing ratio", True, "humidity_mixing_ratio",
        "mixr mixing_ratio water_vapor_mixing_ratio", _MASS_RATIO, -0.005, 0.07, 0.02),
    "hur": Quantity("relative humidity", True, "relative_humidity",
        "r rh hur rhum relhum", _FRACTION, -0.3, 2.5, 1),
    "zg": Quantity("geopotential height", True, "geopotential_height geopotential",
        "z zg hgt gh z3 ght height geopot", _HEIGHT, -2000, 150_000, 5800),
    "ps": Quantity("surface pressure", False, "surface_air_pressure",
        "ps sp psfc pres pressfc aps surface_pressure", _PRESSURE, 35_000, 115_000, P0),
    "lnsp": Quantity("logarithm of surface pressure", False, "",
        "lnsp logarithm_of_surface_pressure", ("1",), 10.4, 11.7, 11.5),
    "psl": Quantity("sea-level pressure", False,
        "air_pressure_at_mean_sea_level air_pressure_at_sea_level",
        "psl msl slp mslp prmsl pmsl mean_sea_level_pressure sea_level_pressure",
        _PRESSURE, 80_000, 115_000, P0),
    "orog": Quantity("terrain height", False,
        "surface_altitude surface_geopotential geopotential geopotential_height "
        "height_above_mean_sea_level",
        "orog z phis hgt zs zsfc geosp orography topo topography elevation terrain "
        "geopotential_at_surface relief_of_the_surface_of_the_earth", _HEIGHT, -12_000, 9000, 5500),
    "sftlf": Quantity("land fraction", False, "land_area_fraction land_binary_mask",
        "sftlf lsm land landfrac land_sea_mask", _FRACTION, -0.01, 1.01, 1),
    "tos": Quantity("sea temperature", False,
        "sea_surface_temperature sea_surface_foundation_temperature sea_surface_skin_temperature "
        "sea_surface_subskin_temperature",
        "tos sst tosbcs sst_cpl analysed_sst sosstsst sosst sstk wtmp surface_temp",
        _KELVIN, 263, 315, 303),
    "ts": Quantity("surface temperature", False, "surface_temperature",
        "ts skt tsfc tsurf skin_temperature", _KELVIN, 160, 360, 310),
    "siconc": Quantity("sea-ice fraction", False, "sea_ice_area_fraction",
        "siconc sic ci icec icefrac ice_cov siconcbcs sea_ice_cover siconca aice a_ice ice_conc "
        "seaice frseaice soicecov ileadfra sea_ice_fraction sea_ice_concentration "
        "ice_concentration ice cdr_seaice_conc fice xice", _FRACTION, -0.01, 1.01, 1),
}
# fmt: on

SEA = ("tos", "ts", "siconc")
STATIC = ("orog", "sftlf")
HUMIDITIES = ("hus", "mixing_ratio", "hur")


def plain_name(text: object) -> str:
    return re.sub(r"[^a-z0-9]+", "_", str(text).lower()).strip("_")


def recognise(
    name: str, standard_name: str, long_name: str, on_levels: bool
) -> tuple[str, int] | None:
    """Return the quantity that a variable holds, and the doubt in that: lower is surer."""
    name, long_name = plain_name(name), plain_name(long_name)
    if "soil" in long_name or "tropopause" in long_name:  # filed under the names of the surface
        return None
    best = None
    for key, quantity in QUANTITIES.items():
        standard = quantity.standard_names.split()
        usual = standard + quantity.usual_names.split()
        clues = (standard_name in standard, name in usual, long_name in usual)
        # A standard name of something else, such as tendency_of_..., overrules a usual name.
        contradicted = standard_name not in ("", "unknown", *usual) and "_" in standard_name
        if quantity.on_levels == on_levels and any(clues) and not contradicted:
            doubt = 4 * (not clues[0]) + 2 * (not clues[1]) + (not clues[2])
            if best is None or doubt < best[1]:
                best = (key, doubt)
    return best


def guess_units(key: str, values: Array, pressure: float) -> str | None:
    """Return the units in which one level's values look like the quantity, if any do."""
    quantity = QUANTITIES[key]
    values = values[np.isfinite(values)]
    if key == "siconc":  # there may be next to none, and there may be flags
        return "%" if np.any((values > 1.5) & (values <= 100.0)) else "1"
    if key == "tos":
        values = values[values < quantity.highest]  # without flags
    if not len(values):
        return None
    if len(quantity.usual_units) == 1:
        return quantity.si_units
    expected = quantity.typical_peak
    if key == "zg":
        expected = 7400.0 * np.log(1.04 * P0 / pressure)
    elif quantity.usual_units is _MASS_RATIO:
        expected *= (pressure / P0) ** 3

    def misfit(units: str) -> float:
        scale, offset = quantity.conversion(units) or (1.0, 0.0)
        return float(abs(np.log(max(values.max() * scale + offset, 1e-30) / expected)))

    best = min(quantity.usual_units, key=misfit)
    slack = 10.0 if quantity.usual_units is _MASS_RATIO else 3.0
    return best if misfit(best) < np.log(slack) else None
