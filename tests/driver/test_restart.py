"""Checkpoints, and resuming from them."""

import contextlib
import itertools
import json
import os
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from hosts import atmosphere, save
from support import SMALL, assert_same_output, mpirun, options

from ccam import Model
from ccam.atmosphere.state import Kept
from ccam.errors import InputError
from ccam.io.checkpoint import file as checkpoint
from ccam.io.history.provenance import run_that_wrote
from ccam.parallel.world import World

CORES = ["conformal-cubic", "ccm3", "csiro9"]
MEANS = '{ every = "2h", mean = true, variables = ["ta", "pr", "tasmax"], precision = "float64" }'
HOURLY = '{ every = "1h", precision = "float64" }'
PLAIN = SMALL | {
    "initial__case": "baroclinic-wave",
    "output__daily__every": "1h",
    "checkpoint__every": "1h",
}


def wave(ccam, *flags, folder="out", **changes):
    return ccam("run", "baroclinic-wave", "--output", folder, *flags, **PLAIN | changes)


@pytest.fixture
def nudged(tmp_path):
    host = save(atmosphere(moist=True), tmp_path / "host.nc")
    streams = {
        "output__means": MEANS,
        "output__history": HOURLY,
        "output__australia__resolution": 10,
    }
    nudging = {"nudging__method": "scale-selective", "initial__files": host, "time__duration": "6h"}
    return (
        SMALL
        | streams
        | nudging
        | {"grid__truncation": "T10", "tracers__bell": "{ radius_km = 5000 }"}
    )


