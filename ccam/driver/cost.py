"""The memory and the disk that a run will need, and whether the machine has them."""

import math
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.process import Process
from ccam.config import USUAL_TRUNCATION, CheckpointSettings, GridSettings, Settings
from ccam.errors import InputError
from ccam.grid.gaussian import Truncation
from ccam.grid.levels import Levels
from ccam.io.checkpoint.folder import kept_times
from ccam.io.history.stream import Stream
from ccam.parallel.machine import installed_memory
from ccam.parallel.world import World

if TYPE_CHECKING:
    from ccam.driver.plan import Plan

# Fitted to `python -m benchmarks`. Memory is in fields of the run's precision.
_PROGRAM_BYTES, _COLUMN_BYTES = 2.5e8, 1500
_FIELDS, _TRACER_FIELDS, _NON_HYDROSTATIC_FIELDS = 60, 4.5, 12
_COMPRESSED, _CHECKPOINT_FIELDS = 0.7, 20


class Costs(NamedTuple):
    memory: float  # bytes, over all ranks
    history: float
    checkpoints: float


class RunSize(NamedTuple):
    """What the cost of a step depends on."""

    core: str
    grid: GridSettings
    levels: int
    bytes_each: int
    tracers: int
    """The user's own. Those of a process count in its cost."""
    processes: tuple[type[Process], ...]
    is_hydrostatic: bool = True

    @classmethod
    def of(
        cls,
        written: Settings,
        grid: GridSettings,
        levels: Levels,
        processes: tuple[type[Process], ...],
    ) -> "RunSize":
        size = _bytes(written.precision)
        return cls(written.core, grid, levels.count, size, len(written.tracers), processes)

    def in_storms(self) -> "RunSize":
        """Return the same run with the non-hydrostatic equations, and the physics for them."""
        processes = tuple(each for process in self.processes for each in process.in_storms())
        return self._replace(processes=processes, is_hydrostatic=False)

    @property
    def truncation(self) -> Truncation | None:
        return None if self.core == "conformal-cubic" else self.grid.truncation or USUAL_TRUNCATION

    @property
    def columns(self) -> int:
        if truncation := self.truncation:
            return truncation.longitudes * truncation.latitudes
        return 6 * self.grid.n**2

    @property
    def cells(self) -> int:
        return self.columns * self.levels


def memory_needed(size: RunSize, ranks: int) -> float:
    fields = _FIELDS + _TRACER_FIELDS * size.tracers
    fields += sum(process.cost.fields for process in size.processes)
    fields += 0 if size.is_hydrostatic else _NON_HYDROSTATIC_FIELDS
    needed = ranks * _PROGRAM_BYTES + size.columns * _COLUMN_BYTES
    if truncation := size.truncation:  # the Legendre tables
        needed += 4 * (truncation.m + 1) * (truncation.n + 2) * truncation.latitudes
    return needed + fields * size.columns * (size.levels + 2) * size.bytes_each


def require_memory(needed: float, what: str, remedy: str) -> None:
    if needed > (installed := installed_memory()):
        raise InputError(
            f"{what} needs about {format_bytes(needed)} of memory on this machine, which has "
            f"{format_bytes(installed)}. {remedy}"
        )


def require_room_to_run(size: RunSize, world: World) -> None:
    grid = f"grid.truncation = {size.truncation}" if size.truncation else f"grid.n = {size.grid.n}"
    share = len(world.on_this_machine(None)) / world.size
    require_memory(
        share * memory_needed(size, world.size),
        f"{grid} with {size.levels} levels",
        'Use a smaller grid, fewer levels, precision = "float32", or more machines.',
    )


def estimate(plan: "Plan") -> Costs:
    history = sum(
        history_bytes(values_written(stream, plan.clock), stream.files.layout.precision)
        for stream in plan.streams
    )
    return Costs(
        memory_needed(plan.size, plan.state.columns.world.size),
        history,
        checkpoint_bytes(plan.size, plan.settings.checkpoint, plan.clock),
    )


def history_bytes(values: float, precision: str = "float32") -> float:
    return _COMPRESSED * values * _bytes(precision)


def checkpoint_bytes(size: RunSize, settings: CheckpointSettings, clock: Clock) -> float:
    count = 3 * settings.write  # two are kept while a third is written
    count += len(kept_times(settings, clock))
    return count * (_CHECKPOINT_FIELDS + size.tracers) * size.cells * size.bytes_each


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


def _bytes(precision: str) -> int:
    return 8 if precision == "float64" else 4


def values_written(stream: Stream, clock: Clock) -> float:
    layout, every = stream.files.layout, stream.files.schedule.every
    records = 1 + (clock.duration - clock.elapsed) / (every.seconds or every.months * 2.63e6)
    levels = layout.levels.count if layout.pressures is None else len(layout.pressures)
    values = sum(
        (levels if field.variable.on_levels else 1) * (1 if field.method == "fixed" else records)
        for field in layout.fields.values()
    )
    return values * stream.files.values_in_level
