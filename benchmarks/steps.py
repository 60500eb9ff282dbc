"""The cost of a step of the dynamics: against peers, on more cores, and at other sizes."""

import importlib.util
import subprocess
import sys
from contextlib import AbstractContextManager, ExitStack

from benchmarks.contenders import Contender, Figures, outside, side_by_side, waiting
from benchmarks.projection import project
from benchmarks.rounds import race, ratio, typical
from validation.common import CHANGES

BELL = "tracers.bell={ radius_km = 5000, lat = 45 }"

_Run = AbstractContextManager[Contender]


def wave(*changes: str, steps: int = 12, ranks: int = 1) -> _Run:
    """The dry baroclinic wave on 26 levels, on one thread unless the changes ask for more."""
    settings = ("threads=1", "time.duration=100d", *changes, *CHANGES)
    return waiting("ccam_steps", "baroclinic-wave", *settings, steps=steps, ranks=ranks)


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


def non_hydrostatic() -> None:
    for bits in ("64", "32"):
        runs = {
            name: wave(BELL, f"precision=float{bits}", f"dynamics.hydrostatic={flag}", steps=4)
            for name, flag in (("non-hydrostatic", "false"), ("hydrostatic", "true"))
        }
        report(compare(runs), ("non-hydrostatic", "hydrostatic"))


def spectral() -> None:
    for size, seconds, steps in (("T42", 1200, 20), ("T85", 600, 5)):
        shape = (f"grid.truncation={size}", f"time.step={seconds}")
        runs = {
            "csiro9": wave("core=csiro9", *shape, steps=steps),
            "ccm3 float32": wave("core=ccm3", "precision=float32", *shape, steps=steps),
            "ccm3": wave("core=ccm3", *shape, steps=steps),
        }
        if importlib.util.find_spec("dinosaur"):
            runs["Dinosaur"] = waiting("dinosaur_steps", size, str(seconds), steps=steps)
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
