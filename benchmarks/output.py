"""What output costs, as shares of the processor time of the default run, on one core.

    python -m benchmarks.output [DURATION]

All threads count, so work that is done in the background is not hidden.
"""

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from ccam.driver import reports
from ccam.driver.build import assemble
from ccam.driver.settings import read_settings
from ccam.parallel.world import World

SURFACE = ["tas", "tasmax", "pr", "hurs", "sfcWind", "ps"]


def more_streams(step: str) -> dict[str, dict[str, object]]:
    lon, lat = np.random.default_rng(0).uniform([115, -35], [150, -15], (1000, 2)).T.tolist()
    points = [{"name": n, "lon": lon[n], "lat": lat[n], "height": 300} for n in range(1000)]
    common = {"every": step, "variables": SURFACE}
    return {
        "10-points-each-step": common | {"points": points[:10]},
        "1000-points-each-step": common | {"points": points},
        "history-as-zarr": {"every": "6h", "format": "zarr"},
    }


def main(duration: str = "2d") -> None:
    changes = {"threads": 1, "time": {"duration": duration}, "output": more_streams("20min")}
    spent = Counter[str]()
    with tempfile.TemporaryDirectory() as folder:
        run = assemble(read_settings("australia", keywords=changes), World(), Path(folder))
        streams, run.streams = run.streams, []
        run.begin()
        while True:
            for stream in streams:
                began = time.process_time()
                (stream.sample if run.clock.elapsed else stream.begin)(run.state, run.clock)
                if stream.key in ("history", "australia"):
                    stream.files.flush()
                spent[stream.key] += time.process_time() - began
            if run.clock.finished:
                break
            began = time.process_time()
            run.step()
            # The first two steps load or compile their kernels.
            spent["steps"] += (time.process_time() - began) * (
                run.clock.elapsed > 2 * run.clock.step
            )
        steps = run.clock.duration // run.clock.step
        spent["steps"] *= steps / (steps - 2)
        began = time.process_time()
        reports.draw_weather_map(run, Path(folder, "map.png"))
        spent["weather map"] = time.process_time() - began

    usual = spent["history"] + spent["australia"] + spent["weather map"]
    total = spent["steps"] + usual
    for part, seconds in (*spent.items(), ("the default run's output", usual)):
        print(f"{part:<26}{seconds:7.2f} s {seconds / total:7.1%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
