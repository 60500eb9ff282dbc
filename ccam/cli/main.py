"""The `ccam` command: how every process comes to the same end, with one message."""

import contextlib
import importlib
import io
import os
import sys
import time
import traceback
from argparse import Namespace
from collections.abc import Sequence
from typing import NamedTuple

from ccam.cli.arguments import make_parser
from ccam.cli.terminal import PlainText
from ccam.errors import InputError, ModelError
from ccam.kernels.gc_pause import gc_paused
from ccam.parallel.launch import SLURM, launcher, launcher_hidden


class Failure(NamedTuple):
    status: int
    message: str


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    # The model shares out the cores itself, so BLAS may start no threads. This must precede NumPy.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # mpirun starts copies of one command. srun's tasks may each be a script with work of its own.
    is_first = launcher().rank == 0 or launcher().name == SLURM
    try:
        with _printing(is_first):
            options = make_parser().parse_args(arguments)
            if options.command != "run":
                if is_first:
                    with launcher_hidden():
                        _execute(options)
                return 0
    except SystemExit:  # after --help or --version
        return 0
    except (Exception, KeyboardInterrupt) as error:
        return _end_unconnected(_explain(error), is_first)
    return _run_on_every_rank(options)


def _run_on_every_rank(options: Namespace) -> int:
    try:
        from ccam.parallel.world import PeerFailedError, World
    except InputError as error:
        return _end_unconnected(_explain(error), launcher().rank == 0)

    world, failure = World(), None
    try:
        with _printing(world.is_root):
            _execute(options)
    except (PeerFailedError, SystemExit):
        pass
    except (Exception, KeyboardInterrupt) as error:
        failure = _explain(error, world.rank)
    if (failure := world.agree_on_outcome(failure)) is None:
        return 0
    if world.is_root:
        _report(failure)
    return failure.status


def _execute(options: Namespace) -> None:
    with gc_paused():
        command = importlib.import_module(f"ccam.cli.{options.command}")
    command.execute(options)


def _printing(is_shown: bool) -> contextlib.AbstractContextManager[object]:
    return contextlib.redirect_stdout(PlainText(sys.stdout) if is_shown else io.StringIO())


def _explain(error: BaseException, rank: int = 0) -> Failure:
    match error:
        case ModelError():
            return Failure(error.status, f"error: {error}")
        case KeyboardInterrupt():
            return Failure(130, "interrupted.")
        case BrokenPipeError():
            return Failure(141, "")
        case OSError():
            return Failure(2, f"error: {error.filename or 'output'}: {error.strerror or error}.")
        case MemoryError():
            advice = "Use a smaller grid.n or levels.count, or more nodes."
            return Failure(2, f"error: out of memory. {advice}")
    trace = "".join(traceback.format_exception(error))
    return Failure(1, f"a fault in the model itself, on rank {rank}:\n{trace}")


def _end_unconnected(failure: Failure, is_first: bool) -> int:
    """End processes that cannot talk to each other."""
    if is_first:
        _report(failure)
    else:
        time.sleep(1.0)  # a launcher ends all its processes when one fails, perhaps too soon
    return failure.status


def _report(failure: Failure) -> None:
    if failure.message:
        with contextlib.suppress(OSError):
            print(f"ccam: {failure.message}", file=PlainText(sys.stderr), flush=True)
