"""Keeping copies of rows that other ranks own."""

from collections.abc import Callable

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
        self._world = world
        self._fill = {rank: rows(numbers) for rank, numbers in wanted.items()}
        self._send = {rank: rows(asked) for rank, asked in world.deliver(wanted, ghosts).items()}

    def fill(self, *fields: Array) -> None:
        """Refresh the ghosts of fields of one precision, in one message to each neighbour."""
        if not (self._fill or self._send):
            return
        widths = [field[0].size for field in fields]
        outgoing = {
            rank: np.concatenate([field[rows].reshape(-1) for field in fields])
            for rank, rows in self._send.items()
        }
        incoming = {
            rank: np.empty(len(rows) * sum(widths), fields[0].dtype)
            for rank, rows in self._fill.items()
        }
        self._world.swap(outgoing, incoming)
        for rank, rows in self._fill.items():
            start = 0
            for field, width in zip(fields, widths, strict=True):
                end = start + len(rows) * width
                field[rows] = incoming[rank][start:end].reshape(-1, *field.shape[1:])
                start = end
