"""Fields that are used together, laid out as (row, register of levels, field, lane).

One address then serves them all, and a kernel reads each row from its start to its end.
"""

from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, lane_count, load, prefetch, store


def interleaved(memory: Array, fields: int) -> Array:
    """View an array shaped (row·field, padded level) as interleaved fields."""
    lanes = lane_count(memory)
    return memory.reshape(len(memory) // fields, memory.shape[1] // lanes, fields, lanes)


@inline
def field_registers(fields: Array) -> range:
    """Return the level at which each register of interleaved fields starts."""
    return range(0, fields.shape[1] * lane_count(fields), lane_count(fields))


@inline
def load_field(fields: Array, row: int, field: int, k: int) -> Lanes:
    """Load from interleaved fields."""
    return load(fields, (row, k // lane_count(fields), field, 0))


@inline
def store_field(fields: Array, row: int, field: int, k: int, lanes: Lanes) -> None:
    store(fields, (row, k // lane_count(fields), field, 0), lanes)


@inline
def prefetch_field(fields: Array, row: int, field: int, k: int) -> None:
    prefetch(fields, (row, k // lane_count(fields), field, 0))
