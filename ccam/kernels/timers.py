"""Where this process's time goes, by named part. A part inside another is not counted twice."""

import time
from collections import defaultdict
from contextlib import ContextDecorator

seconds: defaultdict[str, float] = defaultdict(float)

_running = ["other"]
_since = time.perf_counter()


class timed(ContextDecorator):
    """Charge a block or a function to a part."""

    def __init__(self, part: str) -> None:
        self._part = part

    def __enter__(self) -> None:
        _charge()
        _running.append(self._part)

    def __exit__(self, *_: object) -> None:
        _charge()
        _running.pop()


def restart() -> None:
    _charge()
    seconds.clear()


def breakdown() -> dict[str, float]:
    """Return the seconds of each part since `restart`, longest first."""
    _charge()
    return dict(sorted(seconds.items(), key=lambda item: -item[1]))


def _charge() -> None:
    global _since
    now = time.perf_counter()
    seconds[_running[-1]] += now - _since
    _since = now
