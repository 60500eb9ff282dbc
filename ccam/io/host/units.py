"""A grammar of units: a number, then prefixed symbols with powers, multiplied or divided.

Files ignore letter case and spacing, so "ms-1" could be a speed or a frequency. Every reading
is tried, and the dimensions that are wanted decide.
"""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

Conversion = tuple[float, float]
"""The scale, and then the offset, that turn one unit into another."""


class _Unit(NamedTuple):
    size: float
    dimensions: tuple[int, ...] = (0, 0, 0, 0)
    """The powers of mass, length, time and temperature."""

    def times(self, other: "_Unit", power: int) -> "_Unit":
        pairs = zip(self.dimensions, other.dimensions, strict=True)
        return _Unit(self.size * other.size**power, tuple(a + power * b for a, b in pairs))


_MASS, _LENGTH, _TIME, _TEMPERATURE = (1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1)
_PRESSURE, _SPEED = (1, -1, -2, 0), (0, 1, -1, 0)

_PREFIXES = {"": 1.0, "k|kilo": 1e3, "h|hecto": 1e2, "da|de[ck]a": 10.0, "d|deci": 0.1}
_PREFIXES |= {"c|centi": 1e-2, "m|milli": 1e-3, "u|micro": 1e-6}
_METRIC = {
    "g|gram(me)?s?": _Unit(1e-3, _MASS),
    "m|met(er|re)s?": _Unit(1.0, _LENGTH),
    "pa|pascals?": _Unit(1.0, _PRESSURE),
    "b|bars?": _Unit(1e5, _PRESSURE),
    "n|newtons?": _Unit(1.0, (1, 1, -2, 0)),
    "j|joules?": _Unit(1.0, (1, 2, -2, 0)),
}
_OTHERS = {
    "s|secs?|seconds?": _Unit(1.0, _TIME),
    "h|hrs?|hours?": _Unit(3600.0, _TIME),
    "ft|foot|feet": _Unit(0.3048, _LENGTH),
    "kts?|kn|knots?": _Unit(1852 / 3600, _SPEED),
    "mps": _Unit(1.0, _SPEED),
    "%|percent(age)?|pct": _Unit(0.01),
}
_SYMBOLS = [(re.compile(pattern), unit) for pattern, unit in _OTHERS.items()] + [
    (re.compile(f"({prefix})({pattern})"), _Unit(size * unit.size, unit.dimensions))
    for prefix, size in _PREFIXES.items()
    for pattern, unit in _METRIC.items()
]
# These stand alone, for their zeros differ. Each has its step and its zero in kelvin.
_TEMPERATURES = {
    "k|kelvins?": (1.0, 0.0),
    "c|cel[sc]ius|centigrade": (1.0, 273.15),
    "f|fahrenheit": (5 / 9, 273.15 - 32 * 5 / 9),
}
_PURE_NUMBER = r"(frac(tion(al)?)?|proportion)(between0and1|0-1)?|0(-|to)1"
_REMARKS = r"geopotential|^gp|(above.*|a?[ms]sl|asl)$"
_MARKS = str.maketrans("⁰¹²³⁻−µμ", "0123--uu") | str.maketrans({"°": "deg", "º": "deg", "℃": "c"})
_LONGEST = 60  # characters; the readings of a sentence would be countless


def plain_units(text: object) -> str:
    """Drop what spellings of one unit differ by, so that "m s**-1" and "m.s^-1" are "ms-1"."""
    return re.sub(r"[\s*^._{}·]", "", str(text).lower().translate(_MARKS))


@functools.cache
def conversion(text: str, wanted: str) -> Conversion | None:
    """Return what turns values in one unit into another, or None if it is of another kind."""
    target, target_zero = next(_readings(wanted))
    without_remark = re.sub(r"\((?!per )[a-zA-Z ]*\)\s*$", "", text)  # as in "Hectopascal(hPa)"
    for unit, zero in (*_readings(text), *_readings(without_remark)):
        if unit.dimensions == target.dimensions:
            return float(f"{unit.size / target.size:.15g}"), (zero - target_zero) / target.size
    return None


def _readings(text: str) -> Iterator[tuple[_Unit, float]]:
    """Yield each unit that the text could mean, with its zero."""
    text = text.lower().translate(_MARKS).strip()
    if re.fullmatch(_PURE_NUMBER, re.sub(r"[\s()\[\]]", "", text)):
        text = "1"
    text = re.sub(r"^10\s*(\^|\*\*|(?=-))\s*", "1e", text)
    number = re.match(r"(\d+\.?\d*|\.\d+)(e[-+]?\d{1,2})?", text)
    factor = float(number[0]) if number else 1.0
    rest = re.sub(r"[()\[\]]", "", plain_units(text[number.end() if number else 0 :]))
    rest = re.sub(_REMARKS, "", rest)
    if not (number or rest) or not factor or len(rest) > _LONGEST:
        return
    for pattern, (step, zero) in _TEMPERATURES.items():
        if re.fullmatch(f"(deg(rees?|s)?)?({pattern})", rest):
            yield _Unit(factor * step, _TEMPERATURE), zero
    for unit in _products(rest, _Unit(factor)):
        yield unit, 0.0


def _products(text: str, so_far: _Unit) -> Iterator[_Unit]:
    """Take one symbol off the front, the longest first, and read the rest likewise."""
    if not text:
        yield so_far
    divider = re.match("/|per(?!cent(age)?$)", text)
    text = text[divider.end() :] if divider else text
    for end in range(len(text), 0, -1):
        for pattern, unit in _SYMBOLS:
            if pattern.fullmatch(text, 0, end):
                digits = re.match(r"[-+]?\d", text[end:])
                power = (int(digits[0]) if digits else 1) * (-1 if divider else 1)
                rest = text[end + (digits.end() if digits else 0) :]
                yield from _products(rest, so_far.times(unit, power))
