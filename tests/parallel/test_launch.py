"""Launchers that do not match the MPI library, and commands that need none."""

import os
from importlib.metadata import distributions

import pytest
from processes import python
from support import mpirun

import ccam as package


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


IN_A_SLURM_STEP = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}
THROUGH_PMIX = {"PMIX_RANK": "0", "PMIX_NAMESPACE": "slurm.pmix.1.0"}
needs_the_wheel = pytest.mark.skipif(
    not any(distributions(name="mpich")), reason="is about pip's mpich, which is not installed"
)


@pytest.mark.parametrize(
    ("task", "command", "words"),
    [
        ("0", "--version", package.__version__),
        ("3", "presets", "australia"),
        ("0", "run --help", "--resume"),
        ("0", "grid --n 8", "km"),
    ],
)
def test_only_a_run_minds_the_variables_that_srun_leaves_in_a_shell(tmp_path, task, command, words):
    environment = os.environ | IN_A_SLURM_STEP | THROUGH_PMIX | {"SLURM_PROCID": task}
    result = python("-m", "ccam", *command.split(), cwd=tmp_path, env=environment)
    assert (result.returncode, result.stderr, words in result.stdout) == (0, "", True)


@pytest.mark.parametrize(("command", "status"), [("presets", 0), ("run --wrong", 2)])
def test_under_mpirun_a_command_speaks_once(tmp_path, command, status):
    alone = python("-m", "ccam", *command.split(), cwd=tmp_path)
    result = mpirun(2, "-m", "ccam", *command.split(), cwd=tmp_path)
    assert (result.returncode, result.stdout, result.stderr) == (status, alone.stdout, alone.stderr)


@needs_the_wheel
@pytest.mark.parametrize("launcher", [IN_A_SLURM_STEP, {}])
def test_pmix_is_explained_before_the_wheel_can_abort(tmp_path, launcher):
    result = python("-m", "ccam.run", cwd=tmp_path, env=os.environ | launcher | THROUGH_PMIX)
    (message,) = result.stderr.splitlines()
    assert (result.returncode, "--mpi=pmi2" in message, "cluster.md" in message) == (2, True, True)


@needs_the_wheel
def test_one_task_and_the_wheels_own_mpirun_work_within_a_pmix_job():
    script = "from ccam.parallel.world import World; print(World().size, end='')"
    job = os.environ | IN_A_SLURM_STEP | THROUGH_PMIX
    assert python("-c", script, env=job | {"SLURM_STEP_NUM_TASKS": "1"}).stdout == "1"
    assert mpirun(2, "-c", script, env=job).stdout == "22"
