"""Runs that wait in their own processes, and take steps when it is their turn."""

import os
import shlex
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

Figures = dict[str, Any]
Contender = Callable[[], Figures]

ROOT = Path(__file__).parents[1]
PATIENCE = 900.0  # seconds for one turn, the first of which compiles


class ContenderError(Exception):
    """A contender has died or hung."""


@contextmanager
def waiting(
    script: str,
    *arguments: str,
    steps: int,
    ranks: int = 1,
    checkout: Path = ROOT,
    variables: dict[str, str] | None = None,
) -> Iterator[Contender]:
    """Start a script of this folder on a checkout's model. Yield a function for its turns."""
    name = shlex.join([script, *arguments])
    launcher = [Path(sys.executable).with_name("mpirun"), "-n", str(ranks)] if ranks > 1 else []
    environment = os.environ | {"PYTHONPATH": str(checkout)} | (variables or {})
    with ExitStack() as stack:
        address = f"{stack.enter_context(tempfile.TemporaryDirectory())}/socket"
        listener = stack.enter_context(socket.create_server(address, family=socket.AF_UNIX))
        command = [sys.executable, "-P", ROOT / "benchmarks" / f"{script}.py", address, *arguments]
        process = subprocess.Popen([*launcher, *command], env=environment)
        stack.callback(_end, process)

        def when_ready(source: Any) -> Any:
            deadline = time.monotonic() + PATIENCE
            while not wait([source], 1.0):
                if process.poll() is not None:
                    raise ContenderError(f"{name}: ended early, with status {process.returncode}.")
                if time.monotonic() > deadline:
                    raise ContenderError(f"{name}: gave no answer in {PATIENCE:.0f} s.")
            return source

        links = [
            stack.enter_context(Connection(when_ready(listener).accept()[0].detach()))
            for _ in range(ranks)
        ]

        def take_turn() -> Figures:
            try:
                for link in links:
                    link.send(steps)
                replies = [when_ready(link).recv() for link in links]
            except (EOFError, OSError):
                raise ContenderError(f"{name}: ended early, with status {_end(process)}.") from None
            peak = max(reply.get("bytes", 0) for reply in replies)
            return {**max(replies, key=lambda reply: reply["ns"]), "bytes": peak}

        take_turn()  # to compile, and to get past the first steps
        yield take_turn
        for link in links:
            with suppress(OSError):
                link.send(0)


def _end(process: subprocess.Popen) -> int:
    """Let a process end by itself, then ask it to, then make it. Return its status."""
    for urge in (process.terminate, process.kill):
        with suppress(subprocess.TimeoutExpired):
            return process.wait(min(PATIENCE, 10.0))
        urge()
    return process.wait()


@contextmanager
def side_by_side(*runs: AbstractContextManager[Contender]) -> Iterator[Contender]:
    """Run separate copies at once. Their joint pace is the most that these cores can give."""
    with ThreadPoolExecutor(len(runs)) as pool, ExitStack() as stack:
        copies = [stack.enter_context(run) for run in runs]
        yield lambda: {"ns": max(pool.map(lambda copy: copy()["ns"], copies)) / len(copies)}


def outside(variable: str) -> Contender | None:
    """Return the command named by an environment variable, which prints nanoseconds per cell."""
    if not (command := os.environ.get(variable)):
        return None
    words = shlex.split(command)
    words = [sys.executable, *words] if words[0].endswith(".py") else words
    return lambda: {"ns": float(output_of(words))}


def output_of(command: list[str], **options: Any) -> bytes:
    try:
        return subprocess.check_output(command, timeout=PATIENCE, **options)
    except (OSError, subprocess.SubprocessError) as error:
        raise ContenderError(str(error)) from None
