"""How long a run will take: its work, priced on a standard machine, over this machine's pace."""

import time
from collections import Counter

import numpy as np

from ccam.driver.cost import RunSize, values_written
from ccam.driver.plan import Plan
from ccam.kernels.cache_folder import cache_folder

# The standard is one core of an AMD EPYC of 2025. Nanoseconds are for each cell in each step.
_PROBES_A_SECOND = 45_000
_CORE_NANOSECONDS = {"conformal-cubic": 150, "ccm3": 55, "csiro9": 55}
_TRACER_NANOSECONDS, _SPECTRAL_TRANSPORT_NANOSECONDS, _FLOAT32_SHARE = 14, 130, 0.7
_NON_HYDROSTATIC_NANOSECONDS = 60
_VALUE_NANOSECONDS, _SAMPLE_NANOSECONDS, _CHECKPOINT_NANOSECONDS = 80, 5, 600
_STEP_SECONDS, _MESSAGE_SECONDS = 0.0007, 0.003  # of each rank, however small its share
_LAUNCH_SECONDS, _LOADING_SECONDS, _MAP_SECONDS, _COMPILING_SECONDS = 1.0, 0.7, 1.5, 27.0
_THREAD_EXPONENT = 0.55  # two threads are 1.45 times as fast as one


def predict(plan: Plan, spent: float) -> str:
    """Return the time from launch to the end, in words. Every rank calls this."""
    world, clock = plan.state.columns.world, plan.clock
    steps = (clock.duration - clock.elapsed) / clock.step
    own = _LOADING_SECONDS + steps * (_STEP_SECONDS + _MESSAGE_SECONDS * (world.size > 1))
    shared = 1e-9 * steps * _step_nanoseconds(plan) / world.size / plan.threads**_THREAD_EXPONENT
    on_root, compiling = _root_seconds(plan), world.on_root(lambda: _compiling_seconds(plan))

    alone, together = _pace(plan) if own + shared + on_root + compiling > 3.0 else (1.0, 1.0)
    total = spent + (_LAUNCH_SECONDS + own + shared) / together + (on_root + compiling) / alone
    first_time = f", of which {in_words(compiling / alone)} go to compiling" * bool(compiling)
    return f"about {in_words(total)}{first_time}"


def cell_nanoseconds(size: RunSize, tracers: int) -> float:
    each: float = _CORE_NANOSECONDS[size.core] + _TRACER_NANOSECONDS * tracers
    each += _SPECTRAL_TRANSPORT_NANOSECONDS * bool(size.truncation and tracers)
    each += 0.0 if size.is_hydrostatic else _NON_HYDROSTATIC_NANOSECONDS
    each *= 1.0 if size.bytes_each == 8 else _FLOAT32_SHARE
    return each + sum(process.cost.nanoseconds for process in size.processes)


def _step_nanoseconds(plan: Plan) -> float:
    size, each = plan.size, cell_nanoseconds(plan.size, len(plan.state.tracers))
    sampled = sum(
        size.levels if field.variable.on_levels else 1
        for stream in plan.streams
        for field in stream.files.layout.fields.values()
        if field.method not in ("point", "fixed") and not field.at_point
    )
    return each * size.cells + _SAMPLE_NANOSECONDS * sampled * size.columns


def _root_seconds(plan: Plan) -> float:
    """Return the time for which the other ranks wait while the busiest writes."""
    loads = Counter[int]()
    for stream in plan.streams:
        loads[stream.writer] += round(values_written(stream, plan.clock))
    work = _VALUE_NANOSECONDS * max(loads.values(), default=0)
    work += _CHECKPOINT_NANOSECONDS * plan.size.cells * plan.settings.checkpoint.write
    return 1e-9 * work + _MAP_SECONDS * plan.settings.weather_map


def _compiling_seconds(plan: Plan) -> float:
    """Take a package that has any kernel in the cache to have them all.

    Building a core compiles a few of its kernels, so look for diffusion's, which only a step does.
    """
    core = "ccam.cores.spectral" if plan.size.truncation else "ccam.cores.cubic"
    packages = [(f"{core}.diffusion", _COMPILING_SECONDS)]
    packages += [
        (each.__module__.rpartition(".")[0], each.cost.compiling) for each in plan.processes
    ]
    folder = cache_folder()
    return sum(
        seconds
        for package, seconds in packages
        if not (folder and any(folder.glob(f"{package}.*")))
    )


def _pace(plan: Plan) -> tuple[float, float]:
    """Return a core's speed against the standard, and a rank's while all the ranks are busy."""
    world, values = plan.state.columns.world, np.linspace(1.0, 2.0, 4096)
    world.barrier()
    began, used, probes = time.perf_counter(), time.thread_time(), 0
    while (wall := time.perf_counter() - began) < 0.08:
        np.sqrt(values * values + values).cumsum()
        probes += 1
    alone = probes / _PROBES_A_SECOND / max(time.thread_time() - used, 1e-6)
    # A container's quota acts over longer than the probe lasts.
    together = min(probes / _PROBES_A_SECOND / wall, alone * plan.cores / plan.threads)
    alone, together = world.merge(np.array([alone, together])) / world.size
    return max(alone, 0.05), max(together, 0.001)


def in_words(seconds: float) -> str:
    units = (("days", 86400), ("hours", 3600), ("minutes", 60))
    name, size = next(((name, size) for name, size in units if seconds >= 2 * size), ("seconds", 1))
    return f"{max(2, round(seconds / size)):,} {name}"
