import sys

from mpi4py import MPI


def pytest_runtest_logreport(report):
    """End every rank when one fails, since the others would wait for it."""
    if report.failed:
        print(report.nodeid, report.longreprtext, sep="\n", file=sys.__stderr__, flush=True)
        MPI.COMM_WORLD.Abort(1)
