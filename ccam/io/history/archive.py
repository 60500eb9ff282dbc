"""The CORDEX-CMIP6 archive's own words, units and masks, as its CMOR tables give them."""

from dataclasses import replace
from typing import NamedTuple

from ccam.atmosphere.clock import Period
from ccam.atmosphere.variables import WIND_HEIGHTS, Variable
from ccam.constants import DAY
from ccam.io.history.layout import CELL_AREA, Field

LICENSE = "https://cordex.org/data-access/cordex-cmip6-data/cordex-cmip6-terms-of-use"
ZERO_CELSIUS = 273.15


class Frequency(NamedTuple):
    name: str
    digits: int
    """Of each date in a file's name."""
    split: str
    """What a file spans."""


FREQUENCIES = {
    Period(0, 3600): Frequency("1hr", 12, "year"),
    Period(0, 3 * 3600): Frequency("3hr", 12, "year"),
    Period(0, 6 * 3600): Frequency("6hr", 12, "year"),
    Period(0, DAY): Frequency("day", 8, "5 years"),
    Period(1, 0): Frequency("mon", 6, "10 years"),
}

DOMAINS = {
    "AFR": "Africa",
    "ANT": "Antarctica",
    "ARC": "Arctic",
    "AUS": "Australasia",
    "CAM": "Central America",
    "CAS": "Central Asia",
    "EAS": "East Asia",
    "EUR": "Europe",
    "MED": "Mediterranean",
    "MNA": "Middle East and North Africa",
    "NAM": "North America",
    "SAM": "South America",
    "SEA": "South East Asia",
    "WAS": "South Asia",
}

EXPERIMENTS = {
    "evaluation": "reanalysis simulation of the recent past",
    "historical": "all-forcing simulation of the recent past",
    "ssp119": "low-end scenario reaching 1.9 W m-2, based on SSP1",
    "ssp126": "update of RCP2.6 based on SSP1",
    "ssp245": "update of RCP4.5 based on SSP2",
    "ssp370": "gap-filling scenario reaching 7.0 based on SSP3",
    "ssp585": "update of RCP8.5 based on SSP5",
}


class Entry(NamedTuple):
    long_name: str
    is_core: bool = False
    positive: str | None = None
    where: str | None = None
    always_mean: bool = False
    """In hourly files too. The model's fluxes are so already."""
    celsius: bool = False
    cell_methods: str | None = None
    """Where a day's are not the usual ones."""


