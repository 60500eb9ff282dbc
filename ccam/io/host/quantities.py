"""What the model can use from a host: the names each goes by, its units and its range."""

import re
from dataclasses import dataclass

import numpy as np

from ccam.constants import GRAVITY, P0
from ccam.kernels.arrays import Array

Conversion = tuple[float, float]
"""The scale, and then the offset, that give SI units."""


def _spellings(*groups: tuple[str, float, float]) -> dict[str, Conversion]:
    return {word: (scale, offset) for words, scale, offset in groups for word in words.split()}


# Units as `plain_units` leaves them. The first spelling of each group names it in messages.
_KELVIN = _spellings(
    ("k kelvin kelvins degk degreek degreesk degreeskelvin degkelvin", 1.0, 0.0),
    ("degc c celsius degreec degreesc degreecelsius degreescelsius degcelsius", 1.0, 273.15),
)
_SPEED = _spellings(
    ("m/s ms-1 msec-1 m/sec meter/second meters/second metres/second meters/s mps", 1.0, 0.0),
    ("meterspersecond metrespersecond meterpersecond metersecond-1 meters/sec", 1.0, 0.0),
    ("knots knot kt kts", 1852 / 3600, 0.0),
    ("cm/s cms-1", 0.01, 0.0),
)
PRESSURE = _spellings(
    ("pa pascal pascals n/m2 nm-2", 1.0, 0.0),
    ("hpa mb mbar mbars millibar millibars hectopascal hectopascals", 100.0, 0.0),
    ("kpa", 1000.0, 0.0),
)
_HEIGHT = _spellings(
    ("m meter meters metre metres gpm geopotentialmeters geopotentialmetres", 1.0, 0.0),
    ("m2/s2 m2s-2 j/kg jkg-1", 1.0 / GRAVITY, 0.0),
    ("dam gpdam", 10.0, 0.0),
    ("km", 1000.0, 0.0),
)
_MASS_RATIO = _spellings(("kg/kg kgkg-1 1 g/g gg-1", 1.0, 0.0), ("g/kg gkg-1 grams/kg", 1e-3, 0.0))
_FRACTION = _spellings(
    ("1 fraction fractional (0-1) 0-1 proportion frac", 1.0, 0.0), ("% percent pct", 0.01, 0.0)
)


@dataclass(frozen=True)
class Quantity:
    title: str
    on_levels: bool
    standard_names: str
    usual_names: str
    """Names of variables, and long names, in lower case with underscores."""
    units: dict[str, Conversion]
    lowest: float
    highest: float
    typical_peak: float
    """Roughly the largest value on the globe, from which missing units are guessed."""

    @property
    def si_units(self) -> str:
        return next(iter(self.units)).replace("pa", "Pa").replace("k", "K", self.units is _KELVIN)


# fmt: off
QUANTITIES = {
    "ua": Quantity("eastward wind", True, "eastward_wind",
        "u ua uwnd ugrd ucomp uwind u_wind uu zonal_wind u_component_of_wind zonal_wind_component "
        "u_velocity", _SPEED, -300, 300, 50),
    "va": Quantity("northward wind", True, "northward_wind",
        "v va vwnd vgrd vcomp vwind v_wind vv meridional_wind v_component_of_wind "
        "meridional_wind_component v_velocity", _SPEED, -300, 300, 50),
    "ta": Quantity("temperature", True, "air_temperature",
        "t ta air temp tmp tt temperature", _KELVIN, 100, 400, 280),
    "hus": Quantity("specific humidity", True, "specific_humidity",
        "q hus shum spfh sphum qv sh", _MASS_RATIO, -0.005, 0.07, 0.02),
    "mixing_ratio": Quantity("humidity mixing ratio", True, "humidity_mixing_ratio",
        "mixr mixing_ratio water_vapor_mixing_ratio", _MASS_RATIO, -0.005, 0.07, 0.02),
    "hur": Quantity("relative humidity", True, "relative_humidity",
        "r rh hur rhum relhum", _FRACTION, -0.3, 2.5, 1),
    "zg": Quantity("geopotential height", True, "geopotential_height geopotential",
        "z zg hgt gh z3 ght height geopot", _HEIGHT, -2000, 150_000, 5800),
    "ps": Quantity("surface pressure", False, "surface_air_pressure",
        "ps sp psfc pres pressfc aps surface_pressure", PRESSURE, 35_000, 115_000, P0),
    "lnsp": Quantity("logarithm of surface pressure", False, "",
        "lnsp lsp logarithm_of_surface_pressure", {"1": (1.0, 0.0)}, 10.4, 11.7, 11.5),
    "psl": Quantity("sea-level pressure", False,
        "air_pressure_at_mean_sea_level air_pressure_at_sea_level",
        "psl msl slp mslp prmsl pmsl mean_sea_level_pressure sea_level_pressure",
        PRESSURE, 80_000, 115_000, P0),
    "orog": Quantity("terrain height", False,
        "surface_altitude surface_geopotential geopotential geopotential_height "
        "height_above_mean_sea_level",
        "orog z phis hgt zs zsfc geosp orography topo topography elevation terrain "
        "geopotential_at_surface relief_of_the_surface_of_the_earth", _HEIGHT, -12_000, 9000, 5500),
    "sftlf": Quantity("land fraction", False, "land_area_fraction land_binary_mask",
        "sftlf lsm land landfrac land_sea_mask", _FRACTION, -0.01, 1.01, 1),
    "tos": Quantity("sea temperature", False, "sea_surface_temperature",
        "tos sst tosbcs sst_cpl analysed_sst", _KELVIN, 263, 315, 303),
    "ts": Quantity("surface temperature", False, "surface_temperature",
        "ts skt tsfc tsurf skin_temperature", _KELVIN, 160, 360, 310),
    "siconc": Quantity("sea-ice fraction", False, "sea_ice_area_fraction",
        "siconc sic ci icec icefrac ice_cov siconcbcs sea_ice_cover", _FRACTION, -0.01, 1.01, 1),
}
# fmt: on

SEA = ("tos", "ts", "siconc")
STATIC = ("orog", "sftlf")
HUMIDITIES = ("hus", "mixing_ratio", "hur")


def plain_name(text: object) -> str:
    return re.sub(r"[^a-z0-9]+", "_", str(text).lower()).strip("_")


def plain_units(text: object) -> str:
    """Drop what spellings of one unit differ by, so that "m s**-1" and "m.s^-1" are "ms-1"."""
    text = str(text).lower().translate(str.maketrans({"°": "deg", "²": "2", "¹": "1", "⁻": "-"}))
    return re.sub(r"[\s*^._{}]", "", text)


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
    if not len(values):
        return None
    if quantity.units is _SPEED or len(quantity.units) == 1:
        return next(iter(quantity.units))
    expected = quantity.typical_peak
    if key == "zg":
        expected = 7400.0 * np.log(1.04 * P0 / pressure)
    elif quantity.units is _MASS_RATIO:
        expected *= (pressure / P0) ** 3

    def misfit(units: str) -> float:
        scale, offset = quantity.units[units]
        return float(abs(np.log(max(values.max() * scale + offset, 1e-30) / expected)))

    best = min(quantity.units, key=misfit)
    return best if misfit(best) < np.log(10.0 if quantity.units is _MASS_RATIO else 3.0) else None
