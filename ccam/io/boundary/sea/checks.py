"""Testing a sea field against the Earth: its coasts, its climate and its seasons."""

import calendar
from collections.abc import Iterator

import numpy as np

from ccam.errors import InputError
from ccam.io.boundary.sea.geography import Places
from ccam.io.host.series import Series
from ccam.kernels.arrays import Array

_FEWEST = 50  # cells from which anything can be told
_COLDEST_TROPICS = 283.0
_LIKE_THE_EARTH = 2.0  # K rms, once the mean difference is taken away. Models' seas come within it


def require_earths_coasts(series: Series, values: Array, places: Places) -> None:
    """Refuse a mask that is the Earth's only once it is moved. Other worlds' masks pass."""
    missing, land = np.isnan(values), places.inland() > 0.0
    if len(values) < _FEWEST or (agreement := np.mean(missing == land)) > 0.9:
        return
    if agreement < 0.15 and 0.2 < land.mean() < 0.8:
        raise InputError(
            f"{series} has values on land and none at sea. Its mask is the wrong way round, or it "
            f'is another field: name the right one in physics.sea.names.{series.quantity} = "NAME".'
        )
    for fault, moved in _misplacements(places, range(10, 360, 10)):
        land = moved.inland() > 0.0
        if 0.15 < land.mean() < 0.85 and np.mean(missing == land) > max(0.9, agreement + 0.08):
            raise _misplaced(series, "land", fault)


def require_no_anomaly(series: Series, values: Array, places: Places, key: str) -> None:
    """Refuse a difference in Celsius. One in kelvin is out of range, and a uniform sea is meant."""
    tropics = values[(places.inland() <= 0.0) & (abs(places.lat) < 20.0) & ~np.isnan(values)]
    is_varied = np.nanmax(values) - np.nanmin(values) > 1e-3
    if series.conversion[1] and is_varied and len(tropics) and tropics.mean() < _COLDEST_TROPICS:
        raise InputError(
            f"{series} is {tropics.mean() - 273.15:.1f} °C in the tropics, so it seems to be an "
            "anomaly or a change. Give the temperature itself, or list a change in "
            f"climate_change.files. If it is right, set {key}.cross_check = false."
        )


def is_like_the_earth(series: Series, values: Array, places: Places) -> bool:
    """Whether a global temperature is a real sea's. One that is so only once moved is refused."""
    misfit = _misfit(values, places)
    for fault, moved in _misplacements(places, [180]) if misfit > 0.7 * _LIKE_THE_EARTH else ():
        if _misfit(values, moved) < min(0.6 * misfit, _LIKE_THE_EARTH):
            raise _misplaced(series, "warm and cold water", fault)
    return misfit < _LIKE_THE_EARTH


def _misfit(values: Array, places: Places) -> float:
    """Return the spread of the differences from the climatology's nearest month."""
    sea = places.all_sea() & ~np.isnan(values)
    if sea.sum() < _FEWEST:
        return np.inf
    places = places.part(sea)
    return min(float(np.std(values[sea] - places.usual_temperature(m))) for m in range(12))


def _misplacements(places: Places, shifts: range | list[int]) -> Iterator[tuple[str, Places]]:
    lon, lat = places.lon, places.lat
    yield "its latitudes ran the other way", places._replace(lat=lat.min() + lat.max() - lat)
    if np.ptp(lat) > 120.0 and len(np.unique(lon % 360.0 // 30.0)) == 12:
        yield "its longitudes ran the other way", places._replace(lon=-lon)
        for shift in shifts:
            yield f"its longitudes were {shift}° farther east", places._replace(lon=lon + shift)


def _misplaced(series: Series, what: str, fault: str) -> InputError:
    return InputError(
        f"{series} has its {what} where the Earth does not, but would match if {fault}. Mend its "
        "coordinates, or name the right ones in physics.sea.names.lon and physics.sea.names.lat."
    )


def require_clean_coasts(series: Series, values: Array, places: Places, fill: float) -> None:
    """Refuse a field that was regridded while a number still stood for its land."""
    usual = places.usual_temperature()
    telling = ~np.isnan(values) & (abs(usual - fill) > 20.0)
    spoilt, sea = (values - fill) / (usual - fill + 1e-9) < 0.6, places.all_sea()
    coast, sea = spoilt[telling & ~sea], spoilt[telling & sea]
    if len(sea) and coast.sum() > 5 and coast.mean() > 0.05 + 3.0 * sea.mean():
        raise InputError(
            f"{series} holds {fill:.5g} K over land, and that has been averaged into its coasts. "
            "Mark the land as missing in the original, and regrid it again."
        )


def require_seasons(series: Series, months: Array, places: Places) -> None:
    """Refuse twelve months, shaped (month, cell), whose summer is not their hemisphere's."""
    sea = ~places.all_land() & (np.ptp(months, axis=0) > 0.0)
    months, places = months[:, sea], places.part(sea)
    usual = np.array([places.usual_temperature(month) for month in range(12)], float)
    if series.quantity == "siconc":  # which grows as the water cools
        usual = -usual
    months, usual = months - months.mean(axis=0), usual - usual.mean(axis=0)
    size = np.sqrt(np.sum(months**2) * np.sum(usual**2))
    if sea.sum() < _FEWEST or not size:
        return
    match = np.array([np.sum(np.roll(months, late, axis=0) * usual) / size for late in range(12)])
    late = int(match.argmax())
    is_far_out = match[late] > 0.5 and match[0] < 0.4 * match[late]
    # One month can be told only from a close match over both hemispheres.
    is_sure = series.quantity != "siconc" and match[late] > 0.9 and np.ptp(places.lat) > 90.0
    if is_far_out or (is_sure and 1.0 - match[late] < 0.5 * (1.0 - match[0])):
        raise InputError(
            f"{series} is read as twelve months from January, but its seasons are those of a year "
            f"from {calendar.month_name[late + 1]}. Say which month comes first in the file, as in "
            f"physics.sea.first_month = {late + 1}."
        )