ENTRIES = {
    "tas": Entry("Near-Surface Air Temperature", True),
    "tasmax": Entry("Daily Maximum Near-Surface Air Temperature", True),
    "tasmin": Entry("Daily Minimum Near-Surface Air Temperature", True),
    "pr": Entry("Precipitation", True),
    "evspsbl": Entry("Evaporation Including Sublimation and Transpiration", True),
    "huss": Entry("Near-Surface Specific Humidity", True),
    "hurs": Entry("Near-Surface Relative Humidity", True),
    "ps": Entry("Surface Air Pressure", True),
    "psl": Entry("Sea Level Pressure", True),
    "sfcWind": Entry("Near-Surface Wind Speed", True),
    "uas": Entry("Eastward Near-Surface Wind", True),
    "vas": Entry("Northward Near-Surface Wind", True),
    "clt": Entry("Total Cloud Cover Percentage", True, always_mean=True),
    "rsds": Entry("Surface Downwelling Shortwave Radiation", True, positive="down"),
    "rlds": Entry("Surface Downwelling Longwave Radiation", True, positive="down"),
    "orog": Entry("Surface Altitude", True),
    "sftlf": Entry("Percentage of the Grid Cell Occupied by Land", True),
    "prc": Entry("Convective Precipitation"),
    "prw": Entry("Water Vapor Path"),
    "hfls": Entry("Surface Upward Latent Heat Flux", positive="up"),
    "hfss": Entry("Surface Upward Sensible Heat Flux", positive="up"),
    "rlut": Entry("TOA Outgoing Longwave Radiation", positive="up"),
    "ts": Entry("Surface Temperature"),
    "mrso": Entry("Total Soil Moisture Content", where="land"),
    "snw": Entry("Surface Snow Amount", where="land"),
    "tos": Entry("Sea Surface Temperature", where="sea", celsius=True),
    "siconc": Entry("Sea-Ice Area Percentage (Ocean Grid)", where="sea"),
    "clivi": Entry("Ice Water Path"),
    "clwvi": Entry("Condensed Water Path"),
    "prsn": Entry("Snowfall Flux"),
    "rsdt": Entry("TOA Incident Shortwave Radiation", positive="down"),
    "rsut": Entry("TOA Outgoing Shortwave Radiation", positive="up"),
    "rsdsdir": Entry("Surface Direct Downwelling Shortwave Radiation", positive="down"),
    "rsus": Entry("Surface Upwelling Shortwave Radiation", positive="up"),
    "rlus": Entry("Surface Upwelling Longwave Radiation", positive="up"),
    "rsutcs": Entry("TOA Outgoing Clear-Sky Shortwave Radiation", positive="up"),
    "rlutcs": Entry("TOA Outgoing Clear-Sky Longwave Radiation", positive="up"),
    "rsdscs": Entry("Surface Downwelling Clear-Sky Shortwave Radiation", positive="down"),
    "rsuscs": Entry("Surface Upwelling Clear-Sky Shortwave Radiation", positive="up"),
    "rldscs": Entry("Surface Downwelling Clear-Sky Longwave Radiation", positive="down"),
    "tauu": Entry("Surface Downward Eastward Wind Stress", positive="down"),
    "tauv": Entry("Surface Downward Northward Wind Stress", positive="down"),
    "zmla": Entry("Height of Boundary Layer"),
    "z0": Entry("Surface Roughness Length"),
    "sfcWindmax": Entry("Daily Maximum Near-Surface Wind Speed"),
    "siconca": Entry("Sea-Ice Area Percentage (Atmospheric Grid)"),
    "snc": Entry("Snow Area Percentage"),
    "snd": Entry("Snow Depth", where="land"),
    "snm": Entry("Surface Snow Melt", where="land"),
    "mrro": Entry("Total Runoff", where="land"),
    "mrros": Entry("Surface Runoff", where="land"),
    "mrsos": Entry("Moisture in Upper Portion of Soil Column", where="land"),
    "mrfso": Entry("Soil Frozen Water Content", where="land"),
    "mrfsos": Entry("Frozen Water Content in Upper Portion of Soil Column", where="land"),
    "tsl": Entry("Temperature of Soil", where="land"),
    "mrsol": Entry("Total Water Content of Soil Layer", where="land"),
    "mrsfl": Entry("Frozen Water Content of Soil Layer", where="land"),
    "mrsofc": Entry("Capacity of Soil to Store Water  (Field Capacity)", where="land"),
    "sftgif": Entry("Percentage of the Grid Cell Covered by Glacier"),
    "sund": Entry("Daily Duration of Sunshine"),
    "wsgsmax": Entry("Daily Maximum Near-Surface Wind Speed of Gust"),
    "prhmax": Entry(
        "Daily Maximum Hourly Precipitation Rate",
        cell_methods="area: mean time: mean within hours time: maximum over hours",
    ),
    **{f"ua{z}m": Entry(f"Eastward Wind at {z}m") for z in WIND_HEIGHTS},
    **{f"va{z}m": Entry(f"Northward Wind at {z}m") for z in WIND_HEIGHTS},
    "ta50m": Entry("Air Temperature at 50m"),
    "hus50m": Entry("Specific Humidity at 50m"),
    "ua": Entry("Eastward Wind"),
    "va": Entry("Northward Wind"),
    "ta": Entry("Air Temperature"),
    "zg": Entry("Geopotential Height"),
    "hus": Entry("Specific Humidity"),
}

CELL_AREAS = {
    name: Field(
        CELL_AREA,
        Variable("cell_area", long_name, "m2"),
        "fixed",
        attributes={"cell_methods": "area: sum"},
    )
    for name, long_name in (
        ("areacella", "Atmosphere Grid-Cell Area"),
        ("areacello", "Grid-Cell Area for Ocean Variables"),
    )
}


def core_variables(every: Period) -> list[str]:
    """Return what the archive asks of every run. Its extremes are for whole days."""
    left_out = ("tasmax", "tasmin") if 0 < every.seconds < DAY else ()
    return [name for name, entry in ENTRIES.items() if entry.is_core and name not in left_out]


def cell_area_of(field: Field) -> str:
    return "areacello" if field.where == "sea" else "areacella"


def as_archived(field: Field, pressure: float | None = None) -> Field:
    """Return a field as the archive has it. One that the archive lacks keeps the model's words."""
    entry = ENTRIES.get(field.key) or Entry(field.variable.long_name)
    level = f" at {pressure / 100:g}hPa" if pressure else ""
    attributes = {"positive": entry.positive} if entry.positive else {}
    if entry.cell_methods and not field.within_days:
        attributes["cell_methods"] = entry.cell_methods
    if field.method == "sum":
        attributes["cell_methods"] = field.cell_methods.removeprefix("area: mean ")
    return replace(
        field,
        variable=replace(
            field.variable,
            long_name=entry.long_name + level,
            units="degC" if entry.celsius else field.variable.units,
        ),
        method="mean" if entry.always_mean and field.method == "point" else field.method,
        where=entry.where,
        offset=-ZERO_CELSIUS if entry.celsius else 0.0,
        attributes=attributes,
    )
