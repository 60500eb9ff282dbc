"""History files stay sound wherever a write is cut short."""

import os

import numpy as np
import xarray as xr
from support import simulation

from ccam.io.history.records import editing


def test_history_is_readable_whichever_write_is_the_last(tmp_path, monkeypatch):
    """The 65th chunk splits the root of a variable's index, and later ones split its leaves."""
    simulation(
        tmp_path,
        output__h='{ every = "30min", variables = "ta" }',
        levels__count=40,
        time__duration="30min",
    ).begin()
    path, copy, pwrite = tmp_path / "h.nc", tmp_path / "copy.nc", os.pwrite
    field = np.random.default_rng(0).random(384)

    def add(target, record):
        with editing(target) as edit:
            edit.resize(record + 1)
            edit.write("time", (record,), 1800.0 * record)
            for level in range(40):
                edit.write("ta", (record, level), field)

    for record in (1, 2, 3):
        before, moments = xr.load_dataset(path).ta.values, []

        def noting(file, data, at, moments=moments):
            moments.append(path.read_bytes())
            return pwrite(file, data, at)

        with monkeypatch.context() as patch:
            patch.setattr(os, "pwrite", noting)
            add(path, record)
        for moment in (*moments[:2], *moments[-14:]):
            copy.write_bytes(moment)
            assert np.array_equal(xr.load_dataset(copy).ta[:record], before)
            with editing(copy) as edit:
                edit.resize(record)
            add(copy, record)
            xr.testing.assert_identical(xr.load_dataset(copy), xr.load_dataset(path))
