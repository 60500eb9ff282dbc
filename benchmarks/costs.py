"""The costs of starting a run, and of the nudging filter."""

import os
import sys
import tempfile
import time
from collections.abc import Callable

from benchmarks.contenders import output_of
from ccam.grid.cubic import CubicGrid
from ccam.nudging.filter import LowPass
from ccam.parallel.columns import Columns


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def start_up() -> None:
    """From launch until the first step is done, for the default run and for the wave."""
    script = """if True:
        import os, sys, ccam
        ccam.Model(sys.argv[1], folder="out", overwrite=True).step()
        os._exit(0)
    """
    with tempfile.TemporaryDirectory() as folder:

        def launch(*command: str, cache: str) -> float:
            place = {"cwd": folder, "env": os.environ | {"CCAM_CACHE_DIR": f"{folder}/{cache}"}}
            return _seconds(lambda: output_of([sys.executable, *command], **place))

        for preset in ("baroclinic-wave", "australia"):
            first, *later = (launch("-c", script, preset, cache=preset) for _ in range(4))
            print(f"{preset}: {first:.1f} s the first time, then {sorted(later)[1]:.2f} s")
        seconds = launch("-m", "ccam", "grid", "--n=384", "--output=grid.nc", cache="australia")
        print(f"ccam grid --n 384, with terrain: {seconds:.1f} s")


def low_pass() -> None:
    for n in (24, 48, 96, 192):
        columns = Columns.whole(CubicGrid(n))
        apply, values = LowPass(columns, 3.0e6).scalar, columns.position.repeat(6, axis=1)
        cost = min(_seconds(lambda: apply(values)) for _ in range(5))  # noqa: B023
        print(f"C{n}: {1e9 * cost / values.size:.0f} ns per value filtered")
