"""The limits that Linux's control groups, of either version, put on a container or batch job."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MEMBERSHIP, _MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def memory_limit() -> float:
    """Return bytes, or infinity."""
    limits = [*_read("", "memory.max"), *_read("memory", "memory.limit_in_bytes")]
    return min((numbers[0] for numbers in limits), default=math.inf)


def core_quota() -> float:
    """Return how many cores' worth of time is allowed, or infinity."""
    quotas = [*_read("", "cpu.max"), *_read("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min((quota / period for quota, period in quotas), default=math.inf)


def _read(controller: str, *files: str) -> Iterator[list[int]]:
    """Yield the numbers in some files, for each group around this process that sets a limit."""
    for folder in _groups(controller):
        with suppress(OSError, ValueError):  # no limit is "max" in version 2, and -1 in version 1
            numbers = [int(word) for name in files for word in (folder / name).read_text().split()]
            if numbers and min(numbers) > 0:
                yield numbers


def _groups(controller: str) -> Iterator[Path]:
    """Version 1 has a tree of groups for each controller. Version 2 has one tree, with no name."""
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                group = Path(path.lstrip("/"))
                for tree in {controller, controllers}:
                    yield from (_MOUNT / tree / each for each in (group, *group.parents))
