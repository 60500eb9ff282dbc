"""The communicators that all of a process's runs share, since MPI has only a few thousand."""

import itertools
import time
from typing import Any

from ccam.parallel.launch import start_mpi

start_mpi()

from mpi4py import MPI  # noqa: E402

_TAGS = 32_768  # that every MPI must offer


class Communicators:
    """One for data, and one for failures, so that they overtake whatever is half done."""

    def __init__(self, parent: MPI.Intracomm) -> None:
        self.rank, self.size = parent.Get_rank(), parent.Get_size()
        self.data, self._alarm = (parent.Dup(), parent.Dup()) if self.size > 1 else (parent, parent)
        self._users = itertools.count()

    def reserve_tags(self, count: int) -> range:
        """Return tags of a run's own, so that what a failed run has sent reaches no other."""
        first = count * (next(self._users) % (_TAGS // count))
        return range(first, first + count)

    def is_alarmed(self) -> bool:
        return self._alarm.Iprobe()

    def meet(self, report: Any, raises_alarm: bool) -> list[Any]:
        """Return every rank's report. An alarm calls the others from whatever they wait for."""
        others = [rank for rank in range(self.size) if rank != self.rank]
        sent = [self._alarm.Isend(b"", rank) for rank in others] if raises_alarm else []
        arrived = self._alarm.Ibarrier()
        while not arrived.Test():
            time.sleep(1e-3)
        reports, alarms = zip(*self._alarm.allgather((report, raises_alarm)), strict=True)
        for rank in others:
            if alarms[rank]:
                self._alarm.Recv(bytearray(), rank)
        MPI.Request.Waitall(sent)
        if any(alarms):  # a collective call may be half done, and cannot be cancelled
            self.data = self._alarm.Dup()
        return list(reports)
