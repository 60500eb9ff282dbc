"""The fully compressible equations, against linear theory and against the hydrostatic ones."""

import numpy as np
import pytest
from support import SMALL, assert_same_output, finished, mass, simulation

from ccam.atmosphere.variables import evaluate
from ccam.constants import GRAVITY, P0, R_DRY
from ccam.cores.cubic.nonhydrostatic.core import NonHydrostaticCore
from ccam.errors import InputError
from validation.nonhydrostatic import (
    flow_over_ridge,
    relative_error,
    ridge_theory,
    spread_pulse,
)

COMPRESSIBLE = {"dynamics__hydrostatic": "false"}
SMALL_PLANET = {"planet__radius": 12e3, "planet__rotation": 0, "initial__case": "isothermal"}
EVEN_LEVELS = {"levels__family": "log-pressure", "levels__count": 16, "levels__top": 0.1}


def restarted(run):
    run.core = NonHydrostaticCore(
        run.state.columns, run.state, run.clock.step, run.settings.dynamics
    )
    return run


def test_waves_over_a_narrow_ridge_follow_theory_only_with_vertical_acceleration():
    errors = [
        relative_error(flow_over_ridge(20, 0.8, 28, *changes), ridge_theory())
        for changes in (
            ("dynamics.hydrostatic=false", "time.duration=30min"),
            ("dynamics.hydrostatic=true", "time.duration=30min"),
        )
    ]
    assert errors[0] < 0.35  # on this coarse grid; docs/validation.md has a finer one
    assert errors[1] > 1.0


def test_a_pulse_under_a_lid_disperses_as_theory_says():
    behind = np.arange(
        100.0, 165.0
    )  # where the flow's curvature, which theory lacks, matters least
    found, theory = spread_pulse(behind, np.array([5e3]), "grid.n=32", "time.step=15s")
    assert np.corrcoef(found[0], theory)[0, 1] > 0.9
    assert found.std() / theory.std() == pytest.approx(1.0, abs=0.2)


def test_on_a_coarse_grid_both_equations_give_one_answer():
    wave = {"initial__case": "baroclinic-wave", "grid__n": 12, "time__duration": "2d"}
    usual, compressible = finished(**wave), finished(**wave | COMPRESSIBLE)
    assert (usual.w, compressible.w.any()) == (None, True)
    signal = np.ptp(usual.surface_pressure)
    assert abs(compressible.surface_pressure - usual.surface_pressure).max() < 0.02 * signal


def test_heated_air_expands_at_the_rate_of_the_gas_law():
    run = simulation(
        **SMALL_PLANET | EVEN_LEVELS,
        dynamics__vertical_wind_sponge=0,
        time__step="60s",
        time__duration="30min",
    )
    state, rate = run.state, 1e-3
    for _ in run.steps():
        state.temperature += rate * run.clock.step
    rising = R_DRY / GRAVITY * rate * np.log(P0 / state.pressure())
    np.testing.assert_allclose(evaluate("wa", state), rising, rtol=0.03, atol=1e-4)


def test_a_lid_turns_heating_into_pressure():
    run = simulation(**SMALL_PLANET | EVEN_LEVELS, dynamics__lid="true", time__duration="20min")
    run.state.temperature += 1.0
    run.run()
    squeezed = run.core._acoustic.excess[:, :16] * run.state.pressure()
    # One excess of pressure restores the column's volume, of which each layer holds a share.
    compliance = np.mean(1.0 / run.state.pressure())
    np.testing.assert_allclose(squeezed, 1.4 / 280.0 / compliance, rtol=0.05)


@pytest.mark.parametrize("precision", ["float32", "float64"])
def test_wind_over_slopes_of_35_degrees_is_stable_and_keeps_mass(precision):
    run = simulation(
        **SMALL_PLANET | EVEN_LEVELS, grid__n=16, precision=precision, time__duration="1h"
    )
    state, distance = run.state, 12e3 * np.arccos(run.state.columns.position[:, 0])
    state.surface_height[:] = 2900 * np.exp(-((distance / 3.5e3) ** 2))
    state.surface_pressure[:] = P0 * np.exp(-GRAVITY * state.surface_height / (R_DRY * 280))
    state.u[:] = 15 * np.cos(np.radians(state.columns.lat))[:, None]
    before = mass(state)
    assert max(restarted(run).steps()) < 60
    assert 1 < abs(state.w).max() < 25
    assert mass(state) == pytest.approx(before, rel=1e-13)


