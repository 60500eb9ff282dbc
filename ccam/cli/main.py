"""The `ccam` command: how every rank comes to the same end."""

import contextlib
import importlib
import io
import os
import sys
import time
import traceback
from collections.abc import Sequence

from ccam.cli.arguments import make_parser
from ccam.cli.terminal import PlainText
from ccam.errors import InputError, ModelError
from ccam.kernels.gc_pause import gc_paused
from ccam.parallel.launch import launcher


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    # The model shares out the cores itself, so BLAS may start no threads. This must precede NumPy.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    errors = PlainText(sys.stderr)
    try:
        from ccam.parallel.world import PeerFailedError, World
    except InputError as error:
        if launcher()[2]:
            time.sleep(1.0)  # a launcher ends all its processes when one fails, perhaps too soon
        else:
            print(f"ccam: error: {error}", file=errors, flush=True)
        return error.status

    world = World()
    failure, is_new = None, True
    try:
        with contextlib.redirect_stdout(PlainText(sys.stdout) if world.is_root else io.StringIO()):
            options = make_parser().parse_args(arguments)
            if world.is_root or options.command == "run":
                with gc_paused():
                    command = importlib.import_module(f"ccam.cli.{options.command}")
                command.execute(options)
    except PeerFailedError:
        is_new = False
    except SystemExit:  # after --help or --version
        pass
    except ModelError as error:
        failure = (error.status, f"error: {error}")
    except KeyboardInterrupt:
        failure = (130, "interrupted.")
    except BrokenPipeError:
        failure = (141, "")
    except OSError as error:
        failure = (2, f"error: {error.filename or 'output'}: {error.strerror or error}.")
    except MemoryError:
        failure = (2, "error: out of memory. Use a smaller grid.n or levels.count, or more nodes.")
    except Exception:
        failure = (
            1,
            f"a fault in the model itself, on rank {world.rank}:\n{traceback.format_exc()}",
        )

    failure = world.agree_on_outcome(failure, is_new and failure is not None)
    if failure and failure[1] and world.is_root:
        with contextlib.suppress(OSError):
            print(f"ccam: {failure[1]}", file=errors, flush=True)
    return failure[0] if failure else 0
