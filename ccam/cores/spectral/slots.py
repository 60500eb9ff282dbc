"""How fields lie side by side, so that many go through one transform.

The last axis of grid rows and of coefficients is a line of *slots*. Each field takes `depth` of
them, which is the count of levels padded to whole registers. The surface's slots come last.
"""

from enum import IntEnum
from typing import NamedTuple

from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, lane_count, load, store

SURFACE_SLOTS = 8


class Prognostic(IntEnum):
    """The predicted coefficients, in the variables of the equations. Then pressure."""

    VORTICITY, DIVERGENCE, TEMPERATURE = range(3)


class Forcing(IntEnum):
    """The changes that physics and nudging made, with the wind over cos φ. Then pressure's."""

    U, V, TEMPERATURE = range(3)


class Term(IntEnum):
    """The nonlinear terms, with vectors over cos φ. Then the tendency of pressure.

    ∂V/∂t = force - ∇ energy,    ∂T/∂t = heat source - ∇·heat flux.
    """

    FORCE_EAST, FORCE_NORTH, HEAT_SOURCE, ENERGY, HEAT_FLUX_EAST, HEAT_FLUX_NORTH = range(6)


class Synthesised(IntEnum):
    """What goes to the grid, with vectors times cos φ. Then all of `Surface`."""

    VORTICITY, DIVERGENCE, TEMPERATURE, U, V, U_DIFFUSED_AWAY, V_DIFFUSED_AWAY = range(7)


class Surface(IntEnum):
    """The equations' pressure variable, and its derivatives."""

    PRESSURE, GRADIENT_EAST, GRADIENT_NORTH, MINUS_LAPLACIAN, BIHARMONIC = range(5)


def slot_count(fields: type[IntEnum], depth: int) -> int:
    return len(fields) * depth + SURFACE_SLOTS


class Slots(NamedTuple):
    """Those of one column, or of the real or the imaginary part of one coefficient."""

    values: Array
    depth: int


@inline
def levels_of(slots: Slots) -> range:
    """Return the level at which each register starts."""
    return range(0, slots.depth, lane_count(slots.values))


@inline
def holds(slots: Slots, field: IntEnum) -> bool:
    """The last fields of a kind may be left out."""
    return field.value * slots.depth < len(slots.values) - SURFACE_SLOTS


@inline
def get(slots: Slots, field: IntEnum, k: int) -> Lanes:
    return load(slots.values, (field.value * slots.depth + k,))


@inline
def put(slots: Slots, field: IntEnum, k: int, lanes: Lanes) -> None:
    store(slots.values, (field.value * slots.depth + k,), lanes)


@inline
def get_surface(slots: Slots, field: Surface) -> float:
    return slots.values[len(slots.values) - SURFACE_SLOTS + field.value]


@inline
def put_surface(slots: Slots, field: Surface, value: float) -> None:
    slots.values[len(slots.values) - SURFACE_SLOTS + field.value] = value
