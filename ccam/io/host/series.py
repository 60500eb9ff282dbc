"""One variable of one file, described in the same terms whatever the format."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from ccam.constants import P0
from ccam.errors import InputError
from ccam.grid import Grid
from ccam.grid.latlon import LatLonGrid
from ccam.io.host.dates import from_stamp, to_stamp
from ccam.io.host.points import Points
from ccam.io.host.quantities import QUANTITIES, guess_units
from ccam.io.host.units import Conversion, plain_units
from ccam.kernels.arrays import Array, Indices

__all__ = ["Level", "OpenFiles", "Series", "Slab", "Timing", "from_stamp", "to_stamp"]

_NO_UNITS = ("", "~", "-", "none", "unknown", "numeric", "dimensionless", "unitless")
_SCALE_HEIGHT = 7400.0  # m, of the troposphere
_LARGEST_VALUE = 1e14  # any larger is a fill value that the file did not declare
_LARGEST_SAMPLE = 1000  # rows or columns, from which to judge a field's units


class Level(NamedTuple):
    """One level. Its kind says how it is placed.

    pressure  at p = a + b·ps
    height    at z = a + b·orog
    field     at the host's own field of pressure, which is typically a
    number    nowhere yet: it is the model level a, without coefficients
    """

    a: float
    b: float
    kind: Literal["pressure", "height", "field", "number"] = "pressure"

    @property
    def nominal(self) -> float:
        """Its rough pressure over the sea."""
        if self.kind == "height":
            return P0 * float(np.exp(-self.a / _SCALE_HEIGHT))
        return np.nan if self.kind == "number" else self.a + self.b * P0

    @property
    def is_isobaric(self) -> bool:
        return self.kind == "pressure" and not self.b

    def __str__(self) -> str:
        if self.kind in ("height", "number"):
            return f"{self.a:.5g} m" if self.kind == "height" else f"level {self.a:g}"
        return f"{'' if self.is_isobaric else 'about '}{self.nominal / 100:.4g} hPa"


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

    def read_block(
        self, files: OpenFiles, time: int, level: int, rows: slice, columns: slice
    ) -> Array:
        """Return some of its rows and columns likewise."""

    def fetch_ahead(self, files: OpenFiles, time: int, level: int) -> None:
        """Hint that a level will soon be read. Any fault is left for that reading to find."""


@dataclass(frozen=True)
class Timing:
    times: Indices | None = None
    """As `to_stamp` gives them, or None where the file gives no dates."""
    calendar: str | None = None
    records: int = 1
    months: tuple[int, ...] = ()
    """Of the records of a climatology, with January as 1."""
    middles: Indices | None = None
    """Of the records' bounds, if they have any."""
    method: str = ""
    """Either "point" or "mean", if the file says."""
    may_be_ends: bool = False
    """Whether the file's maker is known to stamp a mean at the end of its period."""


