"""The budget of total energy, and its fixer."""

import numpy as np
import pytest
from support import simulation

from ccam.constants import CP_DRY, GRAVITY
from ccam.cores.energy import column_energy


def energy(state):
    return state.columns.mean(column_energy(state))


def test_a_uniform_column_has_its_enthalpy_and_kinetic_and_potential_energy():
    state = simulation(initial__case="isothermal", levels__family="cam3", levels__count=26).state
    state.temperature[:], state.u[:], state.v[:] = 250.0, 30.0, 40.0
    state.surface_pressure[:], state.surface_height[:] = 80_000.0, 2000.0
    air = (80_000.0 - state.levels.a_half[0]) / GRAVITY
    assert column_energy(state) == pytest.approx(air * (CP_DRY * 250 + 1250) + 2000 * 80_000.0)


@pytest.mark.parametrize("core", ["conformal-cubic", "ccm3", "csiro9"])
@pytest.mark.parametrize("fixer", ["true", "false"])
def test_what_the_core_loses_is_measured_and_can_be_given_back(core, fixer):
    run = simulation(core=core, grid__truncation="T10", energy_fixer=fixer)
    before = energy(run.state)
    run.run()
    lost = run.energy_fixer.lost
    assert abs(lost) > 1.0
    assert before - energy(run.state) == pytest.approx(lost * (fixer == "false"), abs=1e-4)


def test_the_fixer_is_on_with_physics_and_off_without():
    suites = ("none", "held-suarez")
    runs = [simulation(initial__case="held-suarez", physics__suite=suite) for suite in suites]
    assert np.array_equal([run.settings.energy_fixer for run in runs], [False, True])
