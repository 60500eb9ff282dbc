"""All the schemes together: in wild columns, and under each core."""

import numpy as np
import pytest
from support import fields, finished, mass, simulation

import ccam
from ccam.constants import DAY
from ccam.io.boundary.land_surface.bundled import bundled_land
from ccam.physics.climate.air import WATER
from ccam.physics.climate.moisture import FUSION, VAPORISATION
from ccam.physics.climate.suite import CLIMATE
from tests.columns import Schemes, column_energy, column_mass, column_water, wild_state

CLIMATE_RUN = {"physics__suite": "climate", "levels__count": 16, "initial__case": "real-weather"}


def wild_run(seed, step):
    state, random = wild_state(seed), np.random.default_rng(seed)
    highest = {"deviation": 800.0, "anisotropy": 1.0, "orientation": np.pi, "slope": 0.05}
    terrain = {
        name: most * state.land_fraction * random.random(state.columns.size)
        for name, most in highest.items()
    }
    land = bundled_land(state, Schemes(state).clock.start)
    return Schemes(
        state, *CLIMATE[1:], step=step, inputs={"land": land, "subgrid terrain": terrain}
    )


@pytest.mark.parametrize(("seed", "step"), [(0, 3600), (1, 1200), (2, 120)])
def test_a_column_gains_only_what_crosses_its_top_and_the_ground(seed, step):
    run = wild_run(seed, step)
    state, f, completion = run.state, run.fields, run.processes.pop()
    dust = column_mass(state, state.tracers["dust"])
    for _ in range(24):
        water, energy = column_water(state), column_energy(state)
        run.step()
        heating = (column_energy(state) - energy) / step  # before the water changes the mass
        completion.apply(state, run.clock)

        top = f["rsdt"] - f["rsut"] - f["rlut"]
        ground = f["rsds"] - f["rsus"] + f["rlds"] - f["rlus"]
        ground -= f["hfss"] + VAPORISATION * f["evspsbl"] + FUSION * f["prsn"]
        np.testing.assert_allclose(heating, top - ground, rtol=0, atol=1e-6)
        gain = step * (f["evspsbl"] - f["pr"])
        np.testing.assert_allclose(column_water(state) - water, gain, rtol=0, atol=1e-11)
        assert all(np.isfinite(values).all() for values in fields(state).values())
        assert min(state.tracers.stack.min(), f["prsn"].min(), f["cloud_fraction"].min()) >= 0.0
        assert 120.0 < state.temperature.min() < state.temperature.max() < 345.0
    np.testing.assert_allclose(column_mass(state, state.tracers["dust"]), dust, rtol=1e-12)


@pytest.mark.parametrize("core", ["conformal-cubic", "ccm3", "csiro9"])
def test_a_day_of_real_weather_is_earthly_and_keeps_its_dry_air(core):
    run = simulation(**CLIMATE_RUN, core=core, grid__truncation="T15", time__duration="1d")
    state, means = run.state, {"pr": [], "evspsbl": [], "rlut": [], "rsut": [], "tas": []}

    def dry_air():
        return mass(state, 1.0 - sum(state.tracers[name] for name in WATER))

    before = dry_air()
    for _ in run.steps():
        for name, values in means.items():
            values.append(state.columns.mean(state.diagnostics[name]))
    assert dry_air() == pytest.approx(before, rel=1e-12)
    assert 1.5 < DAY * np.mean(means["evspsbl"]) < 4.5
    assert 0.5 < DAY * means["pr"][-1] < 4.5  # so coarse a start is slow to rain
    assert 215.0 < min(means["rlut"]) < max(means["rlut"]) < 275.0
    assert 70.0 < np.mean(means["rsut"]) < 140.0
    assert 282.0 < min(means["tas"]) < max(means["tas"]) < 290.0


def test_single_precision_follows_double():
    double, single = (finished(**CLIMATE_RUN, precision=each) for each in ("float64", "float32"))
    assert single.temperature.dtype == single.diagnostics["cloud_fraction"].dtype == np.float32
    assert abs(single.temperature - double.temperature).mean() < 0.01


def test_a_resume_between_calls_of_the_radiation_keeps_every_bit(tmp_path):
    def model(folder=None, **more):
        settings = {"grid": {"n": 8}, "time": {"duration": "3h"}, "weather_map": False}
        return ccam.Model(folder=folder, physics={"suite": "climate"}, **settings, **more)

    whole = model(threads=2)
    whole.run()
    assert (whole.settings["levels"]["family"], whole.settings["levels"]["count"]) == (
        "climate",
        32,
    )
    with model(tmp_path, threads=1) as first:
        first.step(3)
    with model(tmp_path, resume=True) as second:
        second.run()
    assert second.state(second.variables).equals(whole.state(whole.variables))
