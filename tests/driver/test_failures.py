"""Signals, kills, full disks and launch mistakes."""

import os
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import endurance
import numpy as np
import pytest
import xarray as xr
from hosts import atmosphere, save
from support import MPIRUN, SMALL, assert_same_output, mpirun, options, simulation

import ccam as package
from ccam.io.history.records import editing

WAVE = ("baroclinic-wave", "--output", "out")
HOURLY = SMALL | {"output__daily__every": "1h", "checkpoint__every": "2h", "time__duration": "6h"}


def python(*arguments, **more):
    more.setdefault("env", dict(os.environ))
    return subprocess.run(
        [sys.executable, *arguments],
        capture_output=True,
        text=True,
        timeout=200,
        check=False,
        **more,
    )


@pytest.mark.parametrize(
    ("number", "ranks"),
    [(signal.SIGTERM, 1), (signal.SIGINT, 1), (signal.SIGTERM, 2), (signal.SIGINT, 2)],
)
def test_a_signal_leads_to_a_checkpoint_and_a_clean_exit(ccam, tmp_path, number, ranks):
    command = [*[MPIRUN, "-n", "2"] * (ranks > 1), sys.executable, "-m", "ccam.run", *WAVE]
    command += options(SMALL | {"time__duration": "9y", "output__daily__every": "1y"})
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, cwd=tmp_path, env=dict(os.environ)
    ) as process:
        next(line for line in process.stdout if line.startswith("["))
        process.send_signal(number)
        output = process.communicate(timeout=200)[0]
    assert (process.returncode, "add --resume" in output) == (0, True)
    assert len(list(tmp_path.glob("out/checkpoints/*.h5"))) == 1
    assert not ((tmp_path / "out/finished").exists())


@pytest.mark.parametrize("launched", [False, True])
def test_the_bar_is_redrawn_on_a_terminal_but_not_on_one_that_a_launcher_made(tmp_path, launched):
    launcher = {"OMPI_COMM_WORLD_SIZE": "1", "OMPI_COMM_WORLD_RANK": "0"} if launched else {}
    on_a_terminal = "import pty, sys; pty.spawn([sys.executable, *sys.argv[1:]])"
    output = python(
        *("-c", on_a_terminal, "-m", "ccam.run", *WAVE, *options(HOURLY)),
        env=os.environ | launcher | {"TERM": "xterm"},
        cwd=tmp_path,
        stdin=subprocess.DEVNULL,
    ).stdout
    assert ("100%" in output, "\x1b[2K" in output) == (True, not launched)


def test_the_slurm_script_resubmits_itself_until_the_run_is_done(ccam, tmp_path):
    (tmp_path / "run.toml").write_text(
        "grid.n = 8\nlevels.count = 6\ntime.duration = '90min'\nweather_map = false"
    )
    for name, body in (("srun", 'exec "$@"'), ("sbatch", 'echo resubmitted; exec bash "$@"')):
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    path = os.pathsep.join([str(tmp_path), str(Path(sys.executable).parent), os.environ["PATH"]])
    script = Path(__file__).parents[2] / "run/resubmit.slurm"
    environment = os.environ | {"PATH": path, "CCAM_WALL_TIME": "1s"}
    output = subprocess.check_output(
        ["bash", script, "run.toml", "out"], cwd=tmp_path, env=environment, text=True
    )
    assert output.count("Stopped by the wall-time limit") == output.count("resubmitted") <= 2
    assert ccam("run", "run.toml", "--output", "whole")[0] == 0
    assert_same_output(tmp_path / "whole", tmp_path / "out")


def test_the_wall_time_limit_stops_a_run(ccam):
    status, output, _ = ccam(
        "run", *WAVE, **SMALL | {"time__duration": "9y"}, checkpoint__wall_time="1s"
    )
    assert (status, "Stopped by the wall-time limit" in output) == (0, True)


def test_a_run_survives_kills_at_random_moments(tmp_path):
    endurance.survive_kills(tmp_path, "conformal-cubic", kills=3, seed=0, days=8)
    assert (tmp_path / "conformal-cubic-killed/finished").exists()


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


@pytest.mark.parametrize(
    ("room", "failing"), [(20_000, "daily.nc"), (200_000, "T020000.h5"), (450_000, "daily.nc")]
)
def test_a_full_disk_gives_one_message_and_resuming_then_works(ccam, tmp_path, room, failing):
    run = HOURLY | {"time__duration": "18h"}
    assert ccam("run", "baroclinic-wave", "--output", "whole", **run)[0] == 0
    script = "import resource, sys, ccam.cli.main as m, ccam.model;"
    script += f"resource.setrlimit({resource.RLIMIT_FSIZE}, ({room}, {room})); sys.exit(m.main())"
    result = mpirun(2, "-c", script, "run", *WAVE, *options(run), cwd=tmp_path)
    assert result.returncode == 2, result.stderr
    assert len(result.stderr.splitlines()) == 1, result.stderr
    assert failing in result.stderr, result.stderr
    for path in tmp_path.glob("out/*.nc"):
        assert np.isfinite(xr.load_dataset(path).ta).all()
    assert ccam("run", *WAVE, "--resume", **run)[0] == 0
    assert_same_output(tmp_path / "whole", tmp_path / "out")


def test_an_unwritable_folder_is_refused(ccam, tmp_path):
    (tmp_path / "file").touch()
    status, _, error = ccam("run", "baroclinic-wave", "--output", "file/out", **SMALL)
    assert (status, "cannot be written" in error) == (2, True)