@pytest.mark.parametrize("core", CORES)
def test_a_run_broken_in_mid_window_on_other_ranks_gives_the_same_bits(
    ccam, tmp_path, nudged, core
):
    run = nudged | {"core": core, "physics__suite": "climate" if core == CORES[0] else "regional"}
    assert ccam("run", "--output", "whole", **run)[0] == 0
    assert ccam("run", "--output", "parts", **run | {"time__duration": "1h"})[0] == 0
    middle = options(run | {"time__duration": "3h"})
    result = mpirun(3, "-m", "ccam.run", "--output", "parts", "--resume", *middle, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    status, output, _ = ccam("run", "--output", "parts", "--resume", **run)
    assert (status, "Resumed  at 2022-01-01 03:00" in output) == (0, True)
    assert_same_output(tmp_path / "whole", tmp_path / "parts")
    newest = [max((tmp_path / name).glob("checkpoints/*.h5")) for name in ("whole", "parts")]
    with h5py.File(newest[0]) as first, h5py.File(newest[1]) as second:
        for name in ("state/u", "physics/soil_water", "core/temperature"):
            assert np.array_equal(first[name], second[name])


@pytest.mark.parametrize("suite", ["simple", "moist-held-suarez", "held-suarez"])
def test_the_other_suites_resume_exactly(ccam, tmp_path, suite):
    run = {"physics__suite": suite, "initial__case": "tropical-cyclone", "time__duration": "3h"}
    wave(ccam, folder="whole", **run)
    wave(ccam, **run | {"time__duration": "1h"})
    assert wave(ccam, "--resume", **run)[0] == 0
    assert_same_output(tmp_path / "whole", tmp_path / "out")


def test_large_arrays_are_written_and_read_in_slabs(ccam, tmp_path, monkeypatch):
    wave(ccam, folder="whole", time__duration="3h")
    monkeypatch.setattr(checkpoint, "_SLAB", 2000)
    wave(ccam, grid__tiles=1)
    wave(ccam, "--resume", time__duration="3h")
    assert_same_output(tmp_path / "whole", tmp_path / "out")


@pytest.mark.parametrize(
    "damage", ["truncated", "empty", "first byte", "padding", "middle", "last byte"]
)
def test_a_damaged_checkpoint_gives_a_warning_and_the_previous_is_used(ccam, tmp_path, damage):
    wave(ccam, time__duration="4h")
    shutil.copytree(tmp_path / "out", tmp_path / "whole")
    _, newest = sorted(tmp_path.glob("out/checkpoints/*.h5"))
    data = bytearray(newest.read_bytes())
    if damage in ("truncated", "empty"):
        del data[len(data) // 2 * (damage == "truncated") :]
    else:
        data[
            {"first byte": 0, "padding": 400, "middle": len(data) // 2, "last byte": -1}[damage]
        ] ^= 4
    newest.write_bytes(data)

    status, output, _ = wave(ccam, "--resume", time__duration="4h")
    assert status == 0
    assert "Warning" in output
    assert "Resumed  at 2000-01-01 03:00" in output
    assert_same_output(tmp_path / "whole", tmp_path / "out")


def test_with_every_checkpoint_damaged_nothing_is_touched(ccam, tmp_path):
    wave(ccam)
    before = (tmp_path / "out/daily.nc").read_bytes()
    for path in tmp_path.glob("out/checkpoints/*.h5"):
        path.write_bytes(b"?")
    status, _, error = wave(ccam, "--resume")
    assert (status, "No sound checkpoint" in error) == (2, True)
    assert (tmp_path / "out/daily.nc").read_bytes() == before


def test_history_beyond_the_checkpoint_is_dropped_across_split_files(ccam, tmp_path):
    run = {
        "time__start": "2000-01-31T22:00",
        "output__daily__split": "month",
        "time__duration": "1h",
    }
    wave(ccam, folder="whole", **run)
    shutil.copytree(tmp_path / "whole", tmp_path / "out")
    wave(ccam, "--resume", **run | {"time__duration": "5h"})
    shutil.rmtree(tmp_path / "out/checkpoints")
    shutil.copytree(tmp_path / "whole/checkpoints", tmp_path / "out/checkpoints")
    assert wave(ccam, "--resume", **run)[0] == 0
    assert_same_output(tmp_path / "whole", tmp_path / "out")


def test_cordex_files_are_renamed_when_a_run_is_lengthened(ccam, tmp_path):
    run = {"output__daily__cordex": "true", "output__daily__variables": "[ps,orog]"}
    wave(ccam, folder="whole", **run, time__duration="4h")
    wave(ccam, **run)
    assert wave(ccam, "--resume", **run, time__duration="4h")[0] == 0
    whole, resumed = (sorted(tmp_path.glob(f"{name}/daily/*")) for name in ("whole", "out"))
    assert [path.name for path in whole] == [path.name for path in resumed]
    for pair in zip(whole, resumed, strict=True):
        xr.testing.assert_equal(*map(xr.load_dataset, pair))


def test_means_of_days_and_cordex_windows_resume_exactly_from_any_point(tmp_path):
    extremes = {"variables": "tasmax", "mean": True, "precision": "float64"}
    run = {
        "grid": {"n": 8},
        "levels": {"count": 4},
        "weather_map": False,
        "physics": {"suite": "regional"},
        "initial": {"case": "real-weather"},
        "time": {"start": "2001-01-29T15:00", "step": "1h", "duration": "58h"},
        "output": {
            "month": extremes | {"every": "1mo"},
            "days": extremes | {"every": "2d"},
            "day": {"cordex": True, "variables": ["tas"]},
            "hours": {"cordex": True, "every": "6h", "variables": ["ps", "pr"]},
        },
    }
    Model(folder=tmp_path / "whole", **run).run()
    for hours in (1, 2, 6, 5, 19, 7, 18):  # before, on and after each kind of boundary
        with Model(folder=tmp_path / "parts", resume=True, **run) as model:
            model.run(f"{hours}h")
    whole, parts = (sorted((tmp_path / name).rglob("*.nc")) for name in ("whole", "parts"))
    assert [path.name for path in whole] == [path.name for path in parts]
    for pair in zip(whole, parts, strict=True):
        xr.testing.assert_equal(*map(xr.load_dataset, pair))


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("grid.n", 9, "grid.n is 9, but was 8"),
        ("time.step", "15min", 'time.step is "15min", but was "30min"'),
        ("core", "ccm3", 'core is "ccm3"'),
        ("output.daily.every", "2h", "output.daily.every"),
        ("output.more.every", "1h", "output.more is given, but was absent"),
        ("tracers.dust", "{}", "tracers.dust"),
        ("planet.rotation", 0, "planet.rotation"),
        ("time.duration", "1h", "has gone further"),
    ],
)
def test_contradictions_are_named(ccam, tmp_path, key, value, words):
    wave(ccam)
    before = (tmp_path / "out/daily.nc").read_bytes()
    status, _, error = wave(ccam, "--resume", **{key.replace(".", "__"): value})
    assert (status, words in error) == (2, True), error
    assert (tmp_path / "out/daily.nc").read_bytes() == before


def test_a_resumed_run_keeps_its_defaults_and_needs_no_initial_files(ccam, tmp_path):
    host = save(atmosphere(), tmp_path / "start.nc")
    (tmp_path / "run.toml").write_text(f'initial.files = "{host}"')
    assert ccam("run", "run.toml", **SMALL | {"time__duration": "10min"})[0] == 0
    (tmp_path / "start.nc").unlink()
    (tmp_path / "output").rename(tmp_path / "moved")
    status, output, _ = ccam(
        "run", "run.toml", "--resume", "--output", "moved/run", **SMALL | {"time__duration": "1h"}
    )
    assert (status, "in steps of 10min" in output) == (0, True)
    assert xr.load_dataset(tmp_path / "moved/run/history.nc").sizes["time"] == 7


def test_with_nothing_to_resume_the_run_starts_afresh_and_loses_nothing(ccam, tmp_path):
    assert wave(ccam, "--resume", checkpoint__write="false")[0] == 0
    before = (tmp_path / "out/daily.nc").read_bytes()
    status, output, _ = wave(ccam, "--resume", grid__n=9)
    assert (status, "starts afresh" in output) == (0, True)
    assert (tmp_path / "out/earlier-1/daily.nc").read_bytes() == before
    assert wave(ccam, "--resume", grid__n=9)[0] == 0
    assert len(list(tmp_path.glob("out/checkpoints/*"))) == 2


def test_missing_history_and_newer_formats_are_refused(ccam, tmp_path, monkeypatch):
    wave(ccam)
    (tmp_path / "out/daily.nc").unlink()
    assert "daily.nc is missing" in wave(ccam, "--resume")[2]
    monkeypatch.setattr(checkpoint, "FORMAT_VERSION", 0)
    assert "Upgrade ccam" in wave(ccam, "--resume")[2]


def test_a_checkpoint_is_plain_hdf5_in_the_grids_order(ccam, tmp_path):
    wave(ccam, grid__tiles=2, output__daily__precision="float64")
    with h5py.File(max(tmp_path.glob("out/checkpoints/*.h5"))) as file:
        assert json.loads(file["about"][()])["elapsed"] == 7200
        assert np.array_equal(
            file["state/u"][:].T, xr.load_dataset(tmp_path / "out/daily.nc").ua[-1]
        )


def test_only_an_array_newer_than_its_checkpoint_keeps_its_starting_value(tmp_path, monkeypatch):
    rows, path = np.arange(3), tmp_path / "old.h5"
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "FORMAT_VERSION", 1)
        checkpoint.write(path, World.alone(), {"old": Kept(rows, np.ones(3))}, {})
    arrays = {"old": Kept(rows, np.zeros(3)), "new": Kept(rows, np.full(3, 7.0), since=2)}
    checkpoint.read(path, arrays)
    assert [kept.values.tolist() for kept in arrays.values()] == [[1, 1, 1], [7, 7, 7]]
    with pytest.raises(InputError, match="has no lost"):
        checkpoint.read(path, {"lost": Kept(rows, np.zeros(3))})


