"""Mountain drag against linear wave theory, and its budgets."""

import numpy as np
import pytest

from ccam.constants import CP_DRY, GRAVITY
from ccam.physics.drag.scheme import BackgroundWaves, MountainDrag
from tests.columns import Schemes, column_energy, column_mass, wild_state

TEMPERATURE = 250.0
FREQUENCY = GRAVITY / np.sqrt(CP_DRY * TEMPERATURE)
STEP = 60


def over_ridges(deviation, wind=20.0, slope=0.01, orientation=0.0, **settings):
    """One step of an isothermal westerly. Returns the run, and the stress through each top."""
    state = wild_state(count=1)
    state.temperature[:], state.u[:], state.v[:], state.tracers.stack[:] = TEMPERATURE, wind, 0, 0
    state.surface_pressure[:] = 1e5
    terrain = {"deviation": deviation, "slope": slope, "orientation": orientation, "anisotropy": 0}
    inputs = {"subgrid terrain": {name: np.full(1, value) for name, value in terrain.items()}}
    run = Schemes(state, MountainDrag, step=STEP, inputs=inputs, drag=settings)
    run.step()
    force = (wind - state.u[0]) * state.thickness()[0] / (GRAVITY * STEP)
    return run, np.cumsum(force) - force


def test_a_low_ridge_launches_the_flux_of_a_linear_wave():
    """Over h sin(k x), it is ρ k N U h²/2. The scheme's peaks make that so for G = 0.64."""
    amplitude, wavenumber = 30.0, 2 * np.pi / 50e3
    deviation = amplitude / np.sqrt(2)
    run, stress = over_ridges(deviation, slope=wavenumber * deviation, waves=0.64)
    linear = 0.5 * run.air.density[0, -1] * wavenumber * FREQUENCY * 20.0 * amplitude**2
    assert run.fields["mountain_wave_stress_east"][0] == pytest.approx(linear, rel=0.01)
    np.testing.assert_allclose(stress[5:], linear, rtol=0.01)  # Eliassen and Palm's theorem


def test_a_wave_grows_until_it_saturates_and_then_its_flux_falls_with_density():
    run, stress = over_ridges(deviation=120.0)
    pressure = run.air.interface_pressure[0, :-1]
    breaking = 1e5 * (FREQUENCY * 2.5 * 120.0 / 20.0) ** 2 / 0.5
    expected = stress[-1] * np.minimum(pressure / breaking, 1.0)
    assert 5 < (pressure < breaking).sum() < 15
    np.testing.assert_allclose(stress[3:], expected[3:], rtol=0.03)


def test_no_wave_passes_a_critical_level():
    wind = np.where(np.arange(32) < 12, -10.0, 20.0)
    _, stress = over_ridges(deviation=120.0, wind=wind)
    assert stress[-1] > 0.1
    assert not stress[:12].any()


def test_flow_is_blocked_below_the_height_that_it_can_climb():
    run, _ = over_ridges(deviation=600.0, wind=10.0, form=0.0, critical_height=0.5)
    blocked = 1500.0 - 0.5 * 10.0 / FREQUENCY
    np.testing.assert_array_equal(run.fields["drag_rate"][0] > 0, run.air.height[0] < blocked)


def test_stress_lies_across_the_ridges_and_flow_along_them_is_free():
    oblique, _ = over_ridges(deviation=100.0, orientation=np.pi / 6)
    east, north = (oblique.fields[f"mountain_wave_stress_{way}"][0] for way in ("east", "north"))
    assert np.arctan2(north, east) == pytest.approx(np.pi / 6)
    along, stress = over_ridges(deviation=600.0, orientation=np.pi / 2, form=0.0)
    assert not stress.any()
    assert not along.fields["drag_rate"].any()


def test_drag_fades_with_the_unresolved_terrain():
    runs = [over_ridges(deviation, slope=deviation / 1e4) for deviation in (80.0, 40.0, 0.0)]
    totals = np.array([(stress[-1], run.fields["drag_rate"][0, -1]) for run, stress in runs])
    np.testing.assert_allclose(totals, np.outer([1, 0.25, 0], totals[0]), rtol=0.02)


@pytest.mark.parametrize(("seed", "step"), [(0, 300), (1, 3600)])
def test_wild_columns_keep_their_energy_and_lose_the_reported_momentum(seed, step):
    state, random = wild_state(seed), np.random.default_rng(seed)
    highest = {"deviation": 1500, "slope": 0.1, "orientation": np.pi, "anisotropy": 1}
    terrain = {name: most * random.random(200) ** 2 for name, most in highest.items()}
    run = Schemes(state, MountainDrag, step=step, inputs={"subgrid terrain": terrain})
    energy, u, v, temperature = (
        column_energy(state),
        *np.copy([state.u, state.v, state.temperature]),
    )
    run.step()
    np.testing.assert_allclose(column_energy(state), energy, rtol=1e-14)
    for change, way in ((u - state.u, "east"), (v - state.v, "north")):
        stress = run.fields[f"mountain_wave_stress_{way}"]
        np.testing.assert_allclose(column_mass(state, change), step * stress, atol=1e-8)
        assert abs(stress).max() > 0.1
    assert (state.temperature >= temperature).all()
    assert 0 <= run.fields["drag_rate"].min() < run.fields["drag_rate"].max() < 1


def test_a_column_does_not_depend_on_the_others_in_its_block():
    results = []
    for others in (0.0, 1.0):
        state, random = wild_state(precision="float32"), np.random.default_rng(0)
        highest = {"deviation": 1500, "slope": 0.1, "orientation": np.pi, "anisotropy": 1}
        terrain = {name: most * random.random(200) ** 6 for name, most in highest.items()}
        terrain["deviation"][np.arange(200) % 20 > 0] *= others
        state.surface_pressure[1::2] *= 0.6 + 0.4 * others
        run = Schemes(state, MountainDrag, BackgroundWaves, inputs={"subgrid terrain": terrain})
        run.step()
        results.append(np.array([state.u, state.temperature, run.fields["drag_rate"]])[:, ::20])
    np.testing.assert_array_equal(*results)
