"""Timing several contenders in turn, so that a drifting machine treats them alike."""

import os
import shlex
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from multiprocessing.connection import Listener
from pathlib import Path
from typing import Any

Figures = dict[str, Any]
Contender = Callable[[], Figures]
MPIRUN = str(Path(sys.executable).with_name("mpirun"))


@contextmanager
def waiting(script: str, *arguments: str, steps: int, ranks: int = 1) -> Iterator[Contender]:
    """Start a script of this folder, and yield a function that has it take some steps."""
    launcher = [MPIRUN, "-n", str(ranks)] if ranks > 1 else []
    with Listener() as listener:
        command = [sys.executable, "-m", f"benchmarks.{Path(script).stem}", listener.address]
        with subprocess.Popen([*launcher, *command, *arguments]), ExitStack() as stack:
            links = [stack.enter_context(listener.accept()) for _ in range(ranks)]

            def take_turn() -> Figures:
                for link in links:
                    link.send(steps)
                replies = [link.recv() for link in links]
                peak = max(reply.get("bytes", 0) for reply in replies)
                return {**max(replies, key=lambda reply: reply["ns"]), "bytes": peak}

            take_turn()  # to compile, and to get past the first steps
            yield take_turn
            for link in links:
                link.send(0)


@contextmanager
def side_by_side(*runs: AbstractContextManager[Contender]) -> Iterator[Contender]:
    """Run separate copies at once. Their joint pace is the most that these cores can give."""
    with ExitStack() as stack, ThreadPoolExecutor(len(runs)) as pool:
        copies = [stack.enter_context(run) for run in runs]
        yield lambda: {"ns": max(pool.map(lambda copy: copy()["ns"], copies)) / len(copies)}


def outside(variable: str) -> Contender | None:
    """Return the command named by an environment variable, which prints nanoseconds per cell."""
    if not (command := os.environ.get(variable)):
        return None
    words = shlex.split(command)
    words = [sys.executable, *words] if words[0].endswith(".py") else words
    return lambda: {"ns": float(subprocess.check_output(words))}


def race(contenders: dict[str, Contender | None], rounds: int) -> dict[str, list[Figures]]:
    present = {name: contender for name, contender in contenders.items() if contender}
    laps = [{name: contender() for name, contender in present.items()} for _ in range(rounds)]
    return {name: [lap[name] for lap in laps] for name in present}


def ratio(first: list[Figures], second: list[Figures]) -> str:
    """Return the median and range of the first's cost over the second's, round by round."""
    ratios = [a["ns"] / b["ns"] for a, b in zip(first, second, strict=True)]
    return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def typical(laps: list[Figures]) -> Figures:
    return sorted(laps, key=lambda lap: lap["ns"])[len(laps) // 2]
