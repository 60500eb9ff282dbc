"""Reading history while a run adds to it."""

import numpy as np
import pytest
from netCDF4 import Dataset
from support import simulation

from ccam.io.growing import GrowingFile


def temperatures(records):
    return lambda file: np.ma.filled(file["ta"][records], np.nan)


@pytest.fixture
def run(tmp_path):
    """Steps that add a record of 26 levels each, and leave the air as it is."""
    stream = "{ every = '30min', variables = 'ta' }"
    made = simulation(tmp_path, levels__count=26, time__duration="1d", output__h=stream)
    made.core.step = lambda state, clock: None
    return made.steps()


def test_old_records_stay_in_sight_as_the_index_grows(tmp_path, run):
    readings = []

    def old_records(file):
        readings.append(temperatures(slice(count))(file))
        return readings[-1]

    next(run)
    for count in range(1, 13):  # noqa: B007
        with GrowingFile(str(tmp_path / "h.nc"), Dataset) as file:
            file.read(temperatures((0, 0)))
            next(run)
            assert np.isfinite(file.read(old_records)).all()
    assert any(np.isnan(each).any() for each in readings), "the fault was never met"


def test_a_files_own_gaps_and_faults_come_through_though_it_keeps_growing(tmp_path, run):
    def with_gap(file):
        next(run)
        return np.r_[temperatures((0, 0))(file), np.nan]

    next(run)
    with GrowingFile(str(tmp_path / "h.nc"), Dataset) as file:
        assert np.isnan(file.read(with_gap)).sum() == 1
        with pytest.raises(IndexError):
            file.read(lambda file: file["absent"])
