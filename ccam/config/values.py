"""Kinds of value that settings take: durations, dates, paths and names."""

import dataclasses
import datetime
import glob
import os
import re
import unicodedata
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
)

from ccam.atmosphere.clock import Period, format_duration
from ccam.grid.gaussian import Truncation

_SECONDS = {
    1: ("s", "sec", "secs", "second", "seconds"),
    60: ("min", "mins", "minute", "minutes"),
    3600: ("h", "hr", "hrs", "hour", "hours"),
    86400: ("d", "day", "days"),
    604800: ("w", "week", "weeks"),
}
_MONTHS = {1: ("mo", "mon", "month", "months"), 12: ("y", "yr", "yrs", "year", "years")}
_PART = r"(\d+\.?\d*|\.\d+)\s*([a-z]+)[\s,]*"
_DATE = (
    r"(\d{4})[./-](\d\d?)[./-](\d\d?)(?:[T _](\d\d?)(?::(\d\d)(?::(\d\d)(?:\.0*)?)?)?)?"
    r" ?(?:Z|UTC|GMT)? ?(?:([+-])(\d\d?)(?::?(\d\d))?)?"
)
_LONGEST = 10_000 * 366 * 86400


def parse_period(value: Any) -> Period:
    """Read "6h", "6 hours", "1d12h", "PT6H", "1mo" or a number of seconds."""
    if isinstance(value, Period):
        return value
    if isinstance(value, datetime.timedelta):
        value = f"{value.total_seconds():f}"
    text = re.sub(r"(?<=\d),(?=\d\d?\D)", ".", str(value).strip().lower().replace(" and ", " "))
    if clock := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", text):  # as Slurm has it
        text = "{}d{}h{}min{}s".format(*clock.groups("0"))
    elif re.fullmatch(r"\d+\.?\d*", text):
        text += "s"
    elif text.startswith("p"):  # ISO 8601, where M is months before the T and minutes after
        days, _, time = text[1:].partition("t")
        text = days.replace("m", "mo") + time.replace("m", "min")
    if not re.fullmatch(f"({_PART})+", text):
        raise ValueError('should be a duration such as "20min", "6h", "3d" or "1mo"')

    months = seconds = 0.0
    for number, unit in re.findall(_PART, text):
        if not any(unit in names for names in (*_SECONDS.values(), *_MONTHS.values())):
            raise ValueError(f'has the unit "{unit}", but should use s, min, h, d, mo or y')
        seconds += float(number) * sum(size for size, names in _SECONDS.items() if unit in names)
        months += float(number) * sum(size for size, names in _MONTHS.items() if unit in names)
    if not 0 < seconds + months * 30 * 86400 <= _LONGEST:
        raise ValueError("should be more than zero and at most 10,000 years")
    if months % 1 or abs(seconds - round(seconds)) > 1e-6 or (months and seconds):
        raise ValueError("should be a whole number of seconds, or a whole number of months")
    return Period(round(months), round(seconds))


def _parse_seconds(value: Any) -> int:
    period = parse_period(value)
    if period.months:
        raise ValueError("should have a fixed length: use days in place of months or years")
    return period.seconds


def _parse_date(value: Any) -> str:
    """Return "YYYY-MM-DDThh:mm:ss" in UTC. Only the run's calendar can say if the day exists."""
    text = " ".join(str(value).upper().split())
    if re.match(r"\d\d?[./-]\d\d?[./-]\d{2,4}\b", text):
        raise ValueError(
            "could be day first or month first: write the year first, as in 2022-01-31"
        )
    if parts := re.fullmatch(_DATE, text):
        *numbers, sign, hours, minutes = parts.groups("0")
        if not (int(hours) or int(minutes)):
            return "{:04d}-{:02d}-{:02d}T{:02d}:{:02d}:{:02d}".format(*map(int, numbers))
        text = "{:04d}-{:02d}-{:02d}T{:02d}:{:02d}:{:02d}".format(*map(int, numbers))
        text += f"{sign}{int(hours):02d}:{int(minutes):02d}"
    try:
        date = datetime.datetime.fromisoformat(text)
        date -= date.utcoffset() or datetime.timedelta()
    except (ValueError, OverflowError):
        raise ValueError(
            "should be a date such as 2022-01-01 or 2022-01-01 06:00, "
            "with any zone as an offset such as +10:00"
        ) from None
    return date.replace(tzinfo=None).isoformat(timespec="seconds")


