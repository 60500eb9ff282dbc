"""A stream at points."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.state import State
from ccam.atmosphere.variables import Snapshot
from ccam.io.history.layout import Field
from ccam.io.history.points.files import PointFiles
from ccam.io.history.points.places import as_rows
from ccam.io.history.points.sampler import Sampler
from ccam.io.history.stream import Stream
from ccam.kernels.arrays import Array, Indices
from ccam.kernels.timers import timed


class PointStream(Stream):
    """Statistics are those of each point's own series, and are kept by the root rank."""

    files: PointFiles
    any_rank_may_write = False

    def __init__(
        self, files: PointFiles, sampler: Sampler, state: State, mask_below_ground: bool
    ) -> None:
        super().__init__(files, None, mask_below_ground and files.layout.pressures is not None)
        self._sampler, self._is_root = sampler, state.columns.world.is_root
        per_cent = sampler.read(["sftlf"], state)["sftlf"]
        self._land = np.where(per_cent >= 50.0, per_cent / 100.0, np.nan)
        self._now: dict[str, Array] = {}

    @timed("output")
    def sample(self, state: State, clock: Clock) -> None:
        if clock.elapsed == self._window.end:
            self._read(self.files.layout.fields, state)
        elif self._statistics:
            self._read(self._statistics, state)
        super().sample(state, clock)

    def progress(self) -> dict[str, Any]:
        return super().progress() | {"points": as_rows(self.files.places)}

    def _prepare(self, state: State) -> None:
        self._read(self.files.layout.fields, state)
        super()._prepare(state)

    def _numbers(self, state: State) -> Indices:
        return np.arange(len(self._land))

    def _write_if_due(self, state: State, clock: Clock) -> None:
        if clock.elapsed != self._window.end:
            return
        record = self._now | {name: each.take() for name, each in self._statistics.items()}
        if self._is_root:
            self.files.add(self._window, record)
        self._window = self.files.schedule.after(self._window)

    def _evaluate(self, field: Field, now: Snapshot) -> Array:
        return self._now[field.key]

    def _read(self, names: Iterable[str], state: State) -> None:
        fields = {name: self.files.layout.fields[name] for name in names}
        keys = {name: field.variable.source or name for name, field in fields.items()}
        values = self._sampler.read([*keys.values(), *["ps"] * self._mask], state)
        self._now = {name: values[key] for name, key in keys.items()}
        for name, field in fields.items():
            if field.variable.of_land_alone:
                self._now[name] = np.where(np.isnan(self._land), np.nan, self._now[name])
            elif field.where == "land":  # the model gives a mean over the whole cell
                self._now[name] = self._now[name] / self._land
            if self._mask and field.variable.on_levels:
                is_buried = self.files.layout.pressures > values["ps"]
                self._now[name] = np.where(is_buried, np.nan, self._now[name])
