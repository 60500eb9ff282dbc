"""Flow over mountains: mass, noise, long steps, diffusion and the sponge."""

import numpy as np
import pytest
from support import simulation

from ccam.constants import CP_DRY, DAY
from ccam.cores.cubic.core import CubicCore
from ccam.cores.energy import column_energy
from validation import linear_wave
from validation.stability import fine_panel, short_wave_share

HIMALAYA = {"grid__n": 24, "grid__lon": 85, "grid__lat": 30, "grid__stretch": 16}


def test_the_terrain_leaks_no_air():
    def leak(method):
        run = simulation(grid__n=16, time__duration="2d", dynamics__terrain_interpolation=method)
        run.run()
        return abs(run.core.mass_correction) / 100 * DAY / run.clock.duration

    assert leak("none") < 0.02 < leak("bounded")


@pytest.mark.parametrize("family", ["A1", "csiro9"])
def test_twice_the_usual_step_is_stable_over_the_himalaya_with_a_quiet_jet(family):
    levels = {"levels__count": 12, "levels__family": family}
    run = simulation(**HIMALAYA, **levels, time__step="18min", time__duration="1d")
    assert max(run.steps()) < 130
    assert short_wave_share(run.state)[run.state.levels.eta < 0.5].max() < 0.08


def test_a_mountain_wave_carries_its_momentum_up_to_the_sponge_and_no_further():
    """The hill has half the cells of the validation's, whose flux comes within 10 % of theory."""
    coarse = ("grid.n=16", "grid.resolution_km=40", "time.duration=2d", "precision=float64")
    state = linear_wave.flow_over_hill(*coarse)
    flux = linear_wave.momentum_flux(state) / linear_wave.theory()
    below = flux[state.levels.eta > linear_wave.SPONGE_BASE]
    assert 0.5 < below.min() < below.max() < 1
    assert np.ptp(below) < 0.25 * below.mean()
    omega = fine_panel(state, state.omega_over_p * state.pressure())
    amplitude = omega.std(axis=(0, 1)) / state.levels.eta**0.5  # constant for a free wave
    assert amplitude[:3].max() < 0.25 * amplitude[-10:].mean()


def diffused(run):
    """Diffuse the state once, and return the change in its temperature."""
    state, before = run.state, run.state.temperature.copy()
    core = CubicCore(state.columns, state, run.clock.step, run.settings.dynamics)
    core._diffusion.apply(core._flow, state)
    return state.temperature - before


def test_diffusion_returns_kinetic_energy_as_heat():
    run = simulation(initial__case="isothermal", grid__n=12, levels__count=18)
    state = run.state
    state.u[:], state.v[:] = np.random.default_rng(0).normal(0, 10, (2, *state.u.shape))
    before = state.columns.mean(column_energy(state))
    heat = state.columns.mean(CP_DRY * (diffused(run) * state.thickness()).sum(axis=1) / 9.8)
    assert heat > 1e4
    assert abs(state.columns.mean(column_energy(state)) - before) < 1e-6 * heat


@pytest.mark.parametrize("lapse", [0.0, 70.0])
def test_diffusion_leaves_resting_air_alone_on_slopes(lapse):
    """Neither lapse rate, in kelvin for each unit of ln p, is the standard atmosphere's."""

    def warming(profile):
        run = simulation(initial__case="rest", grid__n=16, levels__count=8, dynamics__sponge=0)
        run.state.temperature[:] = 300 + profile(run.state)
        return abs(diffused(run)[:, 3:]).max()

    resting = warming(lambda state: lapse * np.log(state.pressure() / 1e5))
    following = warming(lambda state: 120 * np.log(state.surface_pressure / 1e5)[:, None])
    assert resting < 0.05 * following
