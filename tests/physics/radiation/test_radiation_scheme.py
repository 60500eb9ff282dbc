"""The process: its budget, its updates between calls, and its settings."""

import cftime
import numpy as np
import pytest
from pydantic import ValidationError
from support import simulation

from ccam.config.gases import GasSettings
from ccam.constants import CP_DRY
from ccam.kernels.blocks import new_profile, read, write
from ccam.kernels.compiler import kernel
from ccam.physics.climate.moisture import STEFAN_BOLTZMANN
from ccam.physics.radiation.columns import layer_means
from ccam.physics.radiation.scheme import PROCESSES, Radiation
from tests.columns import Schemes, column_energy, column_mass, wild_state

ALBEDOS = ("albedo_visible", "albedo_infrared", "albedo_visible_direct", "albedo_infrared_direct")


def radiating(seed=0, cloudy=True, step=1800, count=100, **sections):
    state = wild_state(seed, count)
    run = Schemes(state, *PROCESSES, step=step, **sections)
    random, fields = np.random.default_rng(seed), run.fields
    fields["cloud_liquid"][:], fields["cloud_ice"][:] = state.tracers["clw"], state.tracers["cli"]
    fields["cloud_fraction"][:] = cloudy * random.uniform(-0.5, 1.5, state.u.shape).clip(0, 1)
    fields["droplet_number"][:] = 10 ** random.uniform(7, 9, count)
    fields["ts"][:], fields["emissivity"][:] = state.temperature[:, -1], 0.97
    for name in ALBEDOS:
        fields[name][:] = 0.2
    return run


@pytest.mark.parametrize("seed", range(3))
def test_the_air_gains_what_the_fluxes_leave_however_the_surface_jumps(seed):
    run, random = radiating(seed, step=3600, radiation={"every": "3h"}), np.random.default_rng(seed)
    f = run.fields
    for _ in range(4):
        f["ts"][:] = run.state.temperature[:, -1] + random.uniform(-25, 25, 100)
        for name in ALBEDOS:
            f[name][:] = random.uniform(-0.2, 1.2, 100).clip(0, 1)
        before = column_energy(run.state)
        run.step()
        top = f["rsdt"] - f["rsut"] - f["rlut"]
        surface = f["rsds"] - f["rsus"] + f["rlds"] - f["longwave_from_surface"]
        assert abs((column_energy(run.state) - before) / 3600 - top + surface).max() < 1e-8
        for name in set(Radiation.reports) - {"tntrl", "tntrs"}:
            assert (f[name] >= 0).all(), name
        assert (f["rsdsdir"] <= f["rsds"]).all()
        assert (f["rsus"] <= f["rsds"] + 1e-9).all()
        assert f["clt"].max() <= 100
        emitted = 0.97 * STEFAN_BOLTZMANN * f["ts"] ** 4
        np.testing.assert_allclose(f["longwave_from_surface"], emitted + 0.03 * f["rlds"])


def test_a_storm_that_floods_the_stratosphere_with_vapour_leaves_the_fluxes_sound():
    run = radiating(cloudy=False)
    aloft = run.state.pressure() < 1e4
    run.state.tracers["hus"][:] = np.where(aloft, np.geomspace(1e-5, 5e-3, 100)[:, None], 1e-4)
    run.step()
    assert np.isfinite(run.state.temperature).all()
    assert run.fields["tntrs"].min() > -1e-9
    assert 100 < run.fields["rlut"].min() < run.fields["rlut"].max() < 700


def test_without_cloud_the_two_skies_agree():
    run = radiating(cloudy=False)
    for _ in range(2):
        run.fields["ts"] += 3.0
        run.step()
        for name in ("rsut", "rlut", "rsds", "rsus", "rlds"):
            np.testing.assert_allclose(run.fields[name], run.fields[name + "cs"], atol=2e-3)
    assert not run.fields["clt"].any()


def test_updates_between_calls_stay_near_full_calls():
    often, seldom = (radiating(radiation={"every": every}) for every in ("30min", "2h"))
    air = often.state.temperature.copy()
    for run in (often, seldom):
        for step in range(4):
            run.state.temperature[:] = air
            run.fields["ts"][:] = air[:, -1] + 3.0 * step
            for name in ALBEDOS:
                run.fields[name][:] = 0.2 + 0.1 * step
            run.step()

    def error(value):
        return np.sqrt(np.mean((value(often.fields) - value(seldom.fields)) ** 2))

    assert error(lambda f: f["rsdt"]) == 0
    assert error(lambda f: f["rsds"] - f["rsus"]) < 10
    assert error(lambda f: f["rlut"]) < 1.5


