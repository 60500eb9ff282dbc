"""The FFT, the Legendre transforms and derivatives of harmonics."""

import numpy as np
import pytest
from cores.spectral.helpers import (
    kept,
    noise,
    transform_of,
    wind_of,
)
from scipy.special import sph_harm_y

from ccam.constants import RADIUS
from ccam.cores.spectral import spectra
from ccam.cores.spectral.fourier import to_waves
from ccam.cores.spectral.transform import Transform
from ccam.grid.gaussian import GaussianGrid, Truncation
from ccam.parallel.bands import Bands
from ccam.parallel.world import World

SHAPES = [(21, 21, 21), (21, 21, 42), (12, 30, 30), (20, 18, 25), (9, 20, 27), (170, 170, 170)]


def curl_and_divergence(transform, wind):
    change, level = transform.coefficients(20), transform.coefficients(20)
    analysed = transform.analyse(wind / np.cos(np.radians(transform.bands.lat))[:, None])
    change[:, 0, [0, 4]], change[:, 1, [0, 4]] = analysed.real, analysed.imag
    spectra.add_forcing(transform.harmonics, 4, change, transform.coefficients(20), level)
    return (level[:, 0] + 1j * level[:, 1])[:, [0, 4]]


@pytest.mark.parametrize("shape", SHAPES)
def test_transforms_go_there_and_back(shape):
    transform = transform_of(*shape)
    given = noise(transform) * (transform.harmonics.degree > 0)[:, None]
    errors = (
        kept(transform, transform.analyse(transform.synthesise(given))) - given,
        curl_and_divergence(transform, wind_of(transform, *given.T)) - given,
    )
    print(shape, [abs(error).max() / abs(given).max() for error in errors])
    assert max(abs(error).max() for error in errors) < 1e-12 * abs(given).max()


@pytest.mark.parametrize("shape", SHAPES[:-1])
def test_products_have_no_aliasing(shape):
    coarse = transform_of(*shape)
    grid = GaussianGrid.of(Truncation(90, 90, 90))
    wider = GaussianGrid(grid.lon, grid.lat, Truncation(*shape), grid.weights)
    fine = Transform(Bands(wider, World.alone()), np.dtype(float))
    own, exact = (kept(t, t.analyse(t.synthesise(noise(t, 1)) ** 2)) for t in (coarse, fine))
    assert abs(own - exact).max() < 1e-12 * abs(exact).max()


@pytest.mark.parametrize("size", [5, 9, 13, 19, 21, 31, 42, 49])
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_the_fft_agrees_with_numpys(size, dtype):
    transform = transform_of(size, size, size, dtype=dtype)
    count = len(transform.bands.grid.lon)
    rows = np.random.default_rng(size).normal(size=(2 * count, 8)).astype(dtype)
    (fourier, _, _, waves), lanes = transform.latitudes(8), 32 // rows.itemsize
    to_waves(fourier, rows, 0, waves)
    own = (
        waves[:, 0].reshape(size + 1, -1, 2, 2, lanes).transpose(3, 2, 0, 1, 4).reshape(2, 2, -1, 8)
    )
    exact = np.fft.rfft(rows.reshape(2, count, 8), axis=1, norm="forward")[:, : size + 1]
    assert own[0] + 1j * own[1] == pytest.approx(exact, abs=4 * float(np.finfo(dtype).eps))


def test_the_usual_grids_and_harmonics():
    sizes = [
        (t.longitudes, t.latitudes)
        for t in (Truncation(42, 42, 42), Truncation(21, 21, 42), Truncation(63, 63, 63))
    ]
    assert sizes == [(128, 64), (64, 54), (192, 96)]
    transform = transform_of(21, 21, 21)
    bands = transform.bands
    one = 1.0 * ((transform.harmonics.degree == 13) & (transform.harmonics.order == 6))[:, None]
    exact = (
        2
        * np.sqrt(2 * np.pi)
        * sph_harm_y(13, 6, np.radians(90 - bands.lat), np.radians(bands.lon)).real
    )
    assert transform.synthesise(one)[:, 0] == pytest.approx(exact, abs=1e-12)
    assert bands.area[::64] * 64 == pytest.approx(
        2 * np.pi * RADIUS**2 * bands.grid.weights, rel=1e-12
    )
