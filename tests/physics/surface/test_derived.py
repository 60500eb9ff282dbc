"""Variables that are worked out on demand, and their statistics, against known answers."""

import cftime
import numpy as np
import pytest

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.variables import evaluate
from ccam.io.history.statistics import HourlyMaximum, Sum
from tests.physics.surface.test_surface_budgets import wild_run, wild_step


def test_a_logarithmic_wind_is_found_at_each_height():
    run, _ = wild_run(0, 600)
    run.state.u[:] = np.log(run.air.height / 0.1)
    for height in (50, 100, 150, 300):
        np.testing.assert_allclose(evaluate(f"ua{height}m", run.state), np.log(10 * height), 0.01)


def test_the_soils_layers_add_up():
    run, random = wild_run(1, 600)
    wild_step(run, random)
    for layers, whole in (("mrsol", "mrso"), ("mrsfl", "mrfso")):
        np.testing.assert_allclose(evaluate(layers, run.state).sum(axis=1), run.fields[whole])
    assert (np.isnan(evaluate("tsl", run.state)[:, 0]) == (run.state.land_fraction == 0)).all()


def test_the_sun_shines_when_its_beam_passes_the_threshold():
    run, _ = wild_run(0, 600)
    run.fields["cos_zenith"][:3], run.fields["rsdsdir"][:3] = (0.0, 0.5, 0.5), (0.0, 59.0, 61.0)
    sunshine = Sum(np.ones(3), run.clock)
    for _ in range(6):
        sunshine.add(evaluate("sund", run.state)[:3])
    assert sunshine.take().tolist() == [0, 0, 3600]


@pytest.mark.parametrize("minutes", [10, 40, 60, 90])
def test_the_wettest_hour_is_found_at_any_step(minutes):
    clock = Clock(cftime.datetime(2000, 1, 1, calendar="standard"), 60 * minutes, 10**6)
    wettest = HourlyMaximum(np.ones(5), clock)
    for day in np.random.default_rng(minutes).random((2, 1440 // minutes, 5)) ** 4:
        for rain in day:
            clock.tick()
            wettest.add(rain)
        by_hour = day.repeat(minutes, axis=0).reshape(24, 60, 5).mean(axis=1)
        np.testing.assert_allclose(wettest.take(), by_hour.max(axis=0))
