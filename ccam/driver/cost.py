"""What a run will need, from its settings alone, and whether the machine has that."""

import math
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ccam.atmosphere.clock import Clock
from ccam.config import USUAL_TRUNCATION, Settings
from ccam.errors import InputError
from ccam.io.history.stream import Stream
from ccam.parallel.machine import installed_memory
from ccam.parallel.world import World

# Fitted to run/benchmark.py on an AMD EPYC of 2021. Memory is in fields of the run's precision.
_PROGRAM_BYTES, _COLUMN_BYTES = 2.5e8, 1500
_FIELDS, _TRACER_FIELDS, _MOIST_FIELDS, _NUDGING_FIELDS = 60, 4.5, 10, 16
_NANOSECONDS = {"conformal-cubic": 250, "ccm3": 110, "csiro9": 115}
_TRACER_NANOSECONDS, _SPECTRAL_TRANSPORT_NANOSECONDS = 17, 200
_SUITE_NANOSECONDS = {
    "none": 0,
    "held-suarez": 25,
    "simple": 110,
    "moist-held-suarez": 120,
    "regional": 200,
}
_COMPRESSED, _CHECKPOINT_FIELDS = 0.7, 20


class Costs(NamedTuple):
    memory: float  # bytes, over all ranks
    history: float
    checkpoints: float
    seconds: float


def memory_needed(settings: Settings, ranks: int) -> float:
    columns, fields = _columns(settings), _FIELDS + _TRACER_FIELDS * len(settings.tracers)
    fields += _MOIST_FIELDS * (settings.physics.suite not in ("none", "held-suarez"))
    fields += _NUDGING_FIELDS * bool(settings.nudging)
    needed = ranks * _PROGRAM_BYTES + columns * _COLUMN_BYTES
    if settings.core != "conformal-cubic":
        truncation = settings.grid.truncation or USUAL_TRUNCATION
        needed += (
            4 * (truncation.m + 1) * (truncation.n + 2) * truncation.latitudes
        )  # Legendre tables
    return needed + fields * columns * (settings.levels.count + 2) * _bytes(settings.precision)


def require_memory(needed: float, what: str, remedy: str) -> None:
    if needed > (installed := installed_memory()):
        raise InputError(
            f"{what} needs about {format_bytes(needed)} of memory on this machine, which has "
            f"{format_bytes(installed)}. {remedy}"
        )


def require_room_to_run(settings: Settings, world: World) -> None:
    size = f"grid.n = {settings.grid.n}"
    if settings.core != "conformal-cubic":
        size = f"grid.truncation = {settings.grid.truncation or USUAL_TRUNCATION}"
    share = len(world.on_this_machine(None)) / world.size
    require_memory(
        share * memory_needed(settings, world.size),
        f"{size} with {settings.levels.count} levels",
        'Use a smaller grid, fewer levels, precision = "float32", or more machines.',
    )


def estimate(
    settings: Settings, clock: Clock, streams: Sequence[Stream], ranks: int, cores: float
) -> Costs:
    """`cores` is how many the ranks have between them."""
    cells, tracers = _columns(settings) * settings.levels.count, len(settings.tracers)
    suite = _SUITE_NANOSECONDS[settings.physics.suite or "none"]
    each = _NANOSECONDS[settings.core] + suite + _TRACER_NANOSECONDS * tracers
    if settings.core != "conformal-cubic" and (tracers or suite > 100):
        each += _SPECTRAL_TRANSPORT_NANOSECONDS
    steps = (clock.duration - clock.elapsed) / clock.step
    checkpoint = (_CHECKPOINT_FIELDS + tracers) * cells * _bytes(settings.precision)
    return Costs(
        memory_needed(settings, ranks),
        _COMPRESSED * sum(_history_bytes(stream, clock) for stream in streams),
        3 * checkpoint * settings.checkpoint.write,  # two are kept while a third is written
        1e-9 * each * cells * steps / cores**0.85,
    )


def disk_warning(costs: Costs, folder: Path) -> list[str]:
    nearest = next(
        path for path in (folder.absolute(), *folder.absolute().parents) if path.exists()
    )
    needed, free = costs.history + costs.checkpoints, shutil.disk_usage(nearest).free
    room = f"{nearest} has {format_bytes(free)} free"
    return [f"Warning: the run may write {format_bytes(needed)}, and {room}."] * (needed > free)


def format_bytes(size: float) -> str:
    power = min(int(math.log10(max(size, 1.0)) / 3), 5)
    return (
        f"{float(f'{size / 1000**power:.2g}'):g} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"
    )


def format_seconds(seconds: float) -> str:
    units = (("days", 86400), ("hours", 3600), ("minutes", 60))
    name, size = next(((name, size) for name, size in units if seconds >= 2 * size), ("seconds", 1))
    return f"{max(2, math.ceil(seconds / size)):,} {name}"


def _columns(settings: Settings) -> int:
    if settings.core == "conformal-cubic":
        return 6 * settings.grid.n**2
    truncation = settings.grid.truncation or USUAL_TRUNCATION
    return truncation.longitudes * truncation.latitudes


def _bytes(precision: str) -> int:
    return 8 if precision == "float64" else 4


def _history_bytes(stream: Stream, clock: Clock) -> float:
    layout, every = stream.files.layout, stream.files.schedule.every
    records = 1 + (clock.duration - clock.elapsed) / (every.seconds or every.months * 2.63e6)
    levels = layout.levels.count if layout.pressures is None else len(layout.pressures)
    values = sum(
        (levels if field.variable.on_levels else 1) * (1 if field.method == "fixed" else records)
        for field in layout.fields.values()
    )
    return values * layout.grid.size * _bytes(layout.precision)
