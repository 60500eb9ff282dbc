"""The ranks of a run, and the few ways in which they talk.

Every wait polls, for two reasons. A rank that has nothing to do gives up its core, which
matters when ranks outnumber cores. And it can notice that another rank has failed.
"""

import math
import os
import pickle
import time
import weakref
from collections.abc import Callable, Mapping
from typing import Any, NoReturn, TypeVar

import numpy as np
from mpi4py import MPI

from ccam.arrays import Array

Value = TypeVar("Value")

_PATIENCE = 0.002  # seconds of polling after which a waiting rank starts to sleep
_NAP = 0.0002


class PeerFailedError(Exception):
    """Another rank has failed, so what this one waits for will never come."""


class World:
    """An MPI communicator. All its ranks must make the same calls in the same order."""

    def __init__(self, comm: MPI.Intracomm | None = None) -> None:
        comm = MPI.COMM_WORLD if comm is None else comm
        self.rank, self.size = comm.Get_rank(), comm.Get_size()
        # Failures travel apart from data, so that they overtake whatever is half done.
        self._comm, self._alarm = (comm.Dup(), comm.Dup()) if self.size > 1 else (comm, comm)
        self._abandoned: list[list[MPI.Request]] = []

    @classmethod
    def alone(cls) -> "World":
        """Return a world that holds this rank only."""
        return cls(MPI.COMM_SELF)

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def swap(self, outgoing: Mapping[int, Array], incoming: Mapping[int, Array]) -> None:
        """Send to some ranks and receive from some, into arrays of the right size."""
        requests = [self._comm.Irecv(array, rank) for rank, array in incoming.items()]
        requests += [self._comm.Isend(array, rank) for rank, array in outgoing.items()]
        self._wait(requests)

    def standing_swap(
        self, outgoing: Mapping[int, Array], incoming: Mapping[int, Array]
    ) -> Callable[[], None]:
        """Return a function that does `swap` on these arrays, at less cost each time."""
        requests: list[Any] = [
            self._comm.Recv_init(array, rank) for rank, array in incoming.items()
        ]
        requests += [self._comm.Send_init(array, rank) for rank, array in outgoing.items()]

        def swap() -> None:
            MPI.Prequest.Startall(requests)
            self._wait(requests)

        weakref.finalize(swap, _release, requests)
        return swap

    def deliver(self, outgoing: Mapping[int, Array], like: Array) -> dict[int, Array]:
        """Send rows to ranks that do not expect them. Return the rows received, by sender."""
        sent, received = np.zeros(self.size, np.int64), np.empty(self.size, np.int64)
        for rank, rows in outgoing.items():
            sent[rank] = len(rows)
        self._wait([self._comm.Ialltoall(sent, received)])
        incoming = {
            int(rank): np.empty((received[rank], *like.shape[1:]), like.dtype)
            for rank in np.flatnonzero(received)
        }
        self.swap({rank: rows for rank, rows in outgoing.items() if len(rows)}, incoming)
        return incoming

    def all_to_all(self, pieces: list[Array], shapes: list[tuple[int, ...]]) -> list[Array]:
        """Send one piece to each rank. Return the pieces received, which have these shapes."""
        sizes = [math.prod(shape) for shape in shapes]
        outgoing = np.concatenate([piece.reshape(-1) for piece in pieces])
        incoming = np.empty(sum(sizes), outgoing.dtype)
        sent = [outgoing, [piece.size for piece in pieces]]
        self._wait([self._comm.Ialltoallv(sent, [incoming, sizes])])
        return list(map(np.reshape, np.split(incoming, np.cumsum(sizes)[:-1]), shapes))

    def maximum(self, values: Array) -> Array:
        """Return the largest of each element over the ranks."""
        return self._reduce(values, MPI.MAX)

    def merge(self, values: Array) -> Array:
        """Add arrays whose sum is exact in any order, as when all ranks but one give zero."""
        return self._reduce(values, MPI.SUM)

    def on_root(self, work: Callable[[], Value]) -> Value:
        """Do some work on the root rank alone, and return its result on every rank."""
        if self.size == 1:
            return work()
        data = bytearray(pickle.dumps(work()) if self.is_root else b"")
        size = np.array([len(data)])
        self._wait([self._comm.Ibcast(size)])
        data = data or bytearray(int(size[0]))
        self._wait([self._comm.Ibcast(data)])
        return pickle.loads(data)

    def await_failure(self) -> NoReturn:
        """Stop here, knowing that another rank is about to report a failure."""
        raise PeerFailedError

    def agree_on_outcome(self, failure: Any, is_new: bool) -> Any:
        """End the work. Return, on every rank, the failure of the lowest rank that has one.

        `is_new` marks a failure that arose here, of which the others must first be told.
        """
        if self.size == 1:
            return failure
        others = [rank for rank in range(self.size) if rank != self.rank]
        alarms = [self._alarm.Isend(b"", rank) for rank in others] if is_new else []
        arrived = self._alarm.Ibarrier()
        while not arrived.Test():
            time.sleep(_NAP)
        reports = self._alarm.allgather((failure, is_new))
        for rank in others:
            if reports[rank][1]:
                self._alarm.Recv(bytearray(), rank)
        MPI.Request.Waitall(alarms)
        return next((failure for failure, _ in reports if failure is not None), None)

    def _reduce(self, values: Array, operation: MPI.Op) -> Array:
        result = np.array(values, dtype=np.float64, order="C")
        if self.size > 1:
            self._wait([self._comm.Iallreduce(MPI.IN_PLACE, result, operation)])
        return result

    def _wait(self, requests: list[MPI.Request]) -> None:
        impatient = time.monotonic() + _PATIENCE
        while not MPI.Request.Testall(requests):
            if time.monotonic() < impatient:
                os.sched_yield()
            elif self._alarm.Iprobe():
                self._abandoned.append(requests)  # MPI may still write to their buffers
                raise PeerFailedError
            else:
                time.sleep(_NAP)


def _release(requests: list[MPI.Request]) -> None:
    if not MPI.Is_finalized():
        for request in requests:
            request.Free()
