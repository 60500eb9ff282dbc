import tracemalloc

import numpy as np
import pytest
from hosts import atmosphere, save
from scipy.special import eval_legendre
from support import mass, simulation, tiles

from ccam.constants import RADIUS
from ccam.grid import panels, sphere
from ccam.nudging.filter import LowPass
from ccam.nudging.relaxation import far_field_weights, level_weights


@pytest.fixture
def host(tmp_path):
    return save(atmosphere([0, 6, 12], moist=True), tmp_path / "host.nc")


def nudge(run, steps):
    """Apply the nudging alone."""
    for _ in range(steps):
        run.clock.tick()
        run.processes[-1].apply(run.state, run.clock)


def test_a_difference_decays_with_the_efolding_time(host):
    run = simulation(
        nudging__files=host,
        nudging__variables="temperature",
        nudging__efolding="3h",
        time__duration="3h",
    )
    target, wind = run.state.temperature.copy(), run.state.u.copy()
    run.state.temperature += 1
    nudge(run, 6)
    left = run.state.temperature - target
    assert left[:, :4] == pytest.approx(np.exp(-1), abs=0.01)
    assert left[:, -1] == pytest.approx(1)
    assert np.array_equal(run.state.u, wind)


def test_host_times_are_interpolated(host):
    run = simulation(nudging__files=host, nudging__efolding="1s", time__duration="9h")
    initial = run.state.u[:, 1].copy()
    nudge(run, 16)
    assert run.state.u[:, 1] == pytest.approx(initial * (1 + 8 / 24), abs=0.3)


def test_far_field_weights_are_the_papers():
    grid = tiles(16, 100, 30, 3.33)
    weights = far_field_weights(grid.grid, grid.position)
    panel, j, _ = panels.split(16, grid.cells)
    assert np.all(weights[panel == 1] == 0)
    assert np.all(weights[panel == 4] == 1)
    assert weights[panel == 0] == pytest.approx(
        np.maximum(1 - (j[panel == 0] + 0.5) / 8, 0), abs=1e-8
    )
    distance = sphere.angle_between(grid.position, sphere.to_vector(100, 30))
    for side in (2, 3, 5):
        order, first = np.argsort(distance[panel == side]), np.argsort(distance[panel == 0])
        assert weights[panel == side][order] == pytest.approx(weights[panel == 0][first], abs=1e-8)


def test_level_range_fades_in():
    sigma = np.array([0.005, 0.015, 0.5, 0.825, 0.9, 0.99])
    assert level_weights(sigma, (0.01, 0.85)) == pytest.approx([0, 0.5, 1, 0.5, 0, 0])
    assert np.all(level_weights(sigma, (0, 1)) == 1)


@pytest.mark.parametrize(("stretch", "length"), [(1, 3000e3), (2, 3000e3), (1, 6000e3)])
def test_the_filter_follows_its_documented_curve(stretch, length):
    grid = tiles(64, 135, -25, stretch)
    low_pass = LowPass(grid, length)
    for ratio in (8, 4, 2, 1.5, 1, 0.5):
        degree = max(1, round(2 * np.pi * RADIUS / (ratio * length)))
        wave = eval_legendre(degree, sphere.dot(grid.position, sphere.to_vector(140, -20)))
        filtered = low_pass.scalar(wave[:, None])[:, 0]
        wavelength = 2 * np.pi * RADIUS / np.sqrt(degree * (degree + 1))
        response = np.sqrt(grid.mean(filtered**2) / grid.mean(wave**2))
        curve = np.exp(-2.193 * (length / wavelength) ** 2)
        print(f"{wavelength / length:.2f} L: {response:.4f}, curve {curve:.4f}")
        assert response == pytest.approx(curve, abs=0.01)
    assert response < 0.01


def test_scale_selective_nudging_corrects_large_scales_and_keeps_small_ones(host):
    variables = '["wind", "temperature", "humidity", "pressure"]'
    run = simulation(
        grid__n=32,
        nudging__length_km=3000,
        nudging__files=host,
        nudging__method="scale-selective",
        nudging__variables=variables,
    )
    state = run.state
    target, pressure = state.temperature[:, 2].copy(), state.surface_pressure.copy()
    x, y, z = state.columns.position.T
    small = np.sin(30 * x) * np.sin(30 * y) * np.sin(30 * z)
    state.temperature[:, 2] += 3 * z + small
    state.surface_pressure += 500 * z
    air = mass(state)
    nudge(run, 2)
    assert np.std(state.temperature[:, 2] - target - small) < 0.08
    assert np.std(state.surface_pressure - pressure) < 20
    assert mass(state) == pytest.approx(air, rel=1e-14)
    assert state.tracers["hus"].min() >= 0


def test_memory_does_not_grow_with_the_host_record(tmp_path):
    for hour in range(60):
        save(
            atmosphere([0], spacing=10).assign_coords(time=atmosphere([hour], spacing=90).time),
            tmp_path / f"{hour}.nc",
        )
    run = simulation(
        nudging__files=tmp_path / "*.nc", time__duration="59h", time__step="1h", grid__n=16
    )
    tracemalloc.start()
    nudge(run, 9)
    early = tracemalloc.get_traced_memory()[0]
    nudge(run, 50)
    late = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert late - early < 5 * run.state.u.nbytes