def test_the_first_record_sees_the_surface():
    run = simulation(physics__suite="climate", levels__count=16, initial__case="real-weather")
    f = run.state.diagnostics
    is_lit = f["rsds"] > 1.0
    assert is_lit.any()
    assert (f["rsus"][is_lit] > 0.02 * f["rsds"][is_lit]).all()


def test_the_gas_optics_follow_the_years():
    early, late = (radiating(cloudy=False, gases={"year": year}) for year in (1850, 2090))
    moved = radiating(cloudy=False)
    for run in (early, late, moved):
        run.clock.start = cftime.datetime(2090, 7, 1, calendar="standard")
        run.step()
    np.testing.assert_allclose(moved.fields["rlut"], late.fields["rlut"], atol=0.02)
    assert (early.fields["rlut"] - moved.fields["rlut"]).mean() > 2


def test_a_resume_between_calls_keeps_the_bits():
    whole, resumed = (radiating(radiation={"every": "2h"}) for _ in range(2))
    whole.step()
    resumed.clock.elapsed = whole.clock.elapsed
    for source, target in zip(
        (whole.state, *whole.processes), (resumed.state, *resumed.processes), strict=True
    ):
        for name, kept in source.memory().items():
            target.memory()[name].values[:] = kept.values
    for _ in range(5):
        whole.step()
        resumed.step()
    np.testing.assert_array_equal(whole.state.temperature, resumed.state.temperature)
    np.testing.assert_array_equal(whole.fields["rsds"], resumed.fields["rsds"])


def test_more_co2_traps_heat_and_aerosol_dims_the_ground():
    plain = radiating(cloudy=False, radiation={"aerosol": 0})
    changed = radiating(cloudy=False, gases={"co2": 2 * 369})
    plain.step()
    changed.step()
    assert 1.5 < (plain.fields["rlut"] - changed.fields["rlut"]).mean() < 3.5
    assert 3 < (plain.fields["rsds"] - changed.fields["rsds"]).mean() < 9
    assert column_mass(plain.state, CP_DRY * plain.fields["tntrl"]).mean() < -100


@pytest.mark.parametrize(
    ("gases", "year", "ppm"),
    [
        ({}, 1850, 284.3),
        ({}, 2014, 397.5),
        ({"scenario": "SSP5-8.5"}, 2100, 1135.2),
        ({"scenario": "ssp126", "year": 2100}, 1990, 445.6),
        ({"co2": 560}, 2100, 560),
    ],
)
def test_co2_is_that_of_meinshausen(gases, year, ppm):
    run = Schemes(wild_state(count=2), PROCESSES[0], gases=gases)
    run.clock.start = cftime.datetime(year, 7, 1, calendar="360_day")
    run.step()
    assert run.fields["co2s"] == pytest.approx(ppm, abs=0.1)


@pytest.mark.parametrize("gases", [{"co2": 4e-4}, {"ch4": 1.9}, {"n2o": 0.33}])
def test_a_gas_in_other_units_is_refused(gases):
    with pytest.raises(ValidationError, match="too small to be in pp"):
        GasSettings(**gases)


@kernel
def average_over_layers(nodes, values, edges, means):
    given, bounds, found = new_profile(3, nodes), new_profile(4, nodes), new_profile(3, nodes)
    read(values, 0, given)
    read(edges, 0, bounds)
    layer_means(nodes, given, bounds, 3, found)
    write(found, means, 0)


def test_layers_keep_the_whole_column_of_ozone():
    nodes, values = np.array([10.0, 20.0, 40.0]), np.array([[1.0, 3.0, 2.0]] * 2)
    edges, means = np.array([[0.0, 5.0, 15.0, 50.0], [0.0, 20.0, 40.0, 41.0]]), np.zeros((2, 3))
    average_over_layers(nodes, values, edges, means)
    np.testing.assert_allclose(means * np.diff(edges), [[5.0, 12.5, 82.5], [30.0, 50.0, 2.0]])