class Killed(BaseException):
    pass


def test_a_kill_after_any_write_of_a_resume_leaves_it_resumable(tmp_path, monkeypatch):
    """A longer run changes the settings that the file holds, in blocks that must agree."""
    pwrite, stream = os.pwrite, {"every": "1h", "variables": "ps"}
    run = {"grid": {"n": 8}, "levels": {"count": 4}, "output": {"h": stream}, "weather_map": False}
    run["initial"] = {"case": "isothermal"}
    Model(folder=tmp_path / "first", **run, time={"duration": "1h"}).run()
    longer = run | {"resume": True, "time": {"duration": "10h"}}
    Model(folder=shutil.copytree(tmp_path / "first", tmp_path / "whole"), **longer).close()

    def dying(file, data, at):
        if next(writes) == last:
            raise Killed
        return pwrite(file, data, at)

    unreadable = 0
    for last in itertools.count(1):  # the first write is the log
        writes, folder = itertools.count(), tmp_path / f"killed-{last}"
        shutil.copytree(tmp_path / "first", folder)
        with monkeypatch.context() as patch, contextlib.suppress(Killed):
            patch.setattr(os, "pwrite", dying)
            Model(folder=folder, **longer).close()
            break
        before = (folder / "h.nc").read_bytes()
        unreadable += not run_that_wrote(Path(shutil.copy(folder / "h.nc", tmp_path)), tmp_path)
        (tmp_path / "h.nc").unlink()
        Model(folder=folder, check=True, **longer)
        assert (folder / "h.nc").read_bytes() == before
        Model(folder=folder, **longer).close()
        assert_same_output(tmp_path / "whole", folder)
    assert unreadable, "the fault was never met"