def test_very_short_steps_still_have_modes():
    tiny = {"planet__radius": 1e3, "time__step": "1s", "time__duration": "20s"}
    state = finished(**SMALL_PLANET | tiny, levels__family="uniform", levels__count=30)
    assert abs(state.w).max() < 1e-6


def test_the_solver_needs_no_more_sweeps_at_a_stretch_of_fifty():
    def sweeps(stretch):
        grid = {"grid__n": 50, "grid__stretch": stretch, "time__step": f"{3600 // stretch}s"}
        run = simulation(**grid | COMPRESSIBLE, initial__case="baroclinic-wave")
        solver, random = run.core._implicit.solver, np.random.default_rng(0)
        solver.right_side[:] = 1.0 + random.normal(size=solver.right_side.shape)
        return solver.solve()

    assert sweeps(50) <= 1.1 * sweeps(5)


@pytest.mark.parametrize(
    ("changes", "word"),
    [
        ({"grid__resolution_km": 10}, ", hydrostatic"),
        ({"grid__resolution_km": 9}, ", non-hydrostatic"),
        ({"grid__resolution_km": 9, "dynamics__hydrostatic": "true"}, ", hydrostatic"),
        ({"grid__resolution_km": 9, "dynamics__terrain_interpolation": "bounded"}, ", hydrostatic"),
    ],
)
def test_the_spacing_chooses_the_equations_and_the_choice_is_printed(ccam, changes, word):
    run = SMALL | {"planet__radius": 1e5} | changes
    assert f"conformal-cubic{word}" in ccam("run", "baroclinic-wave", "--check", **run)[1]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (COMPRESSIBLE | {"core": "ccm3"}, "hydrostatic = false: the ccm3 core"),
        (COMPRESSIBLE | {"core": "csiro9"}, "hydrostatic = false: the csiro9 core"),
        (COMPRESSIBLE | {"dynamics__terrain_interpolation": "bilinear"}, "terrain_interpolation"),
        ({"dynamics__lid": "true"}, "lid needs"),
    ],
)
def test_what_cannot_be_compressible_is_refused_by_name(changes, words):
    with pytest.raises(InputError, match=words):
        simulation(initial__case="baroclinic-wave", **changes)


def test_a_storm_resumes_with_the_same_bits_and_the_same_equations(ccam, tmp_path):
    storm = {"grid__n": 12, "grid__resolution_km": 3, "levels__count": 12, "time__step": "60s"}
    storm |= {"weather_map": "false", "time__duration": "30min"}
    assert ccam("run", "supercell", "--output", "whole", **storm)[0] == 0
    ccam("run", "supercell", "--output", "parts", **storm | {"time__duration": "15min"})
    resume = ("run", "supercell", "--output", "parts", "--resume")
    status, _, error = ccam(*resume, **storm, dynamics__hydrostatic="true")
    assert (status, "dynamics.hydrostatic is true, but was false" in error) == (2, True)
    assert ccam(*resume, **storm)[0] == 0
    assert_same_output(tmp_path / "whole", tmp_path / "parts")


def test_a_fine_run_from_before_the_option_resumes_as_hydrostatic(ccam, tmp_path, monkeypatch):
    from ccam.io.checkpoint import folder

    run = SMALL | {"planet__radius": 3e4, "planet__rotation": 0, "time__duration": "10min"}
    run |= {"initial__case": "isothermal", "output__daily__every": "10min"}
    assert ccam("run", "baroclinic-wave", **run, dynamics__hydrostatic="true")[0] == 0

    def without_the_setting(path, describe=folder.describe):
        about = describe(path)
        del about["settings"]["dynamics"]["hydrostatic"]
        return about

    monkeypatch.setattr(folder, "describe", without_the_setting)
    longer = run | {"time__duration": "20min"}
    status, output, _ = ccam("run", "baroclinic-wave", "--resume", **longer)
    assert (status, "conformal-cubic, hydrostatic" in output) == (0, True)
