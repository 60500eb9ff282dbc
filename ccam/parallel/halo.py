"""Keeping copies of rows that other ranks own."""

import math
from collections.abc import Callable
from itertools import accumulate

import numpy as np

from ccam.arrays import Array, Indices
from ccam.parallel.world import World


class Numbering:
    """Gives each of a set of global numbers a row: its position in the order given."""

    def __init__(self, numbers: Indices) -> None:
        self.size = len(numbers)
        self._order = np.argsort(numbers)
        self._sorted = numbers[self._order]

    def __call__(self, numbers: Indices) -> Indices:
        # Unsigned rows spare the kernels a check for negative indices.
        return self._order[np.searchsorted(self._sorted, numbers)].astype(np.uint32)


class Halo:
    """A plan for refreshing ghost rows from their owners."""

    def __init__(
        self, world: World, ghosts: Indices, owners: Indices, rows: Callable[[Indices], Indices]
    ) -> None:
        """Take the ghosts' global numbers, their ranks, and the map from numbers to local rows."""
        wanted = {int(rank): ghosts[owners == rank] for rank in np.unique(owners)}
        asked = world.deliver(wanted, ghosts)
        self._world = world
        self._send_rows, self._to = _joined({rank: rows(part) for rank, part in asked.items()})
        self._ghost_rows, self._from = _joined({rank: rows(part) for rank, part in wanted.items()})
        self._channels: dict[tuple[int, np.dtype], tuple[Array, Array, Callable[[], None]]] = {}

    def fill(self, *fields: Array) -> None:
        """Refresh the ghosts of fields of one precision, in one message to each neighbour."""
        if not (self._to or self._from):
            return
        ends = list(accumulate(math.prod(field.shape[1:]) for field in fields))
        places = list(zip(fields, [0, *ends], ends, strict=False))
        outgoing, incoming, exchange = self._channel(ends[-1], fields[0].dtype)
        for field, start, end in places:
            outgoing[:, start:end] = field[self._send_rows].reshape(-1, end - start)
        exchange()
        for field, start, end in places:
            field[self._ghost_rows] = incoming[:, start:end].reshape(-1, *field.shape[1:])

    def _channel(self, width: int, dtype: np.dtype) -> tuple[Array, Array, Callable[[], None]]:
        """Return buffers and their standing messages, which every step uses again."""
        if (width, dtype) not in self._channels:
            outgoing = np.empty((len(self._send_rows), width), dtype)
            incoming = np.empty((len(self._ghost_rows), width), dtype)
            exchange = self._world.standing_swap(
                {rank: outgoing[part] for rank, part in self._to.items()},
                {rank: incoming[part] for rank, part in self._from.items()},
            )
            self._channels[width, dtype] = (outgoing, incoming, exchange)
        return self._channels[width, dtype]


def _joined(parts: dict[int, Indices]) -> tuple[Indices, dict[int, slice]]:
    """Return the ranks' rows end to end, and where each rank's lie."""
    ends = list(accumulate(len(rows) for rows in parts.values()))
    joined = np.concatenate([np.empty(0, np.intp), *parts.values()])
    return joined, dict(zip(parts, map(slice, [0, *ends], ends), strict=True))
