"""Mixing between neighbouring columns."""

import numpy as np
import pytest
from support import mass, simulation

from ccam.cores.energy import column_energy
from ccam.physics.turbulence.sideways import SidewaysMixing

PLANET = {"planet__radius": 2e4, "initial__case": "isothermal", "tracers__dye": "{}", "grid__n": 16}


def mixer(viscosity=0.0, **changes):
    run = simulation(**PLANET | changes)
    process = SidewaysMixing(None, run.state, run.clock, run.plan.sources)
    process.least_viscosity = viscosity
    return run.state, lambda: process.apply(run.state, run.clock)


def test_a_spherical_harmonic_decays_as_diffusion_says():
    state, mix = mixer(viscosity=500.0, time__step="10s")
    pattern = state.columns.position[:, :1] * state.columns.position[:, 1:2]
    state.tracers["dye"] = 1.0 + pattern
    mix()
    rate = ((1.0 + pattern - state.tracers["dye"]) * pattern).mean() / (pattern**2).mean() / 10
    assert rate == pytest.approx(3 * 500.0 * 6 / 2e4**2, rel=0.02)


def test_rigid_rotation_mixes_nothing_but_shear_does():
    changes = []
    for profile in (np.cos, lambda lat: np.cos(lat) * np.sin(4 * lat)):
        state, mix = mixer()
        state.u[:] = 20 * profile(np.radians(state.columns.lat))[:, None]
        dye = state.tracers["dye"] = np.random.default_rng(0).random(state.u.shape)
        mix()
        changes.append(abs(state.tracers["dye"] - dye).mean())
    assert changes[0] < 0.02 * changes[1]


def test_wild_air_over_mountains_keeps_its_tracers_and_their_bounds():
    state, mix = mixer(grid__stretch=3, time__step="60s")
    random = np.random.default_rng(1)
    state.surface_height[:] = 800 * random.random(state.columns.size)
    state.surface_pressure[:] *= np.exp(-state.surface_height / 8000)
    state.u[:], state.v[:] = random.normal(0, 30, (2, *state.u.shape))
    state.temperature += random.normal(0, 3, state.u.shape)
    state.tracers["dye"] = random.random(state.u.shape).round()
    dye, speed = mass(state, state.tracers["dye"]), (state.u**2 + state.v**2).mean()
    energy = state.columns.integral(column_energy(state))
    mix()
    assert mass(state, state.tracers["dye"]) == pytest.approx(dye, rel=1e-13)
    assert state.columns.integral(column_energy(state)) == pytest.approx(energy, rel=1e-13)
    assert 0.0 <= state.tracers["dye"].min() <= state.tracers["dye"].max() <= 1.0
    assert (state.u**2 + state.v**2).mean() < 0.95 * speed
