"""One output stream: samples the state after each step, and writes when a record is due."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.state import Kept, State
from ccam.atmosphere.variables import WIND_PAIRS, Snapshot
from ccam.io.history.files import Files
from ccam.io.history.layout import CELL_AREA, Field
from ccam.io.history.remapping import Remapping
from ccam.io.history.schedule import Window
from ccam.io.history.statistics import HourlyMaximum, MeanOfDays, Statistic, Sum
from ccam.kernels.arrays import Array, Indices
from ccam.kernels.timers import timed

_LEAST_SHARE = {"land": 0.0, "sea": 4e-8}  # less sea than this leaves a float32 sftlf at 100
_MOST_GATHERED_VALUES = 4_000_000

Record = Iterable[tuple[str, int, Array]]
"""Each level of each variable, on the model's cells."""


def _statistic(field: Field, initial: Array, clock: Clock) -> Statistic:
    if field.method == "sum":
        return Sum(initial, clock)
    if field.variable.by_hours:
        return HourlyMaximum(initial, clock)
    return Statistic(field.method, field.variable.in_time == "mean", initial)


def _with_share(field: Field, values: Array, state: State) -> Array:
    """Return what gives a mean over the land or the sea: its amount, and its share of each cell.

    The model gives the land's stores as means over its whole cell, and the sea as it is.
    """
    share = state.land_fraction[:, None]
    if field.where == "sea":
        share = 1.0 - share
        values = values * share
    elif field.variable.of_land_alone:
        values = np.where(share > 0.0, values * share, 0.0)
    return np.hstack([values, share])


