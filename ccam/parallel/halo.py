"""Keeping copies of rows that other ranks own."""

import math
from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ccam.kernels.arrays import Array, Indices
from ccam.kernels.compiler import kernel
from ccam.kernels.lanes import copy_values
from ccam.kernels.timers import timed
from ccam.parallel.world import World

_TIMER = timed("halos")


class Numbering:
    """Gives each of a set of global numbers a row: its position in the order given."""

    def __init__(self, numbers: Indices) -> None:
        self.size = len(numbers)
        self._order = np.argsort(numbers)
        self._sorted = numbers[self._order]

    def __call__(self, numbers: Indices) -> Indices:
        # Unsigned rows spare the kernels a check for negative indices.
        return self._order[np.searchsorted(self._sorted, numbers)].astype(np.uint32)


class _Rows(NamedTuple):
    """Several ranks' rows end to end, and where each rank's lie."""

    rows: Indices
    by_rank: dict[int, slice]


class Halo:
    """A plan for refreshing ghost rows from their owners."""

    def __init__(
        self, world: World, ghosts: Indices, owners: Indices, rows: Callable[[Indices], Indices]
    ) -> None:
        """Take the ghosts' global numbers, their ranks, and the map from numbers to local rows."""
        wanted = {int(rank): ghosts[owners == rank] for rank in np.unique(owners)}
        asked = world.deliver(wanted, ghosts)
        self._world = world
        self._sent = _joined({rank: rows(part) for rank, part in asked.items()})
        self._received = _joined({rank: rows(part) for rank, part in wanted.items()})

    def fill(self, *fields: Array, axis: int = 0) -> None:
        """Refresh the ghosts of fields of one precision, whose rows lie along `axis`."""
        self.exchange(*fields, axis=axis).run()

    def exchange(self, *fields: Array, axis: int = 0) -> "Exchange":
        """Prepare to `fill` the same fields again and again."""
        blocks = [
            field.reshape(
                math.prod(field.shape[:axis]), field.shape[axis], math.prod(field.shape[axis + 1 :])
            )
            for field in fields
        ]
        return Exchange(self._world, blocks, self._sent, self._received)


class Exchange:
    """One message to each neighbour. Within a `with` block, it is in flight during other work."""

    def __init__(self, world: World, blocks: list[Array], sent: _Rows, received: _Rows) -> None:
        """Take fields shaped (any, row, any)."""
        starts = [0, *accumulate(block.shape[0] * block.shape[2] for block in blocks)]
        outgoing, incoming = (
            np.empty((len(each.rows), starts[-1]), blocks[0].dtype) for each in (sent, received)
        )
        self._packing = [
            (block, sent.rows, outgoing, at) for block, at in zip(blocks, starts, strict=False)
        ]
        self._unpacking = [
            (incoming, at, block, received.rows) for block, at in zip(blocks, starts, strict=False)
        ]
        self._needed = bool(sent.by_rank or received.by_rank)
        self._start, self._finish = world.standing_swap(
            {rank: outgoing[part] for rank, part in sent.by_rank.items()},
            {rank: incoming[part] for rank, part in received.by_rank.items()},
        )

    def run(self) -> None:
        with self:
            pass

    def __enter__(self) -> None:
        if self._needed:
            with _TIMER:
                for arguments in self._packing:
                    _pack(*arguments)
                self._start()

    def __exit__(self, failure: object, *_: object) -> None:
        if self._needed and not failure:
            with _TIMER:
                self._finish()
                for arguments in self._unpacking:
                    _unpack(*arguments)


@kernel
def _pack(field: Array, rows: Indices, buffer: Array, start: int) -> None:
    for block in range(len(field)):
        for place, row in enumerate(rows):
            copy_values(field[block, row], buffer[place, start + block * field.shape[2] :])


@kernel
def _unpack(buffer: Array, start: int, field: Array, rows: Indices) -> None:
    for block in range(len(field)):
        for place, row in enumerate(rows):
            copy_values(buffer[place, start + block * field.shape[2] :], field[block, row])


def _joined(parts: dict[int, Indices]) -> _Rows:
    ends = list(accumulate(len(rows) for rows in parts.values()))
    joined = np.concatenate([np.empty(0, np.intp), *parts.values()])
    return _Rows(joined, dict(zip(parts, map(slice, [0, *ends], ends), strict=True)))
