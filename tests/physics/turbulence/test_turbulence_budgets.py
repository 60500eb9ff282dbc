"""Turbulence keeps water, energy, momentum and tracers, whatever the weather and the step."""

import numpy as np
import pytest

from ccam.physics.climate.moisture import VAPORISATION
from ccam.physics.turbulence.scheme import Turbulence
from tests.columns import Schemes, column_energy, column_mass, column_water, wild_state


def wild_run(seed, step, count=200, precision="float64"):
    state, random = wild_state(seed, count, precision), np.random.default_rng(seed)
    run = Schemes(state, Turbulence, step=step)
    exchange = 10 ** random.uniform(-4, -1, count)
    fields = run.fields
    fields["surface_drag"][:], fields["friction_velocity"][:] = exchange, 10 * exchange
    fields["heat_flux"][:] = exchange * random.uniform(-8e3, 8e3, count)
    fields["vapour_flux"][:] = exchange * random.uniform(-2e-3, 5e-3, count)
    fields["heat_flux_by_energy"][:] = fields["vapour_flux_by_water"][:] = -0.6 * exchange
    fields["heat_flux_by_water"][:] = 0.3 * exchange * VAPORISATION
    fields["vapour_flux_by_energy"][:] = 0.3 * exchange / VAPORISATION
    is_cloudy = run.air.liquid + run.air.ice > 0
    fields["cloud_fraction"][:] = is_cloudy * random.random(state.u.shape)
    fields["drag_rate"][::2, -8:] = 10 ** random.uniform(-6, -2, (count // 2, 8))
    return state, run


@pytest.mark.parametrize(("seed", "step"), [(0, 60), (1, 1200), (2, 3600)])
def test_columns_gain_only_what_the_surface_gives(seed, step):
    state, run = wild_run(seed, step)
    fields = run.fields
    for _ in range(5):
        water, energy, dust = (
            column_water(state),
            column_energy(state),
            state.tracers["dust"].copy(),
        )
        winds = state.u.copy(), state.v.copy()
        run.step()
        evaporated = step * fields["evspsbl"]
        np.testing.assert_allclose(column_water(state), water + evaporated, rtol=1e-12, atol=1e-13)
        gain = step * fields["hfss"] + VAPORISATION * evaporated
        np.testing.assert_allclose(column_energy(state), energy + gain, rtol=1e-13)
        for old, new, stress in zip(winds, (state.u, state.v), ("tauu", "tauv"), strict=True):
            lost = step * (fields[stress] + column_mass(state, fields["drag_rate"] * new))
            np.testing.assert_allclose(column_mass(state, old - new), lost, atol=1e-7)
        mixed = state.tracers["dust"]
        np.testing.assert_allclose(column_mass(state, mixed), column_mass(state, dust), rtol=1e-12)
        assert (mixed.max(axis=1) <= dust.max(axis=1) + 1e-12).all()
        assert state.tracers.stack.min() >= 0
        for name in ("tke", "momentum_diffusivity", "heat_diffusivity", "zmla"):
            assert 0 <= fields[name].min() <= fields[name].max() < 1e5, name


def test_the_fluxes_are_those_that_the_surface_will_recover():
    state, run = wild_run(3, 3600)
    run.step()
    fields, is_moist = run.fields, state.tracers["hus"][:, -1] > 1e-12
    assert is_moist.sum() > 100
    for result, flux in (("hfss", "heat_flux"), ("evspsbl", "vapour_flux")):
        expected = fields[flux] + fields[f"{flux}_by_energy"] * fields["energy_change"]
        expected += fields[f"{flux}_by_water"] * fields["water_change"]
        np.testing.assert_allclose(fields[result][is_moist], expected[is_moist], rtol=1e-8)


def test_float32_keeps_water_and_energy_to_its_own_round_off():
    state, run = wild_run(5, 1800, precision="float32")
    for _ in range(3):
        water, energy = column_water(state), column_energy(state)
        run.step()
        evaporated = 1800 * run.fields["evspsbl"]
        np.testing.assert_allclose(column_water(state), water + evaporated, rtol=1e-6, atol=1e-7)
        gain = 1800 * run.fields["hfss"] + VAPORISATION * evaporated
        np.testing.assert_allclose(column_energy(state), energy + gain, rtol=6e-8)


@pytest.mark.parametrize("precision", ["float32", "float64"])
def test_a_column_does_not_depend_on_the_others_in_its_block(precision):
    (state, run), (other, changed) = (wild_run(4, 1800, precision=precision) for _ in range(2))
    other.temperature[::2, 5:] += np.linspace(0, 40, other.u.shape[1] - 5)
    changed.fields["heat_flux"][::2] += 300
    for _ in range(3):
        run.step()
        changed.step()
    np.testing.assert_array_equal(state.temperature[1::2], other.temperature[1::2])
    np.testing.assert_array_equal(run.fields["zmla"][1::2], changed.fields["zmla"][1::2])
