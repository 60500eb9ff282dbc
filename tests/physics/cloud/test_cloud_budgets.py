"""Cloud and convection on wild columns."""

import numpy as np
import pytest

from ccam.physics.climate.air import WATER
from ccam.physics.climate.moisture import FUSION
from ccam.physics.cloud.scheme import CloudCover, Microphysics
from ccam.physics.convection.scheme import Convection
from tests.columns import Schemes, column_energy, column_mass, column_water, wild_state


@pytest.mark.parametrize("step", [60, 3600])
@pytest.mark.parametrize(
    "kinds", [(CloudCover, Microphysics), (Convection,), (CloudCover, Convection, Microphysics)]
)
def test_water_energy_momentum_and_tracers_are_kept(kinds, step):
    state = wild_state(seed=step, count=1000)
    run = Schemes(state, *kinds, step=step)
    total, frozen = ("pr", "prsn") if Microphysics in kinds else ("prc", "prsnc")
    if Convection in kinds:
        run.fields["hfss"][:], run.fields["zmla"][:] = 100.0, 1000.0
        run.fields["previous_temperature"][:] = state.temperature - 1e-4 * step
    carried = (state.u, state.v, state.tracers["dust"])
    for _ in range(4):
        water, energy = column_water(state), column_energy(state)
        amounts = [column_mass(state, values) for values in carried]
        run.step()
        fallen, snow = step * run.fields[total], step * run.fields[frozen]
        np.testing.assert_allclose(column_water(state) + fallen, water, rtol=1e-12)
        np.testing.assert_allclose(column_energy(state) - FUSION * snow, energy, rtol=1e-14)
        for values, amount in zip(carried, amounts, strict=True):
            np.testing.assert_allclose(column_mass(state, values), amount, atol=1e-8)
        assert min(state.tracers[name].min() for name in (*WATER, "dust")) >= 0.0
        assert (snow >= 0).all()
        assert (fallen >= snow).all()
        assert all(np.isfinite(values).all() for values in run.fields.values())
        assert 120 < state.temperature.min() < state.temperature.max() < 350
    assert (fallen > 0).sum() > 20
    assert snow.any()
    if CloudCover in kinds:
        cover = run.fields["cloud_fraction"]
        assert 0.0 <= cover.min() < cover.max() <= 1.0
        assert not (run.fields["cloud_liquid"] + run.fields["cloud_ice"])[cover == 0].any()


@pytest.mark.parametrize("precision", ["float32", "float64"])
def test_a_column_does_not_feel_its_neighbours_in_a_block(precision):
    results = []
    for order in (np.arange(300), np.random.default_rng(0).permutation(300)):
        state = wild_state(seed=3, count=300, precision=precision)
        for field in (state.u, state.v, state.temperature, *state.tracers.stack):
            field[:] = field[order]
        for field in (state.surface_pressure, state.land_fraction, state.columns.width):
            field[:] = field[order]
        run = Schemes(state, CloudCover, Convection, Microphysics)
        run.fields["hfss"][:], run.fields["zmla"][:] = 100.0, 1000.0
        for _ in range(3):
            run.step()
        fields = (state.u, state.temperature, *state.tracers.stack, *run.fields.values())
        results.append([field[np.argsort(order)].tobytes() for field in fields])
    assert [n for n, (a, b) in enumerate(zip(*results, strict=True)) if a != b] == []
