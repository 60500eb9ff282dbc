"""Measure speed, memory and messages: the figures of docs/speed.md. Run it on an idle machine.

Machines drift, so contenders take turns and results are ratios within one run. Peers join in
where they are at hand. CCAM_YARDSTICK, CCAM_FORTRAN_64 and CCAM_FORTRAN_32 may each name a command
that prints nanoseconds per cell per step. Dinosaur comes with `pip install ".[peers]"`.
"""

import importlib.util
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack

from benchmarks.projection import project
from benchmarks.rounds import (
    Contender,
    Figures,
    outside,
    race,
    ratio,
    side_by_side,
    typical,
    waiting,
)
from ccam.grid.cubic import CubicGrid
from ccam.kernels import timers
from ccam.nudging.filter import LowPass
from ccam.parallel.columns import Columns
from validation.common import CHANGES, DATA, main, start

BELL = "tracers.bell={ radius_km = 5000, lat = 45 }"

_Run = AbstractContextManager[Contender]


def wave(*changes: str, steps: int = 12, ranks: int = 1) -> _Run:
    """The dry baroclinic wave on 26 levels, on one thread unless the changes ask for more."""
    settings = ("threads=1", "time.duration=100d", *changes, *CHANGES)
    return waiting("ccam_steps.py", "baroclinic-wave", *settings, steps=steps, ranks=ranks)


def compare(runs: dict[str, _Run], rounds: int = 9, **peers: str) -> dict[str, list[Figures]]:
    with ExitStack() as stack:
        contenders = {name: stack.enter_context(run) for name, run in runs.items()}
        laps = race({**contenders, **{name: outside(key) for name, key in peers.items()}}, rounds)
    for name, each in laps.items():
        lap = typical(each)
        print(f"{name}: {lap['ns']:.0f} ns per cell per step", end="")
        if "parts" in lap:
            print(
                f", {lap['years a day']:.1f} years a day, {lap['bytes'] / 1e6:.0f} MB a rank",
                end="",
            )
            for kind in ("parts", "traffic"):
                shown = [f"{key} {value:.0f}" for key, value in lap[kind].items() if value >= 0.5]
                print(f"\n    {kind}: {', '.join(shown)}" * bool(shown), end="")
        print()
    return laps


def report(laps: dict[str, list[Figures]], *pairs: tuple[str, str]) -> None:
    for first, second in pairs:
        if first in laps and second in laps:
            print(f"  {first} / {second} = {ratio(laps[first], laps[second])}")


def cubic() -> None:
    for bits in ("64", "32"):
        name, run = f"float{bits}", wave(BELL, f"precision=float{bits}", steps=40)
        laps = compare({name: run}, 7, Fortran=f"CCAM_FORTRAN_{bits}", yardstick="CCAM_YARDSTICK")
        report(laps, ("Fortran", name), (name, "yardstick"), ("Fortran", "yardstick"))


def spectral() -> None:
    for size, seconds, steps in (("T42", 1200, 20), ("T85", 600, 5)):
        shape = (f"grid.truncation={size}", f"time.step={seconds}")
        runs = {
            "csiro9": wave("core=csiro9", *shape, steps=steps),
            "ccm3 float32": wave("core=ccm3", "precision=float32", *shape, steps=steps),
            "ccm3": wave("core=ccm3", *shape, steps=steps),
        }
        if importlib.util.find_spec("dinosaur"):
            runs["Dinosaur"] = waiting("dinosaur_steps.py", size, str(seconds), steps=steps)
        print(size)
        laps = compare(runs, 7)
        report(laps, ("Dinosaur", "ccm3"), ("csiro9", "ccm3"), ("ccm3 float32", "ccm3"))


def parallel() -> None:
    runs = {
        "2 copies": side_by_side(wave(BELL), wave(BELL)),
        "2 threads": wave(BELL, "threads=2"),
        "1 rank": wave(BELL),
    }
    laps = compare(runs | {f"{ranks} ranks": wave(BELL, ranks=ranks) for ranks in (2, 6)}, 31)
    report(laps, *(("1 rank", name) for name in ("2 copies", "2 threads", "2 ranks")))
    report(laps, ("6 ranks", "2 ranks"))


