"""What can be evaluated: the names that each quantity goes by, and its units."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ccam.constants import DAY
from ccam.errors import InputError
from ccam.io.host.units import conversion, plain_units
from ccam.io.observed.times import MONTH, MONTH_DAYS, Times
from ccam.kernels.arrays import Array


class Quantity(NamedTuple):
    title: str
    units: str
    names: str
    """Patterns for plain names, apart by spaces, the surest first."""


def _temperature(words: str) -> str:
    air = "((2_?m|near_surface)_)?(air_)?(t|temp|temperatur[ea]?)(_?2_?m)?"
    return f"((daily|monthly|mean)_)*(({words})_?{air}|{air}_?({words}))"


_RAIN = "rain(fall)?|precip(itation|itacion|itacao)?s?|niederschlag|pluie|lluvia|chuva"
QUANTITIES = {
    "pr": Quantity(
        "Rain",
        "mm/day",
        f"pr ((total|daily|monthly|hourly)_)*({_RAIN})(_(amount|total|sum|rate|flux))? "
        "prcp|prec|pre|ppt|pcp|rr|rsk|tp|prate",
    ),
    "tas": Quantity(
        "Temperature", "°C", f"tas {_temperature('mean|avg|average|media|med|')} tg|tm|tmk|tmp|air"
    ),
    "tasmax": Quantity(
        "Maximum temperature", "°C", f"tasmax {_temperature('max(imum|ima)?')} tx|txk|tmx"
    ),
    "tasmin": Quantity(
        "Minimum temperature", "°C", f"tasmin {_temperature('min(imum|ima)?')} tn|tnk|tmn"
    ),
    "dtr": Quantity("Daily range", "K", "dtr (daily|diurnal)_(temperature_)?range"),
    "wet_days": Quantity("Wet days", "days/month", "wet_?days rain_?days|r1mm|rr1"),
}
_PER = {"mo|mon|month": None, "d|day": 1.0, "h|hr|hour": 1 / 24, "a|y|yr|year": 365.25}
_INCH = 25.4  # mm


@dataclass(frozen=True)
class Hints:
    """What the user says of the observations."""

    names: dict[str, str] = field(default_factory=dict)
    """The variable or column that holds a quantity."""
    units: dict[str, str] = field(default_factory=dict)
    """By quantity, for files whose own units are missing or unclear."""
    utc_offset: float | None = None
    """In hours, for tables that give no time zone."""


class Units(NamedTuple):
    """What turns a file's values into mm/day, °C, K, or wet days as a share of all days."""

    scale: Array
    """For each record."""
    offset: float
    lowest: float
    highest: float
    """The limits of what is possible, after the conversion."""

    @property
    def limits_in_file(self) -> tuple[float, float]:
        ends = (np.array([[self.lowest], [self.highest]]) - self.offset) / self.scale
        return float(ends[0].min()), float(ends[1].max())


def quantity_named(name: str) -> str | None:
    named = (
        q for q, each in QUANTITIES.items() if re.fullmatch(each.names.replace(" ", "|"), name)
    )
    return next(named, None)


def find_units(
    quantity: str, stated: str, times: Times, hints: Hints, origin: str, notes: list[str]
) -> Units:
    times = times._replace(length=np.where(times.length > 0.0, times.length, times.step / DAY))
    if units := _units(quantity, stated, times):
        return units
    given = hints.units.get(quantity, "")
    if given and (units := _units(quantity, given, times)):
        notes.append(f"{origin} is taken to be in {given}, as --units says.")
        return units
    cause = f'its units "{given or stated}" are unclear' if given or stated else "it has no units"
    usual = {"pr": "mm, in, mm/day or mm/month", "wet_days": "days of 1 mm or more"}
    raise InputError(
        f"{origin}: {cause}. Give {usual.get(quantity, 'degC, degF or K')} in the file, "
        f"or for observations as --units {quantity}=UNITS."
    )


def _units(quantity: str, text: str, times: Times) -> Units | None:
    text = re.sub(r"^(tenths?( of)?( an?)?|1/10)[ _]*", "0.1 ", text.lower())
    if quantity == "pr":
        scale = _rain_scale(text, times)
        heaviest = 2000.0 * (times.step / DAY) ** -0.5  # mm/day: a little over the world's records
        return None if scale is None else Units(scale, 0.0, -0.1, heaviest)
    if quantity == "wet_days":
        count, days = _per(text, times)
        is_known = re.fullmatch(r"(d|days?|1|count|)(\D*1(0|,0)?mm\D*)?", count)
        return Units(1.0 / days, 0.0, 0.0, 1.03) if is_known else None
    if not (found := conversion(text, "degC")):
        return None
    scale = np.full(len(times.day), found[0])
    return (
        Units(scale, 0.0, 0.0, 60.0) if quantity == "dtr" else Units(scale, found[1], -95.0, 65.0)
    )


def _per(text: str, times: Times) -> tuple[str, Array]:
    """Split "mm/month" into the amount and each record's days. A bare amount is for the record."""
    text = plain_units(text)
    for words, days in _PER.items():
        if per := re.fullmatch(rf"(.+?)((/|per)({words})|({words})-1)", text):
            if days is None and times.step == MONTH:
                return per[1], times.length
            return per[1], np.full(len(times.day), days or MONTH_DAYS.mean())
    return text, times.length


def _rain_scale(text: str, times: Times) -> Array | None:
    if plain_units(text) == "m" and times.step > DAY:  # ERA5 means each day's, and others the sum
        return None
    rest = text.lstrip("0123456789.,")
    factor = text.removesuffix(rest).replace(",", ".")
    amount, days = _per(rest, times)
    is_inches = amount in ("in", "inch", "inches")
    amount = f"{factor} {'mm' if is_inches else amount}"
    if found := conversion(amount, "mm") or conversion(amount, "kg m-2"):
        return found[0] * (_INCH if is_inches else 1.0) / days
    if found := conversion(text, "kg m-2 s-1") or conversion(text, "mm/s"):
        return np.full(len(days), found[0] * DAY)
    return None
