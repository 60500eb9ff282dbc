"""The atmosphere in one rank's columns: what every core, process and writer works on."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ccam.constants import GRAVITY, P0, RADIUS, ROTATION, VIRTUAL
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array, Indices
from ccam.parallel.columns import Columns

if TYPE_CHECKING:
    from ccam.atmosphere.variables import Variable

HUMIDITY = "hus"
"""The tracer that is water vapour, as specific humidity. Without it the air is dry."""
CLOUD, PRECIPITATION = ("clw", "cli"), ("qrain", "qsnow", "qgraupel")
"""The tracers whose weight loads non-hydrostatic air."""

_NOT_IN_VERSION_1 = ("diagnostics/clt", "diagnostics/rlds")  # of the checkpoints


class Kept(NamedTuple):
    """This rank's rows of an array that a checkpoint holds, and their numbers among all rows."""

    numbers: Indices
    values: Array
    since: int = 1
    """The checkpoint format that first held it. From an older one, it keeps its starting value."""


class Planet(NamedTuple):
    radius: float = RADIUS
    rotation: float = ROTATION
    gravity: float = GRAVITY


EARTH = Planet()


class Tracers(Mapping[str, Array]):
    """Named mass fractions of the moist air, kept in one array so that they travel together."""

    def __init__(self, fields: Mapping[str, Array], like: Array) -> None:
        self.stack = np.empty((len(fields), *like.shape), like.dtype)
        self._fields = dict(zip(fields, self.stack, strict=True))
        for name, values in fields.items():
            self[name] = values

    def __getitem__(self, name: str) -> Array:
        return self._fields[name]

    def __setitem__(self, name: str, values: Array) -> None:
        self._fields[name][...] = values

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)


@dataclass
class State:
    """Fields in SI units, shaped (column, level) with the top level first, or (column,).

    Change the arrays in place: that keeps their precision and their layout in memory. Fields
    at the surface are float64 at any precision, since they are small and carry the mass.
    """

    columns: Columns
    levels: Levels
    surface_height: Array
    land_fraction: Array
    surface_pressure: Array
    u: Array
    """The true eastward wind, unstaggered."""
    v: Array
    """The true northward wind, unstaggered."""
    temperature: Array
    tracers: Tracers
    omega_over_p: Array
    """The rate of change of ln p following the air, as the core last found it."""
    planet: Planet = EARTH
    w: Array | None = None
    """The upward wind, as a non-hydrostatic core last found it."""
    diagnostics: dict[str, Array] = field(default_factory=dict)
    """What the processes last reported."""
    carried: dict[str, Array] = field(default_factory=dict)
    """The processes' own stores, for the variables that follow from them."""
    variables: dict[str, "Variable"] = field(default_factory=dict)
    """What the processes have added to the variables that can be written."""

    @classmethod
    def at_rest(
        cls,
        columns: Columns,
        levels: Levels,
        precision: str,
        tracers: tuple[str, ...] = (),
        planet: Planet = EARTH,
    ) -> "State":
        """Return an isothermal atmosphere over a flat sea, for a case or a host to fill."""
        zeros = np.zeros((columns.size, levels.count), precision)
        return cls(
            columns,
            levels,
            surface_height=np.zeros(columns.size),
            land_fraction=np.zeros(columns.size),
            surface_pressure=np.full(columns.size, P0),
            u=zeros.copy(),
            v=zeros.copy(),
            temperature=zeros + 300.0,
            tracers=Tracers(dict.fromkeys(tracers, zeros), zeros),
            omega_over_p=zeros,
            planet=planet,
        )

    def prognostic(self) -> dict[str, Array]:
        named = {"u": self.u, "v": self.v, "temperature": self.temperature}
        named |= {"surface_pressure": self.surface_pressure}
        return named | {f"tracers/{name}": values for name, values in self.tracers.items()}

    def memory(self) -> dict[str, Kept]:
        arrays = self.prognostic() | {"omega_over_p": self.omega_over_p}
        arrays |= {"surface_height": self.surface_height, "land_fraction": self.land_fraction}
        arrays |= {f"diagnostics/{name}": values for name, values in self.diagnostics.items()}
        newer = {name: arrays.pop(name) for name in _NOT_IN_VERSION_1 if name in arrays}
        return self.kept(arrays) | self.kept(newer, since=2)

    def kept(self, arrays: dict[str, Array], since: int = 1) -> dict[str, Kept]:
        """Label arrays that have a row for each column."""
        return {name: Kept(self.columns.cells, values, since) for name, values in arrays.items()}

    @property
    def weight(self) -> float:
        """Gravity over the Earth's. It turns heights into those that the Earth's formulas take."""
        return self.planet.gravity / GRAVITY

    def pressure(self) -> Array:
        return self.levels.pressure(self.surface_pressure)

    def thickness(self) -> Array:
        return self.levels.thickness(self.surface_pressure)

    def virtual_temperature(self) -> Array:
        if HUMIDITY not in self.tracers:
            return self.temperature
        return self.temperature * (1.0 + VIRTUAL * self.tracers[HUMIDITY])
