"""Failures in a run end every rank with one message, and lose nothing."""

import resource

import numpy as np
import pytest
import xarray as xr
from hosts import atmosphere, save
from processes import HOURLY, WAVE
from support import SMALL, assert_same_output, mpirun, options

import ccam as package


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
    ("fault", "status", "words"),
    [
        ("world.is_root and os.rename('late.nc', 'away.nc'); world.barrier()", 2, "late.nc"),
        ("1 / world.rank", 1, "ZeroDivisionError"),
        ("1 / (world.rank - 2)", 1, "ZeroDivisionError"),
        ("state.u[3, 2] = 1e4 if world.rank == 1 else 0", 3, "blew up"),
    ],
)
def test_a_fault_in_mid_run_ends_every_rank_and_resuming_then_works(
    ccam, tmp_path, fault, status, words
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
        {fault}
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


def test_a_failure_between_the_models_calls_ends_every_rank(tmp_path):
    script = """
import sys, ccam.cli.main, ccam.model
ccam.model.Model.__str__ = lambda model: str(1 / (not model.is_root))
sys.exit(ccam.cli.main.main())
"""
    result = mpirun(2, "-c", script, "run", *WAVE, *options(SMALL), cwd=tmp_path)
    assert (result.returncode, result.stderr.count("ZeroDivisionError")) == (1, 1)


def test_a_rank_that_falls_silent_ends_the_job(tmp_path):
    script = """
import sys, time
from ccam.cli.main import main
from ccam.driver.simulation import Simulation
step = Simulation.step
def stall(self):
    if self.clock.elapsed == 3 * 3600:
        world = self.state.columns.world
        time.sleep(1000 * world.rank)
        with world.giving_up_after(1):
            world.barrier()
    return step(self)
Simulation.step = stall
sys.exit(main())
"""
    result = mpirun(2, "-c", script, "run", *WAVE, *options(HOURLY), cwd=tmp_path)
    assert (result.returncode, "host may be lost" in result.stderr) == (1, True), result.stderr
    assert any(tmp_path.glob("out/checkpoints/*.h5"))
