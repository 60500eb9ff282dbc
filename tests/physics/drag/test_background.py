"""Waves from fronts and storms move momentum within a column, and act against its jets."""

import numpy as np

from ccam.physics.drag.scheme import BackgroundWaves
from tests.columns import Schemes, column_energy, column_mass, wild_state


def test_wild_columns_keep_their_momentum_and_energy():
    state = wild_state(5)
    energy, u, v = column_energy(state), state.u.copy(), state.v.copy()
    Schemes(state, BackgroundWaves, step=3600).step()
    np.testing.assert_allclose(column_energy(state), energy, rtol=1e-14)
    for change in (state.u - u, state.v - v):
        np.testing.assert_allclose(column_mass(state, change), 0.0, atol=1e-9)
        assert 0.001 < abs(change).max() < 0.5


def test_jets_of_either_sign_are_slowed_at_the_top_and_uniform_wind_is_not():
    state = wild_state(count=3)
    state.u[:] = np.outer([60.0, -30.0, 0.0], np.linspace(1, 0, state.u.shape[1]) ** 3) + 10.0
    state.v[:], before = 5.0, state.u.copy()
    run = Schemes(state, BackgroundWaves, step=3600)
    run.step()
    daily = 24 * (state.u - before)
    mass_above_10_hpa = (1000.0 - run.air.interface_pressure[0, 0]) / run.air.gravity
    unfiltered = 86400 * 3.75e-3 / mass_above_10_hpa
    assert 0.1 < -daily[0, 0] / unfiltered < 1
    assert 0.1 < daily[1, 0] / unfiltered < 1
    assert not daily[2].any()
    assert (state.v == 5.0).all()