def sizes() -> None:
    """The stretched grid keeps the step of the plain one, which is the harder test."""
    tracers = [f"tracers.t{i}={{ radius_km = 5000, lat = 45, lon = {30 * i} }}" for i in range(10)]
    runs = {
        "C192": wave(BELL, "grid.n=192", "time.step=450s", steps=3),
        "C48": wave(BELL),
        "stretched": wave(
            BELL, "grid.stretch=3.33", "grid.lon=135", "grid.lat=-25", "time.step=1800s"
        ),
        "11 tracers": wave(BELL, *tracers),
    }
    report(compare(runs, 5), ("C192", "C48"), ("stretched", "C48"), ("11 tracers", "C48"))


def memory() -> None:
    script = "import resource; print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    bare = int(subprocess.check_output([sys.executable, "-c", script]))
    bare *= 1 if sys.platform == "darwin" else 1024
    for ranks in (1, 2, 6):
        with wave(BELL, "grid.n=192", "time.step=450s", steps=2, ranks=ranks) as run:
            lap = run()
        each = (lap["bytes"] - bare) / lap["cells"]
        print(f"C192, {ranks} ranks: a rank peaks at {each:.0f} bytes per cell of the globe")


def scaling() -> None:
    """A projection from a rank's work on tiles of two sizes, among 24 ranks."""
    tiles = []
    for n in (24, 96):
        with wave(BELL, f"grid.n={n}", f"time.step={86400 // n}", steps=8, ranks=24) as run:
            lap = typical([run() for _ in range(3)])
        tiles.append({**lap, "side": n / 2, "sent": lap["traffic"]["bytes"]})
        print(f"tile of {n // 2}²: {1e3 * lap['busy']:.1f} ms of work a step;", lap["traffic"])
    for n in (192, 768):
        for ranks in (384, 1536):
            seconds, efficiency, years = project(n, ranks, 86400 / n, *tiles)
            pace = f"{1e3 * seconds:.1f} ms a step, {years:.1f} years a day"
            print(f"projected C{n} on {ranks} ranks: {pace}, efficiency {efficiency:.0%}")


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def start_up() -> None:
    """From launch until the first step is done, for the default run and for the wave."""
    script = """if True:
        import os, sys
        from ccam.cli.main import main
        from ccam.driver.simulation import Simulation
        step = Simulation.step
        Simulation.step = lambda simulation: (step(simulation), os._exit(0))
        main(sys.argv[1:])
    """
    with tempfile.TemporaryDirectory() as folder:

        def launch(*command: str, cache: str) -> float:
            place = {"cwd": folder, "env": os.environ | {"CCAM_CACHE_DIR": f"{folder}/{cache}"}}
            return _seconds(lambda: subprocess.check_output([sys.executable, *command], **place))

        for preset in ("baroclinic-wave", "australia"):
            first, *later = (
                launch("-c", script, "run", preset, "--overwrite", cache=preset) for _ in range(4)
            )
            print(f"{preset}: {first:.1f} s the first time, then {sorted(later)[1]:.2f} s")
        seconds = launch("-m", "ccam", "grid", "--n=384", "--output=grid.nc", cache="australia")
        print(f"ccam grid --n 384, with terrain: {seconds:.1f} s")


def extras() -> None:
    """Physics, nudging and six-hourly output against the dynamics, within one run."""
    files = f"nudging.files={DATA}/ncep/*.nc"
    nudging = (
        "nudging.method=scale-selective",
        'nudging.variables=["wind", "temperature", "pressure"]',
    )
    hosts = (files, files.replace("nudging", "initial"))
    step = start("australia", "threads=1", *hosts, *nudging, writes="extras").steps().__next__
    for count in (19, 126):
        timers.restart()
        for _ in range(count):
            step()
    parts = timers.breakdown()
    extra = {part: parts.pop(part) for part in ("physics", "nudging", "output")}
    dynamics = sum(parts.values())
    print(*(f"{part} {seconds / dynamics:.2f}," for part, seconds in extra.items()), end=" ")
    print(f"together {sum(extra.values()) / dynamics:.2f} times the dynamics")


def low_pass() -> None:
    for n in (24, 48, 96, 192):
        columns = Columns.whole(CubicGrid(n))
        apply, values = LowPass(columns, 3.0e6).scalar, columns.position.repeat(6, axis=1)
        cost = min(_seconds(lambda: apply(values)) for _ in range(5))  # noqa: B023
        print(f"C{n}: {1e9 * cost / values.size:.0f} ns per value filtered")


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    checks = (cubic, spectral, parallel, sizes, memory, scaling, extras)
    named = {"dynamics": cubic, "start-up": start_up, "filter": low_pass}
    main(__doc__, {check.__name__: check for check in checks[1:]} | named)