@pytest.mark.parametrize(
    ("mishap", "status", "words"),
    [
        ("world.is_root and os.rename('late.nc', 'away.nc'); world.barrier()", 2, "late.nc"),
        ("1 / world.rank", 1, "ZeroDivisionError"),
        ("1 / (world.rank - 2)", 1, "ZeroDivisionError"),
        ("state.u[3, 2] = 1e4 if world.rank == 1 else 0", 3, "blew up"),
    ],
)
def test_a_mishap_in_mid_run_ends_every_rank_and_resuming_then_works(
    ccam, tmp_path, mishap, status, words
):
    save(atmosphere(hours=(0, 2, 4)), tmp_path / "early.nc")
    save(atmosphere(hours=(6,)), tmp_path / "late.nc")
    run = HOURLY | {"initial__files": "[early.nc,late.nc]", "nudging__efolding": "6h"}
    script = f"""
import os, pathlib, sys
from ccam.cli.main import main
from ccam.nudging.relaxation import Nudging
from ccam.parallel.world import World
nudge = Nudging.apply
def apply(self, state, clock):
    world = state.columns.world
    nudge(self, state, clock)
    if clock.elapsed == 3 * 3600:
        {mishap}
Nudging.apply, rank = apply, World().rank
status = main()
pathlib.Path(f"status{{rank}}").write_text(str(status))
sys.exit(status)
"""
    result = mpirun(3, "-c", script, "run", *WAVE, *options(run), cwd=tmp_path)
    ended = {result.returncode, *(int(path.read_text()) for path in tmp_path.glob("status?"))}
    assert ended == {status}, result.stderr
    assert result.stderr.count("ccam:") == 1, result.stderr
    assert result.stderr.count(words) == 1, result.stderr
    for path in tmp_path.glob("away.nc"):
        path.rename(tmp_path / "late.nc")
    status, output, _ = ccam("run", *WAVE, "--resume", **run)
    hour = 4 if words == "late.nc" else 2  # that file is not wanted until then
    assert (status, f"Resumed  at 2022-01-01 0{hour}:00" in output) == (0, True)
    ccam("run", "baroclinic-wave", "--output", "whole", **run)
    assert_same_output(tmp_path / "whole", tmp_path / "out", "daily.nc")


@pytest.mark.parametrize("core", ["conformal-cubic", "ccm3", "csiro9"])
def test_a_blow_up_keeps_a_sound_state_that_starts_a_new_run(ccam, tmp_path, core):
    small = {"core": core, "grid": {"n": 8, "truncation": "T10"}, "levels": {"count": 6}}
    model = package.Model(folder="out", **small, time={"step": "30min"})
    model.add_forcing(lambda air: {"ta": 1.0} if air.seconds > 6 * 3600 else None)
    with pytest.raises(
        package.BlowUpError, match=r"18:30: temperature.* of 2011-01-15 17:00, .*time.step"
    ):
        model.run()
    again = package.Model(
        **small, initial={"files": "out/last_sound_state.nc"}, time={"step": "10min"}
    )
    again.step(3)
    assert again.time.isoformat() == "2011-01-15T17:30:00"


def test_two_runs_cannot_write_to_one_folder(ccam, monkeypatch):
    monkeypatch.setattr("ccam.io.output_folder._LOCK_SECONDS", 0.0)
    with package.Model("baroclinic-wave", folder="out", grid={"n": 8}):
        for flags in ([], ["--overwrite"], ["--resume"]):
            status, _, error = ccam("run", *WAVE, *flags, **SMALL)
            assert (status, "in use by another run" in error) == (2, True)
    assert ccam("run", *WAVE, "--overwrite", **SMALL)[0] == 0


@pytest.mark.parametrize("order", ["h5py, netCDF4", "netCDF4, h5py"])
def test_the_two_hdf5_libraries_may_be_imported_in_either_order(tmp_path, order):
    script = f"""
import {order}, ccam
for hours in ("1h", "2h"):
    model = ccam.Model("baroclinic-wave", folder="out", resume=True, grid=dict(n=8),
        weather_map=False, time=dict(duration=hours), output=dict(daily=dict(every="1h")))
    model.run()
print(model.history().sizes["time"])
"""
    assert python("-c", script, cwd=tmp_path).stdout == "3\n"


@pytest.mark.parametrize("prefix", ["OMPI_COMM_WORLD_", "SLURM_"])
def test_a_launcher_from_another_mpi_is_explained(tmp_path, prefix):
    names = ("STEP_NUM_TASKS", "PROCID") if prefix == "SLURM_" else ("SIZE", "RANK")
    for rank in (0, 1):
        environment = os.environ | {prefix + names[0]: "4", prefix + names[1]: str(rank)}
        result = python("-m", "ccam.run", cwd=tmp_path, env=environment)
        assert (result.returncode, result.stderr.count("started 4 processes")) == (2, 1 - rank)
    assert not list(tmp_path.iterdir())


def test_a_missing_mpi_is_explained(tmp_path):
    result = python(
        "-m",
        "ccam.run",
        cwd=tmp_path,
        env=os.environ | {"MPI4PY_LIBMPI": str(tmp_path / "none.so")},
    )
    assert result.returncode == 2
    assert len(result.stderr.splitlines()) == 1
    assert "pip install mpich" in result.stderr


def test_a_read_only_install_runs_and_is_left_alone(tmp_path):
    install = shutil.copytree(
        Path(package.__file__).parent,
        tmp_path / "lib/ccam",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    files = [install, *install.rglob("*")]
    for path in files:
        path.chmod(0o555)
    environment = os.environ | {"PYTHONPATH": str(install.parent), "PYTHONDONTWRITEBYTECODE": "1"}
    assert (
        python("-m", "ccam.run", *WAVE, *options(SMALL), cwd=tmp_path, env=environment).returncode
        == 0
    )
    assert {install, *install.rglob("*")} == set(files)
    for path in files:
        path.chmod(0o755)
