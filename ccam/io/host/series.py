"""One variable of one file, described in the same terms whatever the format."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, NamedTuple, Protocol

import cftime
import numpy as np

from ccam.constants import P0
from ccam.errors import InputError
from ccam.grid import Grid
from ccam.grid.latlon import LatLonGrid
from ccam.io.host.quantities import QUANTITIES, Conversion, guess_units, plain_units
from ccam.kernels.arrays import Array, Indices


class Level(NamedTuple):
    """A level at p = a + b·ps. Both are NaN for a model level without coefficients."""

    a: float
    b: float

    @property
    def nominal(self) -> float:
        return self.a + self.b * P0

    def __str__(self) -> str:
        return f"{'about ' if self.b else ''}{self.nominal / 100:.4g} hPa"


class OpenFiles(ExitStack):
    """Keeps files open while one time is read, so that caches cannot grow through a run."""

    def __init__(self) -> None:
        super().__init__()
        self._open: dict[str, Any] = {}

    def get(self, path: str, opener: Callable[[str], Any]) -> Any:
        if path not in self._open:
            self._open[path] = self.enter_context(opener(path))
        return self._open[path]


class Reader(Protocol):
    def read(self, files: OpenFiles, time: int, level: int) -> Array:
        """Return one level in the grid's order and the file's units, with NaN where missing."""


@dataclass
class Series:
    path: str
    name: str
    quantity: str
    units: str
    grid: Grid | None
    levels: tuple[Level, ...]
    """Empty at the surface."""
    times: Indices | None
    """As `to_stamp` gives them, or None where the file gives no dates."""
    records: int
    calendar: str | None
    reader: Reader
    conversion: Conversion = (1.0, 0.0)
    notes: list[str] = field(default_factory=list)
    """What had to be guessed."""
    doubt: int = 0
    """In what it holds. Where a surer variable holds the same, this one is passed over."""
    fault: str | None = None
    """Why it cannot be used, which matters only to a run that needs it."""

    def __str__(self) -> str:
        return f"{self.path}: {self.name}"

    def read(self, files: OpenFiles, time: int, level: int = 0) -> Array:
        """Return one level in SI units."""
        if self.fault:
            raise InputError(f"{self} {self.fault}")
        try:
            values = self.reader.read(files, time, level)
        except (OSError, RuntimeError, IndexError, KeyError) as error:
            raise InputError(f"{self} cannot be read ({error}). Fetch the file again.") from None
        values[~(abs(values) < 1e19)] = np.nan  # fill values that the file did not declare
        return values * self.conversion[0] + self.conversion[1]

    def settle_units(self, files: OpenFiles, given: str | None) -> None:
        """Find the conversion to SI: from the settings, the file, or failing those the values."""
        quantity = QUANTITIES[self.quantity]
        self.units = given or self.units
        units: str | None = plain_units(self.units)
        if self.fault:
            return
        if units in ("", "~", "none", "unknown", "numeric", "dimensionless", "unitless"):
            pressures = np.nan_to_num([level.nominal for level in self.levels] or [P0], nan=P0)
            level = int(np.argmin(abs(pressures - 0.5 * P0)))
            units = guess_units(self.quantity, self.read(files, 0, level), pressures[level])
            self.notes.append(f"{self.name} has no units; its values suggest {units}")
        if units not in quantity.units:
            self.fault = (
                f'has units "{self.units}", which do not fit {quantity.title}. Give the right ones '
                f'in the settings, as in units.{self.quantity} = "{quantity.si_units}".'
            )
            return
        self.conversion = quantity.units[units]

    def check_range(self, values: Array, where: str) -> None:
        quantity = QUANTITIES[self.quantity]
        wrong = values[(values < quantity.lowest) | (values > quantity.highest)]
        if len(wrong):
            worst = wrong[np.argmax(abs(wrong - 0.5 * (quantity.lowest + quantity.highest)))]
            raise InputError(
                f"{self} holds impossible values{where}, such as {worst:.6g} {quantity.si_units}; "
                f"{quantity.title} lies from {quantity.lowest:g} to {quantity.highest:g}. "
                f'Check its units ("{self.units}"), its packing and its missing-value mark.'
            )


class Arrangement(NamedTuple):
    """How a file's rows and columns map to a grid whose axes increase."""

    grid: LatLonGrid
    rows: Indices
    columns: Indices

    @classmethod
    def of(cls, lon: Array, lat: Array) -> "Arrangement":
        """Sort the axes, and drop a cyclic column. Equal axes share one arrangement."""
        key = (lon.tobytes(), lat.tobytes())
        if key not in _ARRANGEMENTS:
            wrapped = np.round(np.asarray(lon, np.float64) % 360.0, 5) % 360.0
            ordered, columns = np.unique(wrapped, return_index=True)
            gaps = np.diff(np.r_[ordered, ordered[0] + 360.0])
            distinct = gaps > 1e-3  # more than single precision can blur
            lats, rows = np.unique(np.clip(np.asarray(lat, np.float64), -90, 90), return_index=True)
            _ARRANGEMENTS[key] = cls(LatLonGrid(ordered[distinct], lats), rows, columns[distinct])
        return _ARRANGEMENTS[key]

    def flatten(self, values: Array) -> Array:
        return values.take(self.rows, axis=0).take(self.columns, axis=1).ravel()


_ARRANGEMENTS: dict[tuple[bytes, bytes], Arrangement] = {}


def to_stamp(date: cftime.datetime) -> int:
    """Return the seconds since the year 2000 began, on the date's own calendar."""
    return round((date - cftime.datetime(2000, 1, 1, calendar=date.calendar)).total_seconds())


def from_stamp(stamp: int, calendar: str) -> cftime.datetime:
    return cftime.datetime(2000, 1, 1, calendar=calendar) + timedelta(seconds=int(stamp))
