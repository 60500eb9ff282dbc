import sys
import time

import pytest
from mpi4py import MPI


def pytest_runtest_logreport(report):
    """End every rank when one fails, since the others would wait for it."""
    if report.failed:
        print(report.nodeid, report.longreprtext, sep="\n", file=sys.__stderr__, flush=True)
        MPI.COMM_WORLD.Abort(1)


@pytest.fixture(autouse=True)
def in_step():
    """A failure that one test raises on purpose must not reach a rank that is still in the last."""
    arrived = MPI.COMM_WORLD.Ibarrier()
    while not arrived.Test():
        time.sleep(1e-3)
