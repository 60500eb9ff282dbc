"""How the science is handed data from outside. `io` provides these, from files."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeVar

import cftime

from ccam.grid.cubic import CubicGrid
from ccam.kernels.arrays import Array

Shared = TypeVar("Shared")


class Sea(NamedTuple):
    """The water in each column, lakes included."""

    temperature: Array
    ice_fraction: Array
    uncovered: Array | float = 0.0
    """1 in lakes for which no file has values, whose state is only a first guess."""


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


@dataclass(frozen=True)
class Sources:
    """What a run has opened for its processes."""

    region: CubicGrid
    """The grid whose panel 1 is the region of interest, on any core."""
    sea: SeaSource | None = None
    host: HostSource | None = None
    inputs: Mapping[str, Any] = field(default_factory=dict)
    """Tables and boundary data, under the names that the processes declare."""
    _shared: dict[str, Any] = field(default_factory=dict)

    def shared(self, name: str, make: Callable[[], Shared]) -> Shared:
        """Return work arrays that several processes use within a step. No checkpoint holds them."""
        if name not in self._shared:
            self._shared[name] = make()
        return self._shared[name]
