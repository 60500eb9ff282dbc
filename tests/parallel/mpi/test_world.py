"""Every rank runs these together."""

import numpy as np
import pytest

from ccam.errors import InputError
from ccam.parallel.world import PeerFailedError, World

pytestmark = pytest.mark.mpi(min_size=2)


def test_there_can_be_more_runs_than_mpi_has_communicators():
    worlds = [World() for _ in range(2100)]
    assert worlds[-1].merge(np.ones(1)) == worlds[0].size


def test_a_large_result_travels_in_pieces(monkeypatch):
    world, waits = World(), []
    wait, values = world._wait, np.arange(1000.0)
    monkeypatch.setattr("ccam.parallel.world._LARGEST_MESSAGE", 1000)
    monkeypatch.setattr(world, "_wait", lambda requests: waits.append(wait(requests)))
    assert np.array_equal(world.on_root(lambda: values), values)
    assert len(waits) > values.nbytes / 1000


def test_what_a_failed_run_left_half_done_reaches_no_other():
    failing, other = World(), World()
    received = {rank: np.zeros(1) for rank in range(1, other.size)} if other.is_root else {}
    start, finish = other.standing_swap({} if other.is_root else {0: np.ones(1)}, received)
    try:
        if failing.is_root:
            raise InputError("at the root")
        failing.swap({0: np.full(1, 99.0)}, {})
        failing.maximum(np.full(1, 99.0))
    except (InputError, PeerFailedError) as error:
        shared = failing.share_failure(error)
    assert str(shared) == "at the root"
    start()
    finish()
    assert all(values == 1.0 for values in received.values())
    assert other.maximum(np.ones(1)) == 1.0
