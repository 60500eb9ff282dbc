"""One rank of a run that takes steps when told to: ADDRESS PRESET [KEY=VALUE]..."""

import resource
import sys
import time
from contextlib import suppress
from multiprocessing.connection import Client
from typing import Any

from ccam import Model
from ccam.kernels import timers
from ccam.parallel.world import World


def _note_waits(world: World) -> list[float]:
    """Keep the processor time spent polling, which a rank with a core of its own would not miss."""
    wait, spent = world._wait, []

    def noted(*arguments: Any) -> None:
        began = time.process_time()
        wait(*arguments)
        spent.append(time.process_time() - began)

    world._wait = noted
    return spent


def main(address: str, preset: str, *changes: str) -> None:
    with Client(address) as driver:
        model = Model(preset, changes=changes)
        world, simulation = model._world, model._simulation
        simulation.streams = []
        step, state = simulation.step, simulation.state
        cells = state.columns.grid.size * state.levels.count
        waiting = _note_waits(world)
        while count := driver.recv():
            world.barrier()
            world.traffic.clear()
            timers.restart()
            waiting.clear()
            began, working = time.perf_counter(), time.process_time()
            for _ in range(count):
                step()
            seconds = (time.perf_counter() - began) / count
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            parts = timers.breakdown().items()
            driver.send(
                {
                    "ns": 1e9 * seconds / cells,
                    "years a day": simulation.clock.step / seconds / 365.0,
                    "bytes": peak * (1 if sys.platform == "darwin" else 1024),
                    "cells": cells,
                    "busy": (time.process_time() - working - sum(waiting)) / count,
                    "parts": {part: 1e9 * spent / count / cells for part, spent in parts},
                    "traffic": {kind: total / count for kind, total in world.traffic.items()},
                }
            )


if __name__ == "__main__":
    with suppress(EOFError):  # the race has been called off
        main(*sys.argv[1:])