class Stream:
    any_rank_may_write = True

    def __init__(self, files: Files, remapping: Remapping | None, mask_below_ground: bool) -> None:
        self.files = files
        self.writer = 0
        """The rank that regrids, compresses and writes."""
        self._remapping, self._mask = remapping, mask_below_ground
        self.key = (
            f"{files.name}/{next(iter(files.layout.fields))}" if files.single_level else files.name
        )
        self._window = files.schedule.first()
        self._statistics: dict[str, Statistic | MeanOfDays] = {}
        self._cells: Indices | None = None
        self._gathered: tuple[Window, Record] | None = None

    @timed("output")
    def begin(self, state: State, clock: Clock) -> None:
        """Take the initial state, unless the stream has been restored from a checkpoint."""
        if self._cells is None:
            self._prepare(state)
            self._write_if_due(state, clock)
            self.write_gathered()
            self.files.flush()

    @timed("output")
    def sample(self, state: State, clock: Clock) -> None:
        """Call after every step, and then `write_gathered`."""
        now = self._snapshot(state)
        for name, statistic in self._statistics.items():
            statistic.add(self._evaluate(self.files.layout.fields[name], now))
            if clock.elapsed == self._window.begin:  # what came before the first window
                statistic.take()
        self.files.keep_up()
        self._write_if_due(state, clock)

    @timed("output")
    def write_gathered(self) -> None:
        """If all streams gather first, their writers can then work at the same time."""
        gathered, self._gathered = self._gathered, None
        if gathered:
            self._write(*gathered)
        if self.files.schedule.clock.finished:
            self.files.flush()

    def memory(self) -> dict[str, Kept]:
        assert self._cells is not None
        return {
            f"{name}_{part}": Kept(self._cells, values)
            for name, statistic in self._statistics.items()
            for part, values in statistic.arrays().items()
        }

    def progress(self) -> dict[str, Any]:
        """Return what a checkpoint needs besides arrays, once the files are up to date."""
        own = {"version": self.files.layout.version, "window_begins": self._window.begin}
        return own | self.files.progress()

    def restore(self, progress: dict[str, Any], state: State) -> None:
        schedule, begin = self.files.schedule, progress["window_begins"]
        with np.errstate(all="ignore"):  # the physics is still to be restored, and holds zeros
            self._prepare(state)
        if schedule.clock.elapsed >= self._window.end:
            self._window = schedule.after(Window(begin, begin))
        for statistic in self._statistics.values():
            statistic.resume(schedule.clock, begin if begin <= schedule.clock.elapsed else 0)
        self.files.restore(progress, self._window)

    def _prepare(self, state: State) -> None:
        self._cells, schedule = self._numbers(state), self.files.schedule
        midnight, now = schedule.midnight if schedule.every.months else 0, self._snapshot(state)
        for name, field in self.files.layout.fields.items():
            if field.method not in ("point", "fixed"):
                each = _statistic(field, self._evaluate(field, now), schedule.clock)
                self._statistics[name] = (
                    MeanOfDays(each, schedule.clock, midnight) if field.within_days else each
                )

    def _numbers(self, state: State) -> Indices:
        """Return the numbers, in a checkpoint, of this rank's rows of the statistics."""
        return state.columns.cells

    def _write_if_due(self, state: State, clock: Clock) -> None:
        if clock.elapsed != self._window.end:
            return
        window, layout, columns = self._window, self.files.layout, state.columns
        self.files.flush()
        is_new = self.files.starts_file(window)
        fields = {n: f for n, f in layout.fields.items() if is_new or f.method != "fixed"}
        record = (
            (name, level, whole)
            for name, field in fields.items()
            for level, whole in self._levels(name, field, state)
        )
        is_small = layout.values_in_column * columns.grid.size <= _MOST_GATHERED_VALUES
        if columns.world.rank != self.writer:
            deque(record, 0)  # this sends the rank's share
            self.files.count([window])
        elif is_small and columns.world.size > 1:
            self._gathered = window, list(record)
        else:
            self._write(window, record)
        self._window = self.files.schedule.after(window)

    def _write(self, window: Window, record: Record) -> None:
        with self.files.adding(window) as write:
            for name, level, whole in record:
                write(name, level, self._on_file_grid(self.files.layout.fields[name], whole))

    def _levels(self, name: str, field: Field, state: State) -> Iterator[tuple[int, Array]]:
        """Yield a field on all the model's cells to the writer, shaped (cell, part).

        It goes a level at a time, so that no rank need hold a global three-dimensional field.
        """
        if field.key == CELL_AREA:
            yield from [(0, np.empty((0, 1)))] * (state.columns.world.rank == self.writer)
            return
        values = self._take(name, field, state)
        for level in range(values.shape[1]):
            parts = _with_share(field, values[:, level], state) if field.where else values[:, level]
            if (whole := state.columns.gather(parts, self.writer)) is not None:
                yield level, whole

    def _take(self, name: str, field: Field, state: State) -> Array:
        statistic = self._statistics.get(name)
        return statistic.take() if statistic else self._evaluate(field, self._snapshot(state))

    def _on_file_grid(self, field: Field, whole: Array) -> Array:
        if field.key == CELL_AREA:
            return self.files.layout.grid.areas(np.arange(self.files.layout.grid.size))
        if not field.where:
            return self._remap(field, whole)
        amount, share = (self._remap(field, whole[:, [part]]) for part in (0, 1))
        return amount / np.where(share > _LEAST_SHARE[field.where], share, np.nan) + field.offset

    def _snapshot(self, state: State) -> Snapshot:
        return Snapshot(state, self.files.layout.pressures)

    def _evaluate(self, field: Field, now: Snapshot) -> Array:
        """Return values shaped (column, level, part). A wind to be remapped has two parts."""
        pressures = self.files.layout.pressures
        parts = [now[key] for key in self._partners(field)]
        parts = [part if part.ndim == 2 else part[:, None] for part in parts]
        values = np.stack(parts, axis=2) if len(parts) > 1 else parts[0][..., None]
        if self._mask and field.variable.on_levels and pressures is not None:
            return np.where(
                (pressures > now.state.surface_pressure[:, None])[..., None], np.nan, values
            )
        return values

    def _partners(self, field: Field) -> tuple[str, ...]:
        # The extremes of two components come at different times, and make no vector.
        turns = self._remapping and field.method in ("point", "mean")
        return next((pair for pair in WIND_PAIRS if turns and field.key in pair), (field.key,))

    def _remap(self, field: Field, whole: Array) -> Array:
        method, partners = field.variable.regridding, self._partners(field)
        if self._remapping is None:
            return whole[:, 0]
        if len(partners) == 1:
            values = self._remapping.scalar(whole[:, 0], method)
            # Conservative weights sum to one only within the error of the cells' areas.
            return np.minimum(values, 100.0) if field.variable.units == "%" else values
        return self._remapping.wind(whole[:, 0], whole[:, 1], method)[partners.index(field.key)]
