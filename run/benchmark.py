"""Measure cost per cell per step on one rank. Run it on an idle machine.

Machines drift, so set CCAM_YARDSTICK to a script that prints the cost of a fixed kernel, in
nanoseconds. It is run around each round, and costs are given in its units too.
"""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable

from common import DATA, main, start

from ccam.grid.cubic import CubicGrid
from ccam.nudging.filter import LowPass
from ccam.parallel.columns import Columns

ROUNDS = 5


def _yardstick() -> float:
    script = os.environ.get("CCAM_YARDSTICK")
    return float(subprocess.check_output([sys.executable, script])) if script else float("nan")


def _seconds(work: Callable[[], object], repeats: int) -> float:
    began = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - began) / repeats


def dynamics() -> None:
    """C48, 26 levels and one tracer, once the baroclinic wave is under way."""
    simulation = start("baroclinic-wave", "tracers.bell={ radius_km = 5000, lat = 45 }")
    step, cells = simulation.steps().__next__, simulation.state.u.size
    _seconds(step, 48)
    sticks, costs = [_yardstick()], []
    for _ in range(ROUNDS):
        costs.append(1e9 * _seconds(step, 20) / cells)
        sticks.append(_yardstick())
    ratios = [2 * cost / (a + b) for cost, a, b in zip(costs, sticks, sticks[1:], strict=False)]
    cost, ratio = statistics.median(costs), statistics.median(ratios)
    print(f"{cost:.0f} ns per cell per step, {ratio:.1f} yardsticks")


def extras() -> None:
    """Physics, nudging and six-hourly output against the dynamics, within one run."""
    files = f"nudging.files={DATA}/ncep/*.nc"
    nudging = (
        "nudging.method=scale-selective",
        'nudging.variables=["wind", "temperature", "pressure"]',
    )
    simulation = start(
        "australia", files, files.replace("nudging", "initial"), *nudging, writes="extras"
    )
    core_step, spent = simulation.core.step, []
    simulation.core.step = lambda *given: spent.append(_seconds(lambda: core_step(*given), 1))
    step = simulation.steps().__next__
    _seconds(step, 19)
    spent.clear()
    total = 126 * _seconds(step, 126)
    print(f"physics, nudging and output cost {total / sum(spent) - 1:.2f} times the dynamics")


def low_pass() -> None:
    for n in (24, 48, 96, 192):
        columns = Columns.whole(CubicGrid(n))
        apply, values = LowPass(columns, 3.0e6).scalar, columns.position.repeat(6, axis=1)
        cost = min(_seconds(lambda: apply(values), 1) for _ in range(ROUNDS))  # noqa: B023
        print(f"C{n}: {1e9 * cost / values.size:.0f} ns per value filtered")


if __name__ == "__main__":
    main(__doc__, {"dynamics": dynamics, "extras": extras, "filter": low_pass})
