"""A stream that writes Zarr."""

from collections.abc import Iterator

import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.state import State
from ccam.grid.latlon import LatLonGrid
from ccam.io.history.layout import Field
from ccam.io.history.stream import Stream
from ccam.io.history.zarr.bands import Bands
from ccam.io.history.zarr.files import ZarrFiles
from ccam.io.history.zarr.store import write_chunk
from ccam.kernels.arrays import Array


class ZarrStream(Stream):
    """On the native grid every rank writes. A regular grid is made by the root rank alone."""

    files: ZarrFiles
    any_rank_may_write = False

    def _prepare(self, state: State) -> None:
        super()._prepare(state)
        self._bands = None if self._remapping else Bands(state.columns)

    def _write_if_due(self, state: State, clock: Clock) -> None:
        if clock.elapsed != self._window.end:
            return
        world, layout = state.columns.world, self.files.layout
        store, record = world.on_root(lambda: self.files.begin_record(self._window))
        for name, field in layout.fields.items():
            if field.method == "fixed" and record:
                continue
            has_levels = field.variable.on_levels or field.variable.in_soil
            for level, band, values in self._chunks(name, field, state):
                place = (record,) * (field.method != "fixed") + (level,) * has_levels + (band,)
                place += (0,) * isinstance(layout.grid, LatLonGrid)
                write_chunk(store / name, place, values, layout.precision)
        world.barrier()
        if world.is_root:
            self.files.end_record(self._window)
        self._window = self.files.schedule.after(self._window)

    def _chunks(self, name: str, field: Field, state: State) -> Iterator[tuple[int, int, Array]]:
        """Yield this rank's, with their places along the levels and the cells."""
        if self._bands is None:
            for level, whole in self._levels(name, field, state):
                yield level, 0, self._on_file_grid(field, whole)
            return
        values = np.asarray(
            self._take(name, field, state)[..., 0], self.files.layout.precision, "C"
        )
        yield from ((0, band, part) for band, part in self._bands.of(values))
