"""Transport keeps water where it was, never negative, and in its linear relations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import mass, simulation

from ccam.cores.tracer_fixer import TracerFixer, Uncertain
from ccam.grid import sphere


def with_tracers(*names, **changes):
    return simulation(**{f"tracers__{name}__value": 0 for name in names}, **changes)


def within(columns, lon, lat, degrees):
    return np.degrees(sphere.angle_between(columns.position, sphere.to_vector(lon, lat))) < degrees


@given(seed=st.integers(0, 1000), unsure=st.sampled_from([0.0, 1e-6, 1.0]))
def test_any_error_is_removed_within_bounds(seed, unsure):
    state = with_tracers(
        "cloud", "clear", initial__case="isothermal", levels__family="csiro9"
    ).state
    random, shape = np.random.default_rng(seed), state.u.shape
    cloud = np.maximum(random.normal(size=shape), 0.0)
    state.tracers["cloud"], state.tracers["clear"] = cloud, 9.0 - 2.0 * cloud
    masses = [mass(state, tracer) for tracer in state.tracers.stack]
    moved = cloud * random.uniform(0.8, 1.1 + 0.2 * (seed % 2), shape)
    error = moved * unsure * random.random(shape)
    new_ps = state.surface_pressure + random.normal(size=shape[0])
    new_ps -= state.columns.mean(new_ps - state.surface_pressure)

    value, error = np.stack([moved, 9.0 - 2.0 * moved]), np.stack([error, 2.0 * error])
    TracerFixer(state).apply(state, new_ps, Uncertain(value, value - error, value + error))
    state.surface_pressure[:] = new_ps
    assert [mass(state, each) for each in state.tracers.stack] == pytest.approx(masses, rel=1e-13)
    assert state.tracers["cloud"].min() == 0.0 == state.tracers["cloud"][cloud == 0.0].max()
    assert state.tracers["clear"] == pytest.approx(9.0 - 2.0 * state.tracers["cloud"], abs=1e-11)


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_cloud_in_real_weather_stays_near_and_positive_and_related(precision):
    run = with_tracers("cloud", "clear", grid__n=16, precision=precision)
    state, columns = run.state, run.state.columns
    state.tracers["cloud"][within(columns, 150, 35, 15), 2:4] = 1e-3
    state.tracers["clear"] = 1e-3 - state.tracers["cloud"]
    before, error = mass(state, state.tracers["cloud"]), 1e3 * float(np.finfo(precision).eps)
    run.run()
    cloud = state.tracers["cloud"]
    assert mass(state, cloud) == pytest.approx(before, rel=error)
    assert cloud.min() == 0.0 == cloud[~within(columns, 150, 35, 70)].max()
    assert cloud + state.tracers["clear"] == pytest.approx(1e-3, abs=1e-3 * max(error, 2e-5))


def test_a_sharp_clouds_error_is_not_charged_to_smooth_vapour_far_away():
    """The vapour's hemisphere should not know whether the other holds a cloud."""
    run = with_tracers(
        "cloud",
        "vapour",
        "both",
        grid__n=24,
        initial__case="baroclinic-steady",
        time__duration="1d",
        levels__count=4,
    )
    state, columns = run.state, run.state.columns
    lon, lat = np.radians(columns.lon), np.radians(columns.lat)
    south = (lat < 0)[:, None]
    state.tracers["vapour"] = south * (np.sin(2 * lat) ** 4 * (1 + np.cos(lon)))[:, None]
    state.tracers["cloud"][within(columns, 90, 45, 5)] = 2.0
    state.tracers["both"] = state.tracers["cloud"] + state.tracers["vapour"]
    cloud = mass(state, state.tracers["cloud"])
    run.run()
    charged = mass(state, south * (state.tracers["both"] - state.tracers["vapour"]))
    assert abs(charged) < 0.04 * cloud  # a fixer weighted by the step's change takes a fifth
