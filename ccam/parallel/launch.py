"""Loading MPI, and noticing when it is missing or does not match the launcher."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ccam.errors import InputError

OPEN_MPI, MPICH, SLURM = "Open MPI's mpirun", "MPICH's or Intel's mpirun", "Slurm's srun"

# What each launcher tells its processes: how many there are, and which this one is.
_VARIABLES = {
    OPEN_MPI: ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    MPICH: ("PMI_SIZE", "PMI_RANK"),
    SLURM: ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
}
_WHEEL_MARK = "pypi.org/p/mpich"  # in the library's description of itself


class Launcher(NamedTuple):
    name: str = ""
    size: int = 1
    rank: int = 0


def launcher() -> Launcher:
    for name, (size, rank) in _VARIABLES.items():
        if os.environ.get(size, "").isdigit() and os.environ.get(rank, "").isdigit():
            return Launcher(name, int(os.environ[size]), int(os.environ[rank]))
    rank = os.environ.get("PMIX_RANK", "")
    return Launcher(rank=int(rank) if rank.isdigit() else 0)


@contextmanager
def launcher_hidden() -> Iterator[None]:
    """Let a process work alone, though it has inherited a launcher's variables."""
    prefixes = ("OMPI_", "PMI_", "PMIX_", "SLURM_")
    hidden = {key: os.environ.pop(key) for key in list(os.environ) if key.startswith(prefixes)}
    try:
        yield
    finally:
        os.environ.update(hidden)


def start_mpi() -> None:
    try:
        import mpi4py

        if "mpi4py.MPI" not in sys.modules:
            mpi4py.rc(initialize=False, finalize=True)
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        raise InputError(
            f"No MPI library could be loaded ({str(error).splitlines()[0]}). Run `pip install "
            "mpich`, or load your cluster's MPI: see docs/cluster.md."
        ) from None

    launch, library = launcher(), MPI.Get_library_version()
    if not MPI.Is_initialized():
        _check_before_starting(launch, library)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "suspicious MPI")  # said once, below
            MPI.Init_thread(MPI.THREAD_SERIALIZED)
    if launch.size > 1 and MPI.COMM_WORLD.Get_size() == 1:
        raise _mismatch(launch, library)


def _check_before_starting(launch: Launcher, library: str) -> None:
    """Some libraries abort, in their own words, if they meet another's launcher."""
    lacks_pmix = "PMIX_RANK" in os.environ and _WHEEL_MARK in library
    if launch.name == OPEN_MPI and "Open MPI" not in library:
        if launch.size > 1:
            raise _mismatch(launch, library)
    elif not lacks_pmix:
        return
    elif not launch.name or (launch.name == SLURM and launch.size > 1):
        raise InputError(
            "This run was launched through PMIx, which pip's mpich lacks. Launch with "
            "`srun --mpi=pmi2`, or load your cluster's MPI: see docs/cluster.md."
        )
    # The process is alone, or MPICH's own mpirun started it from within another's job.
    for key in [key for key in os.environ if key.startswith("PMIX_")]:
        del os.environ[key]


def _mismatch(launch: Launcher, library: str) -> InputError:
    name = " ".join(library.replace(",", "\n").splitlines()[0].split())
    own = Path(sys.executable).with_name("mpirun")
    remedy = f"Launch with {own}" if own.exists() else "Launch with that library's own mpirun"
    if launch.name == SLURM and _WHEEL_MARK in library:
        remedy += " or `srun --mpi=pmi2`"
    return InputError(
        f"{launch.name} started {launch.size} processes, but Python loaded {name}, to which each "
        f"seems to be alone. {remedy}, or load the launcher's MPI: see docs/cluster.md."
    )
