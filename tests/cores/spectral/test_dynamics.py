"""The spectral cores against a reference, and against each other."""

import numpy as np
import pytest
from cores.spectral.helpers import (
    CORES,
    over_a_mountain,
)
from netCDF4 import Dataset
from support import finished, rms

from ccam.constants import P0
from ccam.grid.latlon import LatLonGrid


@pytest.mark.parametrize("core", CORES)
def test_the_wave_matches_the_reference(data, core):
    wave = {"initial__case": "baroclinic-wave", "levels__family": "uniform", "levels__count": 13}
    state = finished(core=core, grid__truncation="T31", **wave, time__duration="7d", dynamics__k2=0)
    with Dataset(data / "reference/jw06_wave_reference.nc") as file:
        grid = LatLonGrid(np.array(file["lon"][:]), np.array(file["lat"][:]))
        truth = grid.interpolation(state.columns.position) @ np.ravel(file["ps"][7]) * 100 - P0
    assert rms(state.columns, state.surface_pressure - P0 - truth) < 0.6 * rms(state.columns, truth)


def test_the_two_cores_agree_over_a_mountain():
    runs = [over_a_mountain(core, levels__family="ccm3", time__duration="3d") for core in CORES]
    for run in runs:
        run.run()
    first, second = (run.state for run in runs)
    assert rms(first.columns, first.v - second.v) < 0.1 * rms(first.columns, first.v)
