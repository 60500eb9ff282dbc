"""How the radiation is handed a user's greenhouse gases and ozone."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import cftime

from ccam.kernels.arrays import Array


def decimal_year(date: cftime.datetime) -> float:
    """This puts the dates of different calendars on one axis."""
    new_year = date.replace(month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
    return float(date.year + (date - new_year) / (new_year.replace(year=date.year + 1) - new_year))


class OzoneSource(Protocol):
    pressure: Array
    """Of its own levels, in pascals, from the top."""

    def at(self, date: cftime.datetime) -> Array:
        """Return mole fractions in float32, shaped (column, level)."""


class GasSeries(NamedTuple):
    years: Array
    amounts: Array  # in the units of the gas's setting


class GasFiles(NamedTuple):
    """Whatever is absent here comes from the bundled data."""

    gases: Mapping[str, GasSeries] = {}
    ozone: OzoneSource | None = None
