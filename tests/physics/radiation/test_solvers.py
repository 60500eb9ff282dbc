"""The optics and solvers, against exact solutions and other models."""

from functools import partial

import numpy as np
import pytest
from scipy.linalg import expm

from ccam.atmosphere.thermodynamics import standard_temperature
from ccam.kernels.compiler import kernel
from ccam.kernels.intrinsics import load, store
from ccam.physics.climate.moisture import STEFAN_BOLTZMANN
from ccam.physics.radiation import offline
from ccam.physics.radiation.cloud_optics import crystal_radius, droplet_radius
from ccam.physics.radiation.overlap import find_overlap
from ccam.physics.radiation.profiles import Clouds
from ccam.physics.radiation.two_stream import two_stream
from validation import radiation


@pytest.mark.parametrize("check", [radiation.line_by_line, radiation.forcing, radiation.cloudy])
def test_fluxes_are_near_those_of_reference_models(data, check):
    scores = check(data / "physics" / "radiation")
    assert not {name: error for name, (error, bound) in scores.items() if not abs(error) <= bound}


@kernel
def solve_layers(depths, cos_zenith, result):
    layer = two_stream(load(depths, (0, 0)), load(depths, (1, 0)), load(depths, (2, 0)), cos_zenith)
    for i in range(5):
        store(result, (i, 0), layer[i])


def exact_layer(depth, albedo, asymmetry, mu):
    """Integrate the equations for the upward, downward and direct fluxes."""
    g1, g2 = (8 - albedo * (5 + 3 * asymmetry)) / 4, 3 * albedo * (1 - asymmetry) / 4
    g3 = (2 - 3 * mu * asymmetry) / 4
    rates = [[g1, -g2, -albedo * g3 / mu], [g2, -g1, albedo * (1 - g3) / mu], [0, 0, -1 / mu]]
    across = expm(depth * np.array(rates))
    up = -across[0, 1:] / across[0, 0]  # so that nothing enters from below
    down = across[1, 0] * up + across[1, 1:]
    return up[0], down[0], up[1], down[1], across[2, 2]


@pytest.mark.parametrize("mu", [0.05, 0.5, 1.0, 1 / np.sqrt(1.75)])  # the last makes kμ = 1
def test_a_layer_solves_the_two_stream_equations(mu):
    depth = np.array([1e-6, 1e-3, 0.3, 1.0, 1.0, 5.0, 60.0, 60.0])
    albedo = np.array([0.9, 1.0, 0.1, 0.5, 0.0, 0.95, 1.0, 0.999])
    asymmetry = np.array([0.4, 0.0, 0.3, 0.0, 0.0, 0.45, 0.46, 0.46])
    depths, result = np.cumprod([depth, albedo, asymmetry], axis=0), np.zeros((5, 8), np.float32)
    solve_layers(depths.astype(np.float32), mu, result)
    exact = [exact_layer(*layer, mu) for layer in zip(depth, albedo, asymmetry, strict=True)]
    np.testing.assert_allclose(result.T, exact, rtol=5e-3, atol=1e-12)


def isothermal(columns=1):
    pressure = np.tile(np.linspace(0, 1e5, 11), (columns, 1))
    return offline.profiles(pressure, 0 * pressure + 280, {"h2o": 3e-3, "co2": 4e-4, "o3": 3e-7})


def slab(fractions, path=0.01):
    """Cloud in every layer at maximum overlap, so that no light passes between the regions."""
    clouds = Clouds.none((len(fractions), 10))
    clouds.fraction[:] = np.array(fractions)[:, None]
    clouds.overlap[:], clouds.liquid_path[:], clouds.liquid_radius[:] = 1, path, 1e-5
    return clouds


def test_tabulated_gases_give_the_fluxes_of_the_whole_interpolation():
    random = np.random.default_rng(0)
    pressure = random.uniform(6e4, 1.04e5, (60, 1)) * np.linspace(0.0, 1.0, 33) ** 2
    middle = 0.5 * (pressure[:, 1:] + pressure[:, :-1])
    temperature = standard_temperature(pressure + 100.0) + random.uniform(-30, 15, (60, 1))
    gases = {
        "h2o": 3e-6 + 10 ** random.uniform(-3.5, -1.5, (60, 1)) * (middle / 1e5) ** 3.5,
        "o3": random.uniform(0.5, 2, (60, 1)) * np.minimum(3e-3 / middle, 6e-6),
        "co2": 9e-4,
        "ch4": 2e-6,
    }
    (long, short), air = radiation.tables(), offline.profiles(pressure, temperature, gases)
    for solve in (
        partial(offline.longwave_fluxes, long, air, temperature[:, -1]),
        partial(offline.shortwave_fluxes, short, air, 1361, 0.6, 0.2),
    ):
        whole, tabulated = solve(), solve(tabulated=True)
        np.testing.assert_allclose(tabulated.up, whole.up, atol=0.6)
        np.testing.assert_allclose(tabulated.down, whole.down, atol=0.6)


def test_opaque_cloud_in_the_troposphere_is_a_black_body():
    fluxes = offline.longwave_fluxes(radiation.tables()[0], isothermal(), 280, 0.9, slab([1], 5))
    for flux in (fluxes.up[0, 2:], fluxes.down[0, 2:]):
        np.testing.assert_allclose(flux, STEFAN_BOLTZMANN * 280**4, atol=0.5)


def test_broken_cloud_is_the_mean_of_clear_and_overcast():
    (long, short), air, clouds = radiation.tables(), isothermal(3), slab([0, 1, 0.3])
    emitted = offline.longwave_fluxes(long, air, 300, 1, clouds)
    reflected = offline.shortwave_fluxes(short, air, 1361, 0.6, 0.3, clouds)
    for clear, overcast, broken in (emitted.up, emitted.down, reflected.up, reflected.down):
        assert abs(overcast - clear).max() > 20
        np.testing.assert_allclose(broken, 0.7 * clear + 0.3 * overcast, rtol=1e-5)


@pytest.mark.parametrize(
    ("fractions", "overlap", "cover"),
    [
        ([0.2, 0.5, 0.3], 1.0, 0.5),
        ([0.2, 0.5, 0.3], 0.0, 0.72),
        ([0.5, 0.0, 0.5], 1.0, 0.75),
        ([0.5, 0.5, 0.0], 0.5, 0.625),
        ([0.1, 1.0, 0.1], 0.3, 1.0),
    ],
)
def test_total_cover(fractions, overlap, cover):
    clouds = Clouds.none((1, 3))
    clouds.fraction[:], clouds.overlap[:] = fractions, overlap
    assert find_overlap(clouds, 0, np.zeros((2, 2, 3), np.float32)) == pytest.approx(cover)


def test_particles_have_their_usual_sizes():
    droplet, crystal = kernel(droplet_radius.py_func), kernel(crystal_radius.py_func)
    assert 9e-6 < droplet(3e-4, 1e8) < 11e-6
    assert 15e-6 < crystal(2e-6, 205.0) < 25e-6
    assert 50e-6 < crystal(5e-5, 250.0) < 90e-6
