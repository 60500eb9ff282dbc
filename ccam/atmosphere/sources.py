"""How the science is handed data from outside. `io` provides these, from files."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import cftime

from ccam.grid.cubic import CubicGrid
from ccam.kernels.arrays import Array


class Sea(NamedTuple):
    """The water in each column, lakes included."""

    temperature: Array
    ice_fraction: Array


class SeaSource(Protocol):
    def at(self, date: cftime.datetime) -> Sea: ...


class FixedSea(NamedTuple):
    """A sea without ice that never changes."""

    temperature: Array

    def at(self, date: cftime.datetime) -> Sea:
        return Sea(self.temperature, 0.0 * self.temperature)


class HostSource(Protocol):
    def at(self, date: cftime.datetime) -> Mapping[str, Array]:
        """Return a host's fields on the model's columns and levels, by their CMIP names."""


class Sources(NamedTuple):
    """What a run has opened for its processes."""

    region: CubicGrid
    """The grid whose panel 1 is the region of interest, on any core."""
    sea: SeaSource | None = None
    host: HostSource | None = None
