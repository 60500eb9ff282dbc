"""What the machine offers a rank."""

import os
from contextlib import suppress

from ccam.parallel.cgroups import core_quota, memory_limit
from ccam.parallel.world import World

_CELLS_PER_THREAD = 25_000  # with fewer, waking a thread costs more than it saves


def share_cores(world: World) -> float:
    """Share the cores evenly among the ranks that may run on them. Return this rank's count."""
    own = _allowed_cores()
    neighbours = world.on_this_machine(own)
    cores = len(own) / sum(bool(own & other) for other in neighbours)
    if cores < 1.0:
        world.give_way()
    cores = min(cores, core_quota() / len(neighbours))
    with suppress(KeyError, ValueError):
        cores = min(cores, max(1, int(os.environ["OMP_NUM_THREADS"])))
    return cores


def suitable_threads(cores: float, cells: int) -> int:
    return max(1, min(int(cores), cells // _CELLS_PER_THREAD))


def _allowed_cores() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def installed_memory() -> int:
    """Return the machine's bytes, or the limit of the container or batch job if that is less."""
    return int(min(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), memory_limit()))
