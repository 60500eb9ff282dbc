"""Rain, snow and graupel that stay in the air."""

import numpy as np
import pytest

from ccam.atmosphere.state import PRECIPITATION, Tracers
from ccam.atmosphere.thermodynamics import standard_temperature
from ccam.physics.climate.moisture import FUSION
from ccam.physics.cloud.scheme import CloudCover, StormMicrophysics
from tests.columns import Schemes, column_energy, column_mass, column_water, wild_state


def stormy_state(seed, count):
    state, random = wild_state(seed, count), np.random.default_rng(seed)
    shape, is_low = state.u.shape, state.pressure() > 1e4
    falling = {
        name: is_low * (random.random(shape) < 0.3) * 10 ** random.uniform(-12, -2.2, shape)
        for name in PRECIPITATION
    }
    state.tracers = Tracers(dict(state.tracers) | falling, state.u)
    return state


def clear_column(temperature):
    """Columns of air that is saturated over water where it is warm, and else over ice."""
    state = stormy_state(0, 1)
    state.surface_pressure[:], state.tracers.stack[:] = 1e5, 0.0
    state.temperature[:] = temperature(state.pressure())
    celsius = state.temperature - 273.15
    exponent = np.where(celsius > 0, 17.62 / (243.12 + celsius), 22.46 / (272.62 + celsius))
    vapour = 0.9 * 611.2 * np.exp(exponent * celsius)
    state.tracers["hus"] = np.where(state.pressure() > 2e4, 0.622 * vapour / state.pressure(), 0.0)
    state.columns.width[:] = 2e3
    return state


@pytest.mark.parametrize("step", [10, 200, 1800])
def test_water_and_energy_are_kept_and_nothing_is_negative(step):
    state = stormy_state(step, 600)
    run = Schemes(state, CloudCover, StormMicrophysics, step=step)

    def budgets():
        rain, snow, graupel = (column_mass(state, state.tracers[name]) for name in PRECIPITATION)
        water = column_water(state) + rain + snow + graupel
        return water, column_energy(state) - FUSION * (snow + graupel)

    for _ in range(4):
        water, energy = budgets()
        run.step()
        fallen, frozen = step * run.fields["pr"], step * run.fields["prsn"]
        np.testing.assert_allclose(budgets()[0] + fallen, water, rtol=1e-12)
        np.testing.assert_allclose(budgets()[1] - FUSION * frozen, energy, rtol=1e-14)
        assert state.tracers.stack.min() >= 0.0
        assert (fallen >= frozen).all()
        assert 120 < state.temperature.min() < state.temperature.max() < 350
    assert frozen.any()


def test_a_column_does_not_feel_its_neighbours_in_a_block():
    results = []
    for order in (np.arange(200), np.random.default_rng(0).permutation(200)):
        state = stormy_state(3, 200)
        state.tracers.stack[1:, ::3] = 0.0
        for field in (state.temperature, *state.tracers.stack):
            field[:] = field[order]
        for field in (state.surface_pressure, state.land_fraction, state.columns.width):
            field[:] = field[order]
        run = Schemes(state, CloudCover, StormMicrophysics, step=40)
        for _ in range(3):
            run.step()
        fields = (state.temperature, *state.tracers.stack, *run.fields.values())
        results.append([field[np.argsort(order)].tobytes() for field in fields])
    assert results[0] == results[1]


# The mean speeds that are observed at a gram in each cubic metre.
@pytest.mark.parametrize(
    ("name", "kelvin", "slowest", "fastest"),
    [("qrain", 285, 5.0, 8.0), ("qsnow", 268, 0.8, 1.8), ("qgraupel", 268, 2.0, 5.0)],
)
def test_each_species_falls_at_its_own_speed(name, kelvin, slowest, fastest):
    state = clear_column(lambda pressure: kelvin)
    state.tracers[name] = 8e-4 * (state.pressure() > 8e4)
    run = Schemes(state, StormMicrophysics, step=1)
    run.step()
    assert slowest < run.fields["pr"][0] / (8e-4 * run.air.density[0, -1]) < fastest


def test_snow_melts_on_its_way_down_and_wet_cloud_makes_graupel():
    state = clear_column(lambda pressure: standard_temperature(pressure) + 5.0)
    run, aloft = Schemes(state, StormMicrophysics, step=30), abs(state.pressure() - 5e4) < 6e3
    for _ in range(100):
        state.tracers["qsnow"][aloft] = 5e-4
        state.tracers["clw"][aloft] = 1e-3
        run.step()
    assert state.tracers["qgraupel"].max() > 1e-4
    assert run.fields["pr"][0] > 1e-4
    assert run.fields["prsn"][0] < 0.01 * run.fields["pr"][0]