def _parse_truncation(value: Any) -> Truncation:
    if isinstance(value, Truncation):
        return value
    if named := re.fullmatch(r"([TR])\s*(\d{1,6})", str(value).strip().upper()):
        size = int(named[2])
        value = {"m": size, "n": size, "k": size if named[1] == "T" else 2 * size}
    sizes = {key.lower(): size for key, size in value.items()} if isinstance(value, dict) else {}
    if set(sizes) != {"m", "n", "k"} or any(type(size) is not int for size in sizes.values()):
        raise ValueError('should be like "T42", "R21" or { m = 30, n = 40, k = 50 }')
    truncation = Truncation(**sizes)
    if min(sizes.values()) < 5 or truncation.k > 1279:
        raise ValueError("should keep from 5 to 1279 waves")
    if not max(truncation.m, truncation.n) <= truncation.k <= truncation.m + truncation.n:
        raise ValueError("should have k at least m and n, and at most their sum")
    return truncation


def absolute_path(value: Any, folder: Path) -> str:
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(value, str) or not value.strip():
        raise ValueError("should be a file name, in quotes")
    if re.search(r"[\x00\b\t\n\f\r]", value) or max(map(len, os.fsencode(value).split(b"/"))) > 255:
        raise ValueError("is not a possible file name. Separate folders with /, and not \\")
    try:
        path = (folder / Path(value).expanduser()).absolute()
        # Accents have two spellings, and editors and file systems differ in which they use.
        spellings = (unicodedata.normalize(form, str(path)) for form in ("NFC", "NFD"))
        return next((name for name in (str(path), *spellings) if _is_there(name)), str(path))
    except RuntimeError:
        raise ValueError("starts with the home folder of an unknown user") from None


def _is_there(name: str) -> bool:
    return os.path.exists(name) or bool(glob.glob(name))  # noqa: PTH110, PTH207


def _parse_path(value: Any, info: ValidationInfo) -> str:
    return absolute_path(value, (info.context or {}).get("folder", Path()))


def _parse_paths(value: Any, info: ValidationInfo) -> str | list[str]:
    """One name stays a string, however it is given, as it is in stored settings."""
    paths = [_parse_path(each, info) for each in _as_list(value)]
    if not paths:
        raise ValueError("should name at least one file")
    return paths[0] if len(paths) == 1 else paths


def _check_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name):
        raise ValueError("should be a plain name of letters, digits, - and _")
    return name


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


@dataclasses.dataclass(frozen=True)
class Choices:
    words: tuple[str, ...]

    def __call__(self, value: Any) -> str:
        for word in self.words:
            if re.sub("[_ ]", "-", str(value).strip().lower()) == word.lower().replace("_", "-"):
                return word
        raise ValueError(f"should be one of {', '.join(self.words)}")


def one_of(*words: str) -> BeforeValidator:
    """Accept these words in any letter case."""
    return BeforeValidator(Choices(words))


ONE_OR_MORE = BeforeValidator(_as_list)

Seconds = Annotated[int, BeforeValidator(_parse_seconds), PlainSerializer(format_duration)]
Interval = Annotated[Period, PlainValidator(parse_period), PlainSerializer(str)]
Harmonics = Annotated[
    Truncation, PlainValidator(_parse_truncation), PlainSerializer(dataclasses.asdict)
]
Date = Annotated[str, BeforeValidator(_parse_date)]
FileName = Annotated[str, BeforeValidator(_parse_path)]
FileNames = Annotated[list[FileName], ONE_OR_MORE]
FileOrFiles = Annotated[str | list[str], BeforeValidator(_parse_paths)]
Name = Annotated[str, AfterValidator(_check_name)]
