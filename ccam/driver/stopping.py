"""Requests to stop a run at the end of a step: signals, and the limit on wall time."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

import numpy as np

from ccam.parallel.world import World

REASONS = ("", "the wall-time limit", "SIGUSR1", "SIGTERM", "Ctrl-C")
_BY_SIGNAL = {signal.SIGUSR1: 2, signal.SIGTERM: 3, signal.SIGINT: 4}
BATCH_SIGNALS = (signal.SIGUSR1, signal.SIGTERM)
_ECHO = 1.0  # seconds within which a second Ctrl-C is a launcher's copy of the first


class Requests:
    def __init__(self) -> None:
        self._began = self._signalled_at = time.monotonic()
        self._signalled = 0

    @contextmanager
    def listening(self, *numbers: signal.Signals) -> Iterator[None]:
        """Take these signals, or by default all three, as requests."""
        is_main = threading.current_thread() is threading.main_thread()
        previous = {n: signal.signal(n, self._note) for n in (numbers or _BY_SIGNAL) if is_main}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def take(self, wall_time: int | None, margin: float) -> int:
        """Return this rank's place in `REASONS`. `margin` is the seconds that going on may take."""
        reason, self._signalled = self._signalled, 0
        return reason or int(
            bool(wall_time and time.monotonic() - self._began + margin >= wall_time)
        )

    def agreed(self, world: World, wall_time: int | None) -> str:
        """Return the reason to stop that any rank has, if there is one."""
        return REASONS[int(world.maximum(np.array([self.take(wall_time, 0.0)]))[0])]

    def _note(self, number: int, _: FrameType | None) -> None:
        if (
            number == signal.SIGINT
            and self._signalled
            and time.monotonic() > self._signalled_at + _ECHO
        ):
            raise KeyboardInterrupt
        self._signalled, self._signalled_at = _BY_SIGNAL[signal.Signals(number)], time.monotonic()
