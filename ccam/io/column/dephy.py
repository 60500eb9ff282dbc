"""Single-column cases in the DEPHY format, as definitions (DEF) or as driver files (SCM)."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import cftime
import numpy as np
from netCDF4 import Dataset

from ccam.errors import InputError
from ccam.io.column.variables import Bounds, calendar_of, read_seconds, read_values
from ccam.io.host.dates import parse_date, to_stamp
from ccam.kernels.arrays import Array

TEMPERATURES = ("thetal", "theta", "ta")
WATERS = ("qt", "rt", "qv", "rv")
"""A file may say the same in several of these ways. The first that it has is taken."""

_HEIGHT, _PRESSURE = ("m", -500.0, 2e5), ("Pa", 0.0, 1.2e5)
_STATE: dict[str, Bounds] = {
    **dict.fromkeys(("ua", "va"), ("m s-1", -200.0, 200.0)),
    **dict.fromkeys(("thetal", "theta"), ("K", 150.0, 1e5)),
    "ta": ("K", 100.0, 400.0),
    **dict.fromkeys(WATERS, ("kg kg-1", 0.0, 0.06)),
}
_PROFILES: dict[str, Bounds] = {
    **_STATE,
    **{f"{name}_nud": bounds for name, bounds in _STATE.items()},
    **{f"nudging_constant_{name}": ("s-1", 0.0, 1.0) for name in _STATE},
    **dict.fromkeys(("ug", "vg"), _STATE["ua"]),
    **dict.fromkeys(("tnua_adv", "tnva_adv"), ("m s-2", -0.1, 0.1)),
    **{f"tn{t}_{cause}": ("K s-1", -0.05, 0.05) for t in TEMPERATURES for cause in ("adv", "rad")},
    **{f"tn{name}_adv": ("s-1", -1e-5, 1e-5) for name in WATERS},
    "wa": ("m s-1", -10.0, 10.0),
    "wap": ("Pa s-1", -100.0, 100.0),
}
_SERIES: dict[str, Bounds] = {
    **dict.fromkeys(("ps", "ps_forc"), ("Pa", 4e4, 1.1e5)),
    **dict.fromkeys(("ts", "ts_forc", "tskin", "thetas_forc"), ("K", 180.0, 400.0)),
    **dict.fromkeys(("hfss", "hfls"), ("W m-2", -500.0, 2000.0)),
    **dict.fromkeys(("z0", "z0h"), ("m", 1e-9, 5.0)),
    **dict.fromkeys(("beta", "alb", "emis"), ("", 0.0, 1.0)),
    "wpthetap_s": ("K m s-1", -0.5, 2.0),
    **dict.fromkeys(("wpqvp_s", "wpqtp_s", "wprvp_s", "wprtp_s"), ("", -1e-3, 1e-3)),
    "ustar": ("m s-1", 0.0, 5.0),
    "orog": ("m", -500.0, 9000.0),
    "lat": ("", -90.0, 90.0),
    "lon": ("", -360.0, 360.0),
}


class Profile(NamedTuple):
    """Values are shaped (time, level), and heights or pressures rise along each row."""

    times: Array
    places: Array
    values: Array
    by_pressure: bool

    def at(self, seconds: float, height: Array, pressure: Array, above: Any = None) -> Array:
        """Interpolate linearly. The ends are held, unless `above` gives a value over the top."""
        record = float(np.interp(seconds, self.times, np.arange(len(self.times))))
        wanted, top = (pressure, "left") if self.by_pressure else (height, "right")
        before, after = (
            np.interp(wanted, self.places[row], self.values[row], **{top: above})
            for row in (math.floor(record), math.ceil(record))
        )
        return before + record % 1.0 * (after - before)


@dataclass(frozen=True)
class Case:
    path: str
    start: cftime.datetime
    duration: int
    switches: dict[str, Any]
    """The global attributes, which say which forcings act."""
    profiles: dict[str, Profile]
    series: dict[str, tuple[Array, Array]]

    def value(self, seconds: float, *names: str, default: float | None = None) -> float:
        """Return the first of these series that the case has."""
        for name in names:
            if name in self.series:
                return float(np.interp(seconds, *self.series[name]))
        if default is None:
            raise self._lacking(names)
        return default

    def first_of(self, *names: str) -> str:
        """Return the first of these profiles that the case has."""
        for name in names:
            if name in self.profiles:
                return name
        raise self._lacking(names)

    def number(self, switch: str, default: float = 0.0) -> float:
        try:
            return float(self.switches.get(switch, default))
        except (TypeError, ValueError):
            raise InputError(f"{self.path}: the attribute {switch} should be a number.") from None

    def choice(self, switch: str, *known: str) -> str:
        if (given := str(self.switches.get(switch, "missing"))) not in known:
            raise InputError(
                f"{self.path}: the attribute {switch} is {given}. "
                f"ccam can run {', '.join(known[:-1])} or {known[-1]}."
            )
        return given

    def _lacking(self, names: tuple[str, ...]) -> InputError:
        return InputError(f"{self.path}: needs {' or '.join(names)} for the case that it sets out.")


def is_case(file: Dataset) -> bool:
    return "t0" in file.variables or "DEPHY" in str(getattr(file, "format_version", ""))


def read_case(file: Dataset) -> Case:
    calendar = calendar_of(file, "t0") if "t0" in file.variables else "standard"
    start, end = (_date(file, name, calendar) for name in ("start_date", "end_date"))
    if (duration := to_stamp(end) - to_stamp(start)) <= 0:
        raise InputError(f"{file.filepath()}: end_date should come after start_date.")
    profiles = {name: _profile(file, name, start) for name in _PROFILES if name in file.variables}
    series = {name: _series(file, name, start) for name in _SERIES if name in file.variables}
    return Case(file.filepath(), start, duration, file.__dict__, profiles, series)


def _date(file: Dataset, name: str, calendar: str) -> cftime.datetime:
    try:
        return parse_date(str(getattr(file, name, "")).strip().lower(), calendar)
    except ValueError:
        raise InputError(
            f'{file.filepath()}: needs the attribute {name}, written as "2000-01-31 12:00:00".'
        ) from None


def _series(file: Dataset, name: str, start: cftime.datetime) -> tuple[Array, Array]:
    values = read_values(file, name, _SERIES[name])
    if values.size == 1:
        return np.zeros(1), values.ravel()
    if values.ndim != 1:
        raise InputError(f"{file.filepath()}: {name} should have time as its only axis.")
    return read_seconds(file, file[name].dimensions[0], start), values


def _profile(file: Dataset, name: str, start: cftime.datetime) -> Profile:
    axes = file[name].dimensions
    if len(axes) != 2:
        raise InputError(f"{file.filepath()}: {name} should have two axes, time and then level.")
    values = read_values(file, name, _PROFILES[name])
    for source in (f"zh_{name}", f"pa_{name}", "pa_forc", "zh_forc", "pa", "zh"):
        if source in file.variables and file[source].dimensions == axes:
            break
    else:
        raise InputError(f"{file.filepath()}: {name} needs zh_{name} or pa_{name} for its levels.")
    by_pressure = source.startswith("pa")
    places = read_values(file, source, _PRESSURE if by_pressure else _HEIGHT)
    if by_pressure and places.max() < 2000.0:
        raise InputError(f"{file.filepath()}: {source} seems to be in hPa. Give it in Pa.")
    if places[0, 0] > places[0, -1]:
        places, values = places[:, ::-1], values[:, ::-1]
    if (np.diff(places) < 0.0).any():
        raise InputError(f"{file.filepath()}: the levels in {source} are out of order. Sort them.")
    return Profile(read_seconds(file, axes[0], start), places, values, by_pressure)
