"""What users run: physics beside the dry core, and a whole job with a host and CORDEX output."""

import statistics
import tempfile
import time
from collections import Counter
from pathlib import Path

from benchmarks.contenders import outside
from benchmarks.host import write_host
from ccam.constants import DAY
from ccam.driver.build import assemble
from ccam.driver.settings import read_settings
from ccam.kernels import timers
from ccam.parallel.world import World
from validation.common import CHANGES, DATA, start

_HOUR = 3600
_ARCHIVE = {
    "every": ["1h", "1d"],
    "variables": "CORE",
    "resolution": 0.25,
    "bounds": [105, 165, -50, -5],
    "cordex": True,
}


def physics() -> None:
    """The default run's second day, step about with its dry core on the same levels."""
    spent = Counter[str]()
    moist = start("australia", "threads=1")
    dry = start("australia", "threads=1", "physics.suite=none", "levels.family=climate")
    clock, state = moist.clock, moist.state
    while not clock.finished:
        if clock.elapsed == DAY:
            spent.clear()
        for name, run in (("core alone", dry), ("core with water", moist)):
            began = time.process_time()
            run.core.step(run.state, run.clock)
            run.clock.tick()
            spent[name] += time.process_time() - began
        for process in moist.processes:
            began = time.process_time()
            process.apply(state, clock)
            spent[type(process).__name__] += time.process_time() - began
    for name, seconds in spent.items():
        print(f"{name:18}{1e9 * seconds * clock.step / DAY / state.u.size:6.0f} ns a cell")
    core, carrying = spent.pop("core alone"), spent.pop("core with water")
    print(f"The schemes cost {sum(spent.values()) / core:.2f} times the dry core, ", end="")
    print(f"and carrying their water {carrying / core - 1:.2f}")


def _six_hours(hosts: Path) -> dict[str, float]:
    """Return the ns per cell and step of each part, from one record of the host to the next."""
    nudging = {"method": "scale-selective", "variables": ["wind", "temperature", "pressure"]}
    host = {"files": str(hosts / "*.nc"), "cross_check": False}
    settings = {"threads": 1, "precision": "float32", "time": {"duration": "12h"}}
    settings |= {"initial": host, "nudging": nudging | host, "output": {"archive": _ARCHIVE}}
    with tempfile.TemporaryDirectory() as folder:
        run = assemble(read_settings("australia", CHANGES, settings), World.alone(), Path(folder))
        run.streams = [stream for stream in run.streams if stream.key.startswith("archive")]
        steps = run.steps()
        while run.clock.elapsed < 6 * _HOUR:
            next(steps)
        run.flush()
        timers.restart()
        began = time.process_time()
        count = sum(1 for _ in steps)
        run.flush()
        whole, parts = time.process_time() - began, timers.breakdown()
    scale = 1e9 / (count * run.state.u.size)
    costs = {part: scale * seconds for part, seconds in (parts | {"all": whole}).items()}
    return costs | {"years a day": 6 * _HOUR / whole / 365}


def real_job() -> None:
    """Stretched C48 in float32, nudged, with hourly CORDEX CORE. Give it one core, by `taskset`."""
    yardstick = outside("CCAM_YARDSTICK")
    with tempfile.TemporaryDirectory() as folder:
        write_host(Path(folder))
        for name, hosts in {"2.5°": DATA / "ncep", "0.25°": Path(folder)}.items():
            laps, yardsticks = [], []
            for _ in range(3):
                laps.append(_six_hours(hosts))
                yardsticks += [laps[-1]["all"] / yardstick()["ns"]] if yardstick else []
            lap = sorted(laps, key=lambda each: each["all"])[1]
            whole, years = lap.pop("all"), lap.pop("years a day")
            print(f"A {name} host: {whole:.0f} ns per cell per step, {years:.1f} years a day")
            print("   ", ", ".join(f"{part} {cost / whole:.0%}" for part, cost in lap.items()))
            if yardsticks:
                print(f"    {statistics.median(yardsticks):.1f} yardsticks")
