"""History as Zarr, which is held against the same history as netCDF."""

import itertools
import os
import shutil

import pytest
import xarray as xr
from support import SMALL, mpirun, options

from ccam import InputError, Model
from ccam.io.history.zarr import bands, store

WAVE = {"grid": {"n": 9, "truncation": "T11"}, "levels": {"count": 4}, "weather_map": False}
WAVE["initial"] = {"case": "baroclinic-wave"}
STREAMS = {
    "native": {"every": "30min"},
    "means": {"every": "1h", "mean": True, "precision": "float64", "variables": ["ta"]},
    "regular": {"every": "1h", "resolution": 30, "pressure_levels": [1020, 500]}
    | {"below_ground": "missing"},
}


def assert_alike(path, other):
    first, second = (xr.load_dataset(each) for each in (path, other))
    for each in (first, second):
        del each.attrs["ccam_settings"], each.attrs["title"]
    xr.testing.assert_identical(first, second)


@pytest.mark.parametrize("core", ["conformal-cubic", "ccm3"])
def test_a_store_holds_what_the_file_does(tmp_path, monkeypatch, core):
    monkeypatch.setattr(bands, "_MOST_CELLS", 45)  # so that the last band is part empty
    monkeypatch.setattr(store, "TIMES_IN_A_CHUNK", 2)
    output = STREAMS | {f"{name}-z": each | {"format": "zarr"} for name, each in STREAMS.items()}
    for duration in ("90min", "3h"):
        time = {"duration": duration, "step": "30min"}
        model = Model(folder=tmp_path, resume=True, core=core, **WAVE, time=time, output=output)
        model.run()
    for name in STREAMS:
        assert_alike(tmp_path / f"{name}.nc", tmp_path / f"{name}-z.zarr")
    assert len(model.history("native-z").time) == 7


def test_every_rank_writes_and_the_bytes_are_those_of_one_rank(ccam, tmp_path):
    changes = SMALL | {"grid__tiles": 3, "output__australia__format": "zarr"}
    changes |= {"physics__suite": "none", "output__history": '{ every = "1h", format = "zarr" }'}
    assert ccam("run", "--output", "one", **changes)[0] == 0
    script = (
        "import sys, pathlib, os; from ccam.cli.main import main; "
        "from ccam.io.history.zarr import stream; write = stream.write_chunk; "
        "stream.write_chunk = lambda *a: (pathlib.Path(f'by{os.getpid()}').touch(), write(*a)); "
        "sys.exit(main(sys.argv[1:]))"
    )
    result = mpirun(2, "-c", script, "run", *options(changes), "--output=two", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert len([*tmp_path.glob("by*")]) == 2
    one, two = (
        {p.relative_to(f): p.read_bytes() for p in f.glob("*.zarr/**/*") if p.is_file()}
        for f in (tmp_path / "one", tmp_path / "two")
    )
    assert one == two != {}

    assert ccam("plot", "two/history.zarr", "ta")[0] == 0
    nest = SMALL | {"nudging__files": "two/history.zarr", "physics__suite": "none"}
    assert ccam("run", "downscale", **nest, grid__stretch=2, output__daily="{}")[0] == 0


class Killed(BaseException):
    pass


def test_a_kill_at_any_write_leaves_sound_stores_and_a_run_that_resumes(tmp_path, monkeypatch):
    stream = {"every": "30min", "variables": "ps", "format": "zarr", "split": "month"}
    run, time = WAVE | {"output": {"h": stream}, "resume": True}, {"start": "2000-01-31T22:30"}
    Model(folder=tmp_path / "first", **run, time=time | {"duration": "30min"}).run()
    run |= {"time": time | {"duration": "90min"}, "checkpoint": {"write": False}}
    Model(folder=shutil.copytree(tmp_path / "first", tmp_path / "whole"), **run).run()

    def dying(_):
        if next(writes) == last:
            raise Killed

    for last in (3, 6, 8, 9, 12, 30):
        folder = shutil.copytree(tmp_path / "first", tmp_path / f"killed-{last}")
        model, writes = Model(folder=folder, **run), itertools.count()
        with monkeypatch.context() as patch, pytest.raises(Killed):
            patch.setattr(os, "fsync", dying)
            model.run()
        for path in folder.glob("h_*.zarr"):
            left, whole = xr.load_dataset(path), xr.load_dataset(tmp_path / "whole" / path.name)
            xr.testing.assert_equal(left, whole.isel(time=slice(len(left.time))))
        Model(folder=folder, **run).run()
        assert not [*folder.rglob(".draft*")]
        for name in ("h_2000-01.zarr", "h_2000-02.zarr"):
            assert_alike(folder / name, tmp_path / "whole" / name)


def test_a_store_is_replaced_only_when_asked_and_a_users_copy_never(tmp_path):
    run = WAVE | {"time": {"duration": "1h"}, "folder": tmp_path}
    Model(**run, output={"h": {"format": "zarr"}}).run()
    shutil.copytree(tmp_path / "h.zarr", tmp_path / "h-mine.zarr")
    with pytest.raises(InputError, match=r"already holds output \(h\.zarr"):
        Model(**run, output={"h": {"format": "zarr"}})
    Model(**run, output={"other": {}}, overwrite=True).close()
    assert [path.name for path in tmp_path.glob("*.zarr")] == ["h-mine.zarr"]