SPLIT = {"time__start": "2000-01-31T22:00", "output__daily__split": "month"}


def test_resuming_leaves_the_users_own_files_alone(ccam, tmp_path):
    wave(ccam, **SPLIT, time__duration="3h")
    own = [
        tmp_path / "out" / name
        for name in ("daily_2000.nc", "daily.nc", "daily_1999-12.nc", "daily_2050-01.nc")
    ]
    for path in own:
        path.touch()
    assert wave(ccam, "--resume", **SPLIT, time__duration="4h")[0] == 0
    assert all(path.exists() for path in own)


def test_a_finished_file_may_be_moved_away(ccam, tmp_path):
    run = SPLIT | {"output__daily__mean": "true"}
    wave(ccam, folder="whole", **run, time__duration="4h")
    wave(ccam, **run)
    (tmp_path / "out/daily_2000-01.nc").unlink()
    assert wave(ccam, "--resume", **run, time__duration="4h")[0] == 0
    assert_same_output(tmp_path / "whole", tmp_path / "out", "*-02.nc")


def test_the_fixers_totals_are_reported_and_survive_a_break(ccam):
    def reported(*flags, **changes):
        output = wave(ccam, *flags, **changes)[1]
        return re.search(r"(?s)changed pressure by (\S+) Pa.* (\S+) W/m²", output).groups()

    whole, part = reported(folder="whole", time__duration="4h"), reported()
    assert reported("--resume", time__duration="4h") == whole != part


def test_a_run_resumes_from_its_preset_as_it_was(ccam, tmp_path, monkeypatch):
    assert wave(ccam, time__duration="1h")[0] == 0
    improved = tmp_path / "baroclinic-wave.toml"
    improved.write_text('precision = "float32"\noutput.other.every = "1h"')
    monkeypatch.setattr("ccam.config.loading.presets", lambda: {"baroclinic-wave": improved})
    monkeypatch.setattr("ccam.config.presets.presets", lambda: {"baroclinic-wave": improved})
    assert wave(ccam, "--resume")[0] == wave(ccam, folder="new")[0] == 0
    assert [(tmp_path / run / "other.nc").exists() for run in ("out", "new")] == [False, True]
