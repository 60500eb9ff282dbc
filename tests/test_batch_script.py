"""run/resubmit.slurm, with stand-ins for Slurm's commands."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import assert_same_output

SCRIPT = Path(__file__).parents[1] / "run/resubmit.slurm"
JOB = {
    "SLURM_JOB_ID": "7",
    "SLURM_JOB_ACCOUNT": "a1",
    "SLURM_JOB_PARTITION": "long",
    "SLURM_NTASKS": "24",
}


@pytest.fixture
def job(tmp_path):
    """Run the script with these bodies for Slurm's commands, and return what it prints."""

    def run(variables, **commands):
        for name, body in ({"sbatch": "exit 9"} | commands).items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
            (tmp_path / name).chmod(0o755)
        path = os.pathsep.join(
            map(str, [tmp_path, Path(sys.executable).parent, os.environ["PATH"]])
        )
        environment = os.environ | JOB | variables | {"PATH": path}
        command = ["bash", SCRIPT, "run.toml", "out"]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    return run


def test_the_job_requeues_itself_until_the_run_is_done(job, ccam, tmp_path):
    (tmp_path / "run.toml").write_text(
        "grid.n = 8\nlevels.count = 6\ntime.duration = '90min'\nweather_map = false"
    )
    again = f'echo "$@"; exec bash "{SCRIPT}" run.toml out'
    output = job({"CCAM_WALL_TIME": "1s"}, srun='exec "$@"', scontrol=again)
    assert output.count("Stopped by the wall-time limit") == output.count("requeue 7") <= 2
    assert ccam("run", "run.toml", "--output", "whole")[0] == 0
    assert_same_output(tmp_path / "whole", tmp_path / "out")


def test_where_that_is_forbidden_a_new_job_gets_the_first_ones_options(job):
    now = int(time.time())
    times = {"SLURM_JOB_START_TIME": str(now), "SLURM_JOB_END_TIME": str(now + 4 * 3600)}
    run, submission = job(
        times, srun='echo "$@"', scontrol="false", sbatch='echo "$@"'
    ).splitlines()
    assert (
        submission == f"--account=a1 --partition=long --ntasks=24 --time=240 {SCRIPT} run.toml out"
    )
    assert 13_000 < int(run.rpartition("wall_time=")[2].removesuffix("s")) <= 13_500


def test_a_failed_run_is_not_resubmitted(job):
    with pytest.raises(subprocess.CalledProcessError) as failure:
        job({}, srun="exit 3", scontrol="echo requeued")
    assert (failure.value.returncode, failure.value.output) == (3, "")