@dataclass
class Series:
    path: str
    name: str
    quantity: str
    units: str
    grid: Grid | None
    """None for a field on `points`."""
    levels: tuple[Level, ...]
    """Empty at the surface."""
    timing: Timing
    reader: Reader
    points: Points | None = None
    level_axis: str = ""
    levels_in_chunk: int = 1
    """How many are compressed together."""
    levels_from_ground: tuple[Level, ...] = ()
    """What numbered levels are if counted upwards, until it is known which way they go."""
    conversion: Conversion = (1.0, 0.0)
    notes: list[str] = field(default_factory=list)
    """What had to be guessed."""
    doubt: int = 0
    """In what it holds. Where a surer variable holds the same, this one is passed over."""
    fault: str | None = None
    """Why it cannot be used, which matters only to a run that needs it."""

    def __str__(self) -> str:
        return f"{self.path}: {self.name}"

    @property
    def times(self) -> Indices | None:
        return self.timing.times

    @property
    def records(self) -> int:
        return self.timing.records

    @property
    def calendar(self) -> str | None:
        return self.timing.calendar

    @property
    def months(self) -> tuple[int, ...] | None:
        """The month of each record, if they belong to a climatology. Years 0 and 1 mean any."""
        if self.times is None or self.records > 12:
            return self.timing.months or None
        dates = [from_stamp(stamp, self.calendar or "standard") for stamp in self.times]
        months = tuple(date.month for date in dates if date.year <= 1)
        return months if len(set(months)) == self.records else None

    def read(self, files: OpenFiles, time: int, level: int = 0) -> Array:
        """Return one level in SI units, with NaN where missing. Its range is not checked."""
        return self.read_compactly(files, time, level).astype(float, copy=False)

    def read_compactly(self, files: OpenFiles, time: int, level: int) -> Array:
        """The same, but in single precision where that is exact. It must not be changed."""
        return self._fetch(lambda: self.reader.read(files, time, level))

    def read_block(
        self, files: OpenFiles, rows: slice, columns: slice, level: int = 0, time: int = 0
    ) -> Array:
        """Return part of one level on a longitude-latitude grid, shaped (row, column)."""
        return self._fetch(lambda: self.reader.read_block(files, time, level, rows, columns))

    def to_si(self, stored: Any) -> Any:
        return stored * self.conversion[0] + self.conversion[1]

    def _fetch(self, read: Callable[[], Array]) -> Array:
        if self.fault:
            raise InputError(f"{self} {self.fault}")
        try:
            values = read()
        except (OSError, RuntimeError, IndexError, KeyError) as error:
            raise InputError(f"{self} cannot be read ({error}). Fetch the file again.") from None
        if not _lies_within(values, -_LARGEST_VALUE, _LARGEST_VALUE):
            values = np.where(abs(values) > _LARGEST_VALUE, np.nan, values)
        return values if self.conversion == (1.0, 0.0) else self.to_si(np.asarray(values, float))

    def settle_units(self, files: OpenFiles, given: str | None) -> None:
        """Find the conversion to SI: from the settings, the file, or failing those the values."""
        quantity = QUANTITIES[self.quantity]
        units = self.units = given or self.units
        if self.fault:
            return
        if plain_units(units) in _NO_UNITS:
            units = guess_units(self.quantity, *self._sample(files)) or ""
            self.notes.append(f"{self.name} has no units; its values suggest {units or 'none'}")
        elif not given and quantity.si_units == "1" and quantity.conversion(units) == (0.01, 0.0):
            peak = np.fmax.reduce(self._sample(files)[0], axis=None)
            if 0.2 < peak <= quantity.highest:  # as in OISST's ice
                units = "1"
                self.notes.append(f"{self.name} is labelled %, but its values are fractions")
        if conversion := quantity.conversion(units):
            self.conversion = conversion
        else:
            self.fault = (
                f'has units "{self.units}", which do not fit {quantity.title}. Give the right ones '
                f'in the settings, as in units.{self.quantity} = "{quantity.si_units}".'
            )

    def _sample(self, files: OpenFiles) -> tuple[Array, float]:
        """Return values of the level nearest 500 hPa, and its pressure."""
        pressures = np.nan_to_num([level.nominal for level in self.levels] or [P0], nan=P0)
        level = int(np.argmin(abs(pressures - 0.5 * P0)))
        if isinstance(self.grid, LatLonGrid) and self.grid.size > 8 * _LARGEST_SAMPLE**2:
            sizes = len(self.grid.lat), len(self.grid.lon)
            rows, columns = (slice(None, None, size // _LARGEST_SAMPLE + 1) for size in sizes)
            return self.read_block(files, rows, columns, level), pressures[level]
        return self.read(files, 0, level), pressures[level]

    def check_range(self, values: Array, where: str) -> None:
        quantity = QUANTITIES[self.quantity]
        if not _lies_within(values, quantity.lowest, quantity.highest):
            wrong = values[(values < quantity.lowest) | (values > quantity.highest)]
            worst = wrong[np.argmax(abs(wrong - 0.5 * (quantity.lowest + quantity.highest)))]
            raise InputError(
                f"{self} holds impossible values{where}, such as {worst:.6g} {quantity.si_units}; "
                f"{quantity.title} lies from {quantity.lowest:g} to {quantity.highest:g}. "
                f'Check its units ("{self.units}"), its packing and its missing-value mark.'
            )


def _lies_within(values: Array, lowest: float, highest: float) -> bool:
    """Missing values do not count."""
    least, most = (each.reduce(values, None, initial=np.nan) for each in (np.fmin, np.fmax))
    return not (least < lowest or most > highest)


class Slab(NamedTuple):
    """One level of one quantity at one time."""

    series: Series
    time: int
    layer: int

    @property
    def level(self) -> Level:
        return self.series.levels[self.layer] if self.series.levels else Level(0.0, 1.0)

    def read(self, files: OpenFiles) -> Array:
        return self.series.read(files, self.time, self.layer)
