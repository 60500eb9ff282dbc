"""The long tests of docs/long-runs.md. The test suite has quick versions."""

import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import xarray

import ccam
from ccam.analysis.budgets import budgets
from ccam.io.history.reading import History
from validation.common import CHANGES, OUTPUT, main

MPIRUN = str(Path(sys.executable).with_name("mpirun"))
CORES = ("conformal-cubic", "ccm3", "csiro9")

_BUSY_RUN = """
weather_map = false
grid = { n = 10, truncation = "T10" }
levels.count = 6
physics.suite = "regional"
checkpoint.every = "2h"
output.hourly = { every = "1h", variables = ["ps", "ua", "pr"] }
output.means = { every = "5h", mean = true, variables = ["ta", "pr", "tasmax"], split = "month" }
"""


def _launch(folder: Path, ranks: int, *arguments: str, **options: object) -> subprocess.Popen:
    launcher = [MPIRUN, "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, "-m", "ccam.run", *arguments, "--output", str(folder)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, start_new_session=True, **options
    )


def _kill(process: subprocess.Popen) -> None:
    """Kill a launcher and all that it started. It puts each rank in a session of its own."""
    listing = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid="], text=True)
    parents, family = dict(map(int, line.split()) for line in listing.splitlines()), [process.pid]
    for member in family:
        family += [pid for pid, parent in parents.items() if parent == member]
    for pid in reversed(family):
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    process.communicate()


def survive_kills(folder: Path, core: str, kills: int, seed: int, days: int) -> int:
    """Kill a busy run again and again. Return how many kills cut a write short."""
    chance, settings, during_writes = random.Random(seed), folder / "busy.toml", 0
    settings.write_text(_BUSY_RUN)
    arguments = (str(settings), "--resume", f"--set=core={core}", f"--set=time.duration={days}d")
    broken, whole = folder / f"{core}-killed", folder / f"{core}-whole"
    for _ in range(kills):
        process = _launch(broken, chance.choice((1, 1, 2)), *arguments)
        next(line for line in process.stdout if line.startswith("["))
        time.sleep(chance.uniform(0.3, 1.2))
        if process.poll() is not None:
            raise AssertionError("The run ended before it could be killed.")
        _kill(process)
        during_writes += bool([*broken.rglob(".draft-*")]) or any(
            map(_has_loose_end, broken.glob("*.nc"))
        )
        for path in broken.glob("[a-z]*.nc"):
            xarray.load_dataset(path)

    for target in (broken, whole):
        with _launch(target, 1, *arguments) as process:
            process.communicate()
        if process.returncode:
            raise AssertionError(f"{target} ended with status {process.returncode}.")
    for path in {path.name for target in (broken, whole) for path in target.glob("*.nc")}:
        xarray.testing.assert_identical(
            *(xarray.load_dataset(target / path) for target in (broken, whole))
        )
    return during_writes


def _has_loose_end(path: Path) -> bool:
    """Whether a file is longer than its HDF5 superblock says."""
    with path.open("rb") as file:
        return int.from_bytes(file.read(36)[28:], "little") != path.stat().st_size


def kills() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for seed, (core, count) in enumerate(zip(CORES, (20, 15, 15), strict=True)):
            during = survive_kills(Path(folder), core, count, seed, days=20)
            print(f"{core}: the same output after {count} kills, {during} of them during writes")


def cold_starts() -> None:
    small = (
        "baroclinic-wave",
        "--set=grid.n=8",
        "--set=time.duration=1h",
        "--set=weather_map=false",
    )
    for attempt in range(10):
        with tempfile.TemporaryDirectory() as folder:
            cache, began = os.environ | {"CCAM_CACHE_DIR": f"{folder}/cache"}, time.monotonic()
            with _launch(Path(folder, "output"), 6, *small, env=cache) as process:
                process.communicate()
        print(
            f"start {attempt + 1}: status {process.returncode} in {time.monotonic() - began:.0f} s"
        )


def years() -> None:
    """Three years of the regional suite at C24, with a checkpoint and a record each month."""
    folder, peaks = OUTPUT / "years", []
    shutil.rmtree(folder, ignore_errors=True)
    monthly = {
        "every": "1mo",
        "variables": ["ps", "hus", "ua", "va", "ta", "pr", "tas"],
        "precision": "float64",
    }
    settings = {"grid": {"n": 24}, "physics": {"suite": "regional"}, "time": {"duration": "3y"}}
    model = ccam.Model(
        folder=folder,
        changes=CHANGES,
        output={"monthly": monthly},
        checkpoint={"every": "1mo"},
        **settings,
    )
    model.add_callback(
        lambda _: peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss), "1d"
    )
    model.run(progress=True)
    print(f"peak memory after 3 years over that after 90 days: {peaks[-1] / peaks[89]:.3f}")
    with History(folder / "monthly.nc") as saved:
        dry = [budgets(saved, record)["Mass of dry air"] for record in range(len(saved.stamps))]
        print(f"largest change of dry mass: {max(abs(mass / dry[0] - 1) for mass in dry):.1e}")
        for name, scale in (("pr", 86400), ("tas", 1)):
            means = [scale * saved.area_mean(saved.level(name, record)) for record in range(1, 37)]
            print(name, "by year:", *(f"{sum(means[at : at + 12]) / 12:.2f}" for at in (0, 12, 24)))


if __name__ == "__main__":
    main(__doc__, {"kills": kills, "cold-starts": cold_starts, "years": years})
