"""The ranks of a run, and the few ways in which they talk.

Every wait polls, for two reasons. A rank that has nothing to do gives up its core, which
matters when ranks outnumber cores. And it can notice that another rank has failed.
"""

import math
import os
import pickle
import sys
import time
import weakref
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np

from ccam.errors import ModelError
from ccam.kernels.arrays import Array
from ccam.kernels.timers import timed
from ccam.parallel.communicators import MPI, Communicators

Value = TypeVar("Value")

# Seconds of polling after which a waiting rank starts to sleep, with a core of its own and without.
_PATIENCE, _CROWDED_PATIENCE = 2e-3, 5e-5
_LONGEST_NAP = 1e-3
_LARGEST_MESSAGE = 2**30  # bytes; before MPI 4, a count had to fit in 32 bits


class PeerFailedError(Exception):
    """Another rank has failed, so what this one waits for will never come."""


@cache
def _communicators(is_alone: bool) -> Communicators:
    return Communicators(MPI.COMM_SELF if is_alone else MPI.COMM_WORLD)


class World:
    """The ranks of one run. All must make the same calls in the same order."""

    def __init__(self, is_alone: bool = False) -> None:
        self._shared = _communicators(is_alone)
        self.rank, self.size = self._shared.rank, self._shared.size
        self._swap_tag, self._answer_tag, *self._question_tags = self._shared.reserve_tags(4)
        self._abandoned: list[list[MPI.Request]] = []
        self._rounds, self._has_failed, self._patience = 0, False, _PATIENCE
        self._longest_wait = math.inf
        self.traffic: Counter[str] = Counter()
        """What this rank has sent: messages and their bytes, and the waits that they made."""

    @classmethod
    def alone(cls) -> "World":
        """Return a world that holds this rank only."""
        return cls(is_alone=True)

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    @property
    def _comm(self) -> MPI.Intracomm:
        return self._shared.data

    def on_this_machine(self, value: Value) -> list[Value]:
        """Return the values of all the ranks that share this rank's memory."""
        if self.size == 1:
            return [value]
        self.barrier()  # the split cannot be polled, so all must be known to be on their way
        node = self._comm.Split_type(MPI.COMM_TYPE_SHARED)
        values = node.allgather(value)
        node.Free()
        return values

    def give_way(self) -> None:
        """For ranks that outnumber the cores: sleep early."""
        self._patience = _CROWDED_PATIENCE

    @contextmanager
    def giving_up_after(self, seconds: float) -> Iterator[None]:
        """End the job if a wait lasts so long. A host that drops off the network says nothing."""
        self._longest_wait = seconds
        try:
            yield
        finally:
            self._longest_wait = math.inf

    def barrier(self) -> None:
        if self.size > 1:
            self._wait([self._comm.Ibarrier()])

    def swap(self, outgoing: Mapping[int, Array], incoming: Mapping[int, Array]) -> None:
        """Send to some ranks and receive from some, into arrays of the right size."""
        self._count("exchanges", len(outgoing), sum(array.nbytes for array in outgoing.values()))
        comm, tag = self._comm, self._swap_tag
        requests = [comm.Irecv(array, rank, tag) for rank, array in incoming.items()]
        requests += [comm.Isend(array, rank, tag) for rank, array in outgoing.items()]
        self._wait(requests)

    def standing_swap(
        self, outgoing: Mapping[int, Array], incoming: Mapping[int, Array]
    ) -> tuple[Callable[[], None], Callable[[], None]]:
        """Return functions that start and finish `swap` on these arrays, as often as needed."""
        comm, tag = self._comm, self._swap_tag
        requests: list[Any] = [comm.Recv_init(array, rank, tag) for rank, array in incoming.items()]
        requests += [comm.Send_init(array, rank, tag) for rank, array in outgoing.items()]
        size = sum(array.nbytes for array in outgoing.values())

        def start() -> None:
            self._count("exchanges", len(outgoing), size)
            MPI.Prequest.Startall(requests)

        weakref.finalize(start, self._release, requests)
        return start, lambda: self._wait(requests)

    def ask_and_answer(
        self,
        questions: Mapping[int, Array],
        replies: Mapping[int, Array],
        answer: Callable[[int, Array], Array],
    ) -> None:
        """Ask some ranks, and fill `replies`, while answering whichever ranks ask this one.

        `answer` takes the asker and its question as bytes. No rank is told whom to expect: each
        serves until all have had their replies, so the cost does not grow with the rank count.
        """
        comm, tag = self._comm, self._question_tags[self._rounds % 2]  # a rank may be ahead
        self._rounds += 1
        self._count("queries", len(questions), sum(each.nbytes for each in questions.values()))
        awaited = [comm.Irecv(array, rank, self._answer_tag) for rank, array in replies.items()]
        sent = [comm.Isend([array, MPI.BYTE], rank, tag) for rank, array in questions.items()]
        status = MPI.Status()

        def serve() -> None:
            while message := comm.Improbe(MPI.ANY_SOURCE, tag, status):
                question = np.empty(status.Get_count(MPI.BYTE), np.uint8)
                message.Recv([question, MPI.BYTE])
                reply = answer(status.source, question)
                self._count("answers", 1, reply.nbytes)
                sent.append(comm.Isend(reply, status.source, self._answer_tag))

        self._wait(awaited, serve, sent)
        self._wait([comm.Ibarrier()], serve, sent)
        self._wait(sent)

    def deliver(self, outgoing: Mapping[int, Array], like: Array) -> dict[int, Array]:
        """Send rows to ranks that do not expect them. Return the rows received, by sender."""
        incoming = {}

        def accept(rank: int, data: Array) -> Array:
            incoming[rank] = data.view(like.dtype).reshape(-1, *like.shape[1:])
            return np.empty(0)

        letters = {rank: np.ascontiguousarray(rows) for rank, rows in outgoing.items() if len(rows)}
        self.ask_and_answer(letters, {rank: np.empty(0) for rank in letters}, accept)
        return dict(sorted(incoming.items()))

    def maximum(self, values: Array) -> Array:
        """Return the largest of each element over the ranks."""
        return self._reduce(values, MPI.MAX)

    def merge(self, values: Array) -> Array:
        """Add arrays whose sum is exact in any order, as when all ranks but one give zero."""
        return self._reduce(values, MPI.SUM)

    def on_root(self, work: Callable[[], Value]) -> Value:
        """Do some work on the root rank alone, and return its result on every rank."""
        return self._on_rank(0, work)

    def best(self, score: float, value: Value) -> Value:
        """Return, on every rank, the value of the rank with the highest score."""
        is_best = score == self.maximum(np.array([score]))[0]
        return self._on_rank(int(self.maximum(np.array([self.rank * is_best]))[0]), lambda: value)

    def _on_rank(self, rank: int, work: Callable[[], Value]) -> Value:
        if self.size == 1:
            return work()
        data = bytearray()
        if self.rank == rank:
            try:
                data += pickle.dumps(work())
            except ModelError as error:  # sent on, so that a script may catch it and carry on
                data += pickle.dumps(error)
        size = np.array([len(data)])
        self._wait([self._comm.Ibcast(size, rank)])
        data = data or bytearray(int(size[0]))
        for start in range(0, len(data), _LARGEST_MESSAGE):
            piece = memoryview(data)[start : start + _LARGEST_MESSAGE]
            self._wait([self._comm.Ibcast(piece, rank)])
        if isinstance(result := pickle.loads(data), ModelError):
            raise result
        return result

    def share_failure(self, error: BaseException) -> ModelError | None:
        """Tell the other ranks of an exception here. Return the first `ModelError` among all."""
        own = error if isinstance(error, ModelError) else None
        if self.size == 1:
            return own
        self._has_failed = True
        reports = self._shared.meet((own, False), not isinstance(error, PeerFailedError))
        return next((each for each, _ in reports if isinstance(each, ModelError)), None)

    def abort_on_uncaught_errors(self) -> None:
        """End every rank if a user's script fails on one, where the others would wait for ever."""
        report = sys.excepthook

        def abort(kind: type[BaseException], error: BaseException, trace: Any) -> None:
            # The first to speak ends the rest, so the root goes first and bystanders last.
            time.sleep(6.0 if isinstance(error, PeerFailedError) else 0.0 if self.is_root else 2.0)
            report(kind, error, trace)
            sys.stderr.flush()
            time.sleep(0.5)  # the launcher drops what it has not yet passed on
            MPI.COMM_WORLD.Abort(getattr(error, "status", 1))

        if self.size > 1 and report is sys.__excepthook__:
            sys.excepthook = abort

    def agree_on_outcome(self, failure: Value | None) -> Value | None:
        """End all work. Return, on every rank, the failure of the lowest rank that has one."""
        if self.size == 1:
            return failure
        while True:  # some ranks may first come from `share_failure`, on their way here
            failures, have_ended = zip(
                *self._shared.meet((failure, True), bool(failure)), strict=True
            )
            if all(have_ended):
                return next(filter(None, failures), None)

    def _reduce(self, values: Array, operation: MPI.Op) -> Array:
        result = np.array(values, dtype=np.float64, order="C")
        if self.size > 1:
            self.traffic["reductions"] += 1
            self._wait([self._comm.Iallreduce(MPI.IN_PLACE, result, operation)])
        return result

    def _count(self, kind: str, messages: int, size: int) -> None:
        self.traffic[kind] += 1
        self.traffic["messages"] += messages
        self.traffic["bytes"] += size

    @timed("waiting")
    def _wait(
        self,
        requests: list[MPI.Request],
        meanwhile: Callable[[], None] | None = None,
        others: list[MPI.Request] | None = None,
    ) -> None:
        impatient, slept = time.monotonic() + self._patience, 0.0
        while not MPI.Request.Testall(requests):
            if meanwhile:
                meanwhile()
            if (overdue := time.monotonic() - impatient) < 0.0:
                os.sched_yield()
            elif self._shared.is_alarmed():
                self._abandoned += [requests, others or []]  # MPI may still use their buffers
                self._has_failed = True
                raise PeerFailedError
            elif slept > self._longest_wait:  # the clock would also count a job's suspension
                self._give_up()
            else:
                time.sleep(nap := min(0.02 * overdue, _LONGEST_NAP))
                slept += nap

    def _give_up(self) -> None:
        """The ranks can no longer agree on anything, so this one speaks for itself."""
        print(
            f"ccam: error: rank {self.rank} has waited {self._longest_wait:g} s for another, whose "
            "host may be lost. Launch again with --resume, or raise checkpoint.longest_wait.",
            file=sys.stderr,
            flush=True,
        )
        time.sleep(0.5)  # the launcher drops what it has not yet passed on
        MPI.COMM_WORLD.Abort(ModelError.status)

    def _release(self, requests: list[MPI.Request]) -> None:
        if not (MPI.Is_finalized() or self._has_failed):
            for request in requests:
                request.Free()
