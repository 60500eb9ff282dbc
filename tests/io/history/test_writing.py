"""Compressing records, and writing them while the model steps."""

import errno
import os
import threading
import zlib

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import assert_same_output

from ccam import InputError, Model
from ccam.io.history import files
from ccam.io.history.chunks import compressed

RUN = {"grid": {"n": 8}, "levels": {"count": 4}, "initial": {"case": "baroclinic-wave"}}
RUN |= {"output": {"h": {"every": "1h"}}, "time": {"duration": "4h"}, "weather_map": False}


@given(st.integers(1, 70_000), st.sampled_from(["f4", "f8"]), st.sampled_from([0, 0.5, 1]))
def test_zlib_reads_a_chunk_and_could_hardly_make_it_smaller(size, precision, wet):
    random = np.random.default_rng(size)
    values = (random.gamma(2.0, size=size) * (np.arange(size) < wet * size)).astype(precision)
    shuffled = values.view("u1").reshape(size, -1).T.tobytes()
    assert zlib.decompress(compressed(values)) == shuffled
    assert len(compressed(values)) < 1.1 * len(zlib.compress(shuffled, 1)) + 200


def test_records_too_large_to_hold_give_the_same_files(tmp_path, monkeypatch):
    Model(folder=tmp_path / "held", **RUN).run()
    monkeypatch.setattr(files, "_MOST_HELD_VALUES", 0)
    Model(folder=tmp_path / "not", **RUN).run()
    assert_same_output(tmp_path / "held", tmp_path / "not")


def test_the_model_steps_on_while_the_disk_is_busy(tmp_path, monkeypatch):
    model, has_stepped, waits = Model(folder=tmp_path, **RUN), threading.Event(), []
    monkeypatch.setattr(files, "_MOST_HELD_VALUES", 0)  # so the first record meets the disk at once
    monkeypatch.setattr(os, "fsync", lambda _: waits.append(has_stepped.wait(20)))
    model.add_forcing(lambda _: (model.time.minute and model.time.hour and has_stepped.set()) or {})
    model.step(3)
    assert waits == [True, True]
    assert len(xr.load_dataset(tmp_path / "h.nc").time) == 2


def test_a_failure_to_write_in_the_background_ends_the_run(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    model = Model(folder=tmp_path, **RUN)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"h\.nc: cannot be written \(No space"):
        model.run()
    assert len(xr.load_dataset(tmp_path / "h.nc").time) == 1


def test_a_run_that_fails_keeps_the_record_that_it_was_writing(tmp_path):
    model = Model(folder=tmp_path, **RUN)
    model.add_forcing(lambda _: 1 / 0 if model.time.minute and model.time.hour else {})
    with pytest.raises(ZeroDivisionError):
        model.run()
    assert len(xr.load_dataset(tmp_path / "h.nc").time) == 2


def test_a_file_that_has_been_repacked_can_be_added_to(tmp_path):
    Model(folder=tmp_path / "whole", **RUN).run()
    with Model(folder=tmp_path / "packed", **RUN) as model:
        model.step(2)
    path = tmp_path / "packed/h.nc"
    data = xr.load_dataset(path, decode_cf=False)
    data.ta.encoding |= {"shuffle": False}
    data.ua.encoding |= {"chunksizes": (2, 2, 100)}
    data.to_netcdf(path, format="NETCDF4_CLASSIC")
    Model(folder=tmp_path / "packed", resume=True, **RUN).run()
    xr.testing.assert_equal(xr.load_dataset(path), xr.load_dataset(tmp_path / "whole/h.nc"))
