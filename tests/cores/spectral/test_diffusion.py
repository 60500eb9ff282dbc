"""The spectral cores' diffusion, and the heat that it returns."""

import numpy as np
import pytest
from cores.spectral.helpers import (
    CORES,
    energy,
    noise,
    over_a_mountain,
    restarted,
    spectral,
    wind_of,
)
from support import mass

from ccam.constants import GRAVITY, P0, RADIUS, ROTATION
from ccam.cores.spectral.diffusion import Survey


@pytest.mark.parametrize("core", CORES)
def test_rigid_rotation_is_steady_under_diffusion(core):
    run = spectral(core, initial__case="baroclinic-steady", time__duration="2d", dynamics__k4=1e18)
    state, cos = run.state, np.cos(np.radians(run.state.columns.lat))
    state.surface_height[:] = -(RADIUS * ROTATION * 20 + 200) * (1 - cos**2) / GRAVITY
    state.u[:], state.temperature[:] = 20 * cos[:, None], 260
    restarted(run).run()
    assert abs(state.u - 20 * cos[:, None]).max() < 1e-8


def test_diffusion_limiter_and_divergence_damping_have_their_rates():
    run = spectral(
        "ccm3",
        "T42",
        levels__family="ccm3",
        dynamics__divergence_damping="2d",
        dynamics__limited_levels=5,
    )
    transform, speeds = run.core._transform, np.where(np.arange(20) >= 4, 150.0, 0.0)
    degree, level = transform.harmonics.degree, 1 + transform.coefficients(68)
    run.core._diffusion.apply(
        level, 2400, 86_400, Survey(speeds, np.zeros(20)), run.core._diffused_away
    )
    vorticity, divergence, temperature = np.split(level[:, 0, :60], 3, axis=1)
    squared, at = 40 * 41 / RADIUS**2, np.flatnonzero(degree == 40)[0]
    rates = [
        1e6 * squared,
        5e5 * squared,
        2.5e5 * squared,
        1e16 * squared**2,
        1e19 * squared**2,
        1e16 * squared**2,
    ]
    assert temperature[at, :6] == pytest.approx(1 / (1 + 2400 * np.array(rates)))
    assert temperature[degree == 35, 4] == pytest.approx(temperature[degree == 35, 5])
    assert np.all(vorticity[degree == 1] == 1)
    assert divergence == pytest.approx(vorticity / 2)


@pytest.mark.parametrize("core", CORES)
@pytest.mark.parametrize("family", ["A1", "csiro9"])
def test_frictional_heating_returns_the_energy_that_diffusion_takes(core, family):
    steps = {"time__duration": "1d", "time__step": "5min"}
    run = spectral(
        core, initial__case="baroclinic-steady", levels__family=family, dynamics__k4=1e17, **steps
    )
    state = run.state

    def kinetic():
        return mass(state, 0.5 * (state.u**2 + state.v**2))

    # A barotropic jumble over a flat, isothermal globe, so that little else changes the energy.
    # The pressure is a plateau's, at which the flux form's weight is far from one.
    transform = run.core._transform
    eddies = 1e-6 * noise(transform, 1)[:, 0] * (transform.harmonics.degree > 14)
    state.u[:], state.v[:] = wind_of(transform, eddies, 0 * eddies).T[..., None]
    state.surface_height[:], state.temperature[:], state.surface_pressure[:] = 0, 260, 6e4
    before, moving = energy(restarted(run).state), kinetic()
    run.run()
    lost = moving - kinetic()
    assert lost > 0.5 * moving
    assert abs(energy(state) - before) < 0.03 * lost


@pytest.mark.parametrize("core", CORES)
def test_diffusion_spares_the_temperature_that_follows_a_mountain(core):
    def temperature(k4, corrected=True):
        run = over_a_mountain(
            core, wind=0.0, levels__count=12, dynamics__k4=k4, time__duration="12h"
        )
        state = run.state
        state.surface_pressure[:] = P0 * (1 - 0.0065 * state.surface_height / 288) ** (1 / 0.19)
        state.temperature[:] = 288 * (state.pressure() / P0) ** 0.19
        restarted(run)
        if not corrected:
            grid, analyse = run.core._grid, run.core._grid.analyse_terms

            def blind_to_the_lapse(*arguments):
                survey = analyse(*arguments)
                grid._surveyed.lapse[:] = survey.mean_lapse[:] = 0
                return survey

            grid.analyse_terms = blind_to_the_lapse
        run.run()
        return state.temperature[:, 4:]

    undiffused = temperature(0)
    corrected, plain = (abs(temperature(1e17, on) - undiffused).max() for on in (True, False))
    assert corrected < 0.5 * plain
