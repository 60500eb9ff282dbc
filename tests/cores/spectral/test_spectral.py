"""The transform, and the CCM3 and CSIRO-9 cores over it."""

import numba
import numpy as np
import pytest
from netCDF4 import Dataset
from scipy.special import sph_harm_y
from support import finished, mass, rms, simulation

from ccam.constants import CP_DRY, GRAVITY, P0, R_DRY, RADIUS, ROTATION
from ccam.cores.spectral import fields, spectra
from ccam.cores.spectral.column import advect, integrate_height
from ccam.cores.spectral.core import SpectralCore
from ccam.cores.spectral.fourier import to_waves
from ccam.cores.spectral.grid_space import Survey
from ccam.cores.spectral.transform import Transform
from ccam.cores.spectral.transport import Transport
from ccam.grid import sphere
from ccam.grid.gaussian import GaussianGrid, Truncation
from ccam.grid.latlon import LatLonGrid
from ccam.parallel.bands import Bands
from ccam.parallel.world import World

CORES = ["ccm3", "csiro9"]
SHAPES = [(21, 21, 21), (21, 21, 42), (12, 30, 30), (20, 18, 25), (9, 20, 27), (170, 170, 170)]
FRICTIONLESS = {"dynamics__k2": 0, "dynamics__k4": 0}


def transform_of(*shape, dtype=float):
    return Transform(Bands(GaussianGrid.of(Truncation(*shape)), World.alone()), np.dtype(dtype))


def kept(transform, coefficients):
    return transform.harmonics.kept[:, None] * coefficients


def noise(transform, count=2):
    order = transform.harmonics.order
    random = np.random.default_rng(0).normal(size=(2, len(order), count))
    return kept(transform, random[0] + 1j * random[1] * (order > 0)[:, None])


def wind_of(transform, vorticity, divergence):
    """Return the eastward and northward wind, through the core's own kernel."""
    level, outgoing = transform.coefficients(20), transform.coefficients(36)
    for slot, values in ((0, vorticity), (4, divergence)):
        level[:, :, slot] = np.c_[values.real, values.imag]
    spectra.for_the_grid(transform.harmonics, level, transform.coefficients(8), outgoing)
    parts = (outgoing[:, 0] + 1j * outgoing[:, 1])[:, [4 * fields.EAST, 4 * fields.NORTH]]
    return transform.synthesise(parts) / np.cos(np.radians(transform.bands.lat))[:, None]


def curl_and_divergence(transform, wind):
    change, level = transform.coefficients(20), transform.coefficients(20)
    analysed = transform.analyse(wind / np.cos(np.radians(transform.bands.lat))[:, None])
    change[:, 0, [0, 4]], change[:, 1, [0, 4]] = analysed.real, analysed.imag
    spectra.add_change(transform.harmonics, change, level[None])
    return (level[:, 0] + 1j * level[:, 1])[:, [0, 4]]


def spectral(core, truncation="T21", **changes):
    return simulation(core=core, grid__truncation=truncation, **changes)


def restarted(run):
    core = run.core
    run.core = SpectralCore(
        core._transform,
        run.settings.core == "csiro9",
        run.state,
        run.clock.step,
        run.settings.dynamics,
    )
    return run


def over_a_mountain(core, wind=20.0, **changes):
    """The DCMIP mountain wave: isothermal rigid rotation that meets a mountain."""
    run = spectral(core, initial__case="baroclinic-steady", **changes)
    state, columns = run.state, run.state.columns
    distance = RADIUS * sphere.angle_between(columns.position, sphere.to_vector(90, 30))
    state.surface_height[:] = run.core._transform.truncate(
        2000 * np.exp(-((distance / 1.5e6) ** 2))
    )
    cos = np.cos(np.radians(columns.lat))
    potential = (RADIUS * ROTATION * wind + wind**2 / 2) * cos**2 - GRAVITY * state.surface_height
    state.surface_pressure[:] = 93_000 * np.exp(potential / (R_DRY * 288))
    state.u[:], state.v[:], state.temperature[:] = wind * cos[:, None], 0, 288
    return restarted(run)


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
    waves, lanes = transform.waves(8), 32 // rows.itemsize
    to_waves(transform.fourier, rows, 0, waves)
    own = (
        waves[:, 0].reshape(size + 1, -1, 2, 2, lanes).transpose(3, 2, 0, 1, 4).reshape(2, 2, -1, 8)
    )
    exact = np.fft.rfft(rows.reshape(2, count, 8), axis=1, norm="forward")[:, : size + 1]
    assert own[0] + 1j * own[1] == pytest.approx(exact, abs=4 * float(np.finfo(dtype).eps))


@pytest.mark.parametrize("core", CORES)
def test_float32_follows_float64_and_keeps_mass(core):
    runs = [
        spectral(core, precision=bits, time__duration="1d", levels__count=10)
        for bits in ("float64", "float32")
    ]
    before = mass(runs[1].state)
    for run in runs:
        run.run()
    double, single = (run.state for run in runs)
    assert runs[1].core._weather.u.dtype == np.float32
    assert rms(double.columns, single.surface_pressure - double.surface_pressure) < 0.5
    assert mass(single) == pytest.approx(before, rel=1e-14)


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


@pytest.mark.parametrize("core", CORES)
def test_the_vertical_differences_conserve_energy_to_round_off(core):
    """(3.a.72) and E2 to E6 for conversion; (3.a.61) and E8 for advection."""
    run = spectral(core, levels__family="csiro9", levels__count=24)
    weather, layers, state = run.core._weather, run.core._grid.equations.layers, run.state
    ps, c = state.surface_pressure, int(state.surface_height.argmax()) - 2
    slope = weather.pressure_gradient[c] * (ps[c] if core == "ccm3" else P0)
    climb, thickness = weather.u[c] * slope[0] + weather.v[c] * slope[1], state.thickness()[c]
    if core == "ccm3":
        outflow = weather.divergence[c] * thickness + climb * layers.b_thickness
    else:
        outflow = weather.divergence[c] * P0 * layers.eta_thickness

    virtual, height, lifted = column_terms(layers, weather, state.tracers["hus"], c)
    kinetic = (
        outflow @ height - (R_DRY * virtual * layers.b * climb / state.pressure()[c]) @ thickness
    )
    internal = (R_DRY * virtual * weather.omega_over_p[c]) @ thickness
    assert kinetic == pytest.approx(-internal, rel=1e-12)
    stretching = np.diff(weather.descent[c], prepend=0)
    assert stretching + outflow == pytest.approx(layers.b_thickness * outflow.sum(), abs=1e-13)
    assert weather.u[c] @ lifted == pytest.approx(0.5 * weather.u[c] ** 2 @ stretching, rel=1e-12)


@numba.njit
def column_terms(layers, weather, humidity, c):
    rows = np.zeros((3, len(layers.a)))
    integrate_height(layers, weather, humidity, c, 0.0, rows)
    advect(weather.descent[c], weather.u[c], rows[2])
    return rows


def energy(state):
    column = (CP_DRY * state.temperature + 0.5 * (state.u**2 + state.v**2)) * state.thickness()
    return state.columns.integral(
        column.sum(axis=1) + GRAVITY * state.surface_height * state.surface_pressure
    )


@pytest.mark.parametrize("core", CORES)
@pytest.mark.parametrize("family", ["A1", "csiro9"])
def test_energy_drift_falls_with_the_time_step(core, family):
    drifts = []
    for step in ("30min", "15min", "450s"):
        run = over_a_mountain(
            core,
            levels__family=family,
            levels__count=9,
            time__step=step,
            time__duration="2d",
            **FRICTIONLESS,
        )
        before = energy(run.state)
        run.run()
        drifts.append(abs(energy(run.state) / before - 1))
    print(core, family, drifts)
    assert drifts[0] > drifts[1] > drifts[2]
    assert drifts[0] > 2 * drifts[2]


def test_csiro9_keeps_mass_with_no_fixer():
    run = spectral("csiro9", "R21", levels__family="csiro9", levels__count=9, time__duration="2d")
    before = mass(run.state)
    run.run()
    assert (mass(run.state), run.core.mass_correction) == (pytest.approx(before, rel=1e-14), 0)


@pytest.mark.parametrize("core", CORES)
def test_water_dry_air_and_tracers_are_kept_with_physics(core):
    run = spectral(
        core,
        physics__suite="regional",
        levels__family="ccm3",
        time__duration="1d",
        tracers__one="{}",
        tracers__bell="{ radius_km = 5000, lat = 80 }",
    )
    state = run.state
    before = [mass(state, q) for q in (1 - state.tracers["hus"], state.tracers["bell"])]
    run.run()
    assert [
        mass(state, q) for q in (1 - state.tracers["hus"], state.tracers["bell"])
    ] == pytest.approx(before, rel=1e-13)
    assert state.tracers.stack.min() >= 0
    assert state.tracers["one"] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("core", CORES)
def test_the_wave_matches_the_reference(data, core):
    wave = {"initial__case": "baroclinic-wave", "levels__family": "uniform", "levels__count": 13}
    state = finished(core=core, grid__truncation="T31", **wave, time__duration="7d", dynamics__k2=0)
    with Dataset(data / "reference/jw06_wave_reference.nc") as file:
        grid = LatLonGrid(np.array(file["lon"][:]), np.array(file["lat"][:]))
        truth = grid.interpolation(state.columns.position) @ np.ravel(file["ps"][7]) * 100 - P0
    assert rms(state.columns, state.surface_pressure - P0 - truth) < 0.6 * rms(state.columns, truth)


def test_the_two_cores_agree_over_a_mountain():
    runs = [over_a_mountain(core, levels__family="ccm3", time__duration="3d") for core in CORES]
    for run in runs:
        run.run()
    first, second = (run.state for run in runs)
    assert rms(first.columns, first.v - second.v) < 0.1 * rms(first.columns, first.v)


@pytest.mark.parametrize("core", CORES)
def test_rigid_rotation_is_steady_under_diffusion(core):
    run = spectral(core, initial__case="baroclinic-steady", time__duration="2d", dynamics__k4=1e18)
    state, cos = run.state, np.cos(np.radians(run.state.columns.lat))
    state.surface_height[:] = -(RADIUS * ROTATION * 20 + 200) * (1 - cos**2) / GRAVITY
    state.u[:], state.temperature[:] = 20 * cos[:, None], 260
    restarted(run).run()
    assert abs(state.u - 20 * cos[:, None]).max() < 1e-8


def test_diffusion_limiter_and_divergence_damping_have_their_rates():
    run = spectral(
        "ccm3",
        "T42",
        levels__family="ccm3",
        dynamics__divergence_damping="2d",
        dynamics__limited_levels=5,
    )
    transform, speeds = run.core._transform, np.where(np.arange(20) >= 4, 150.0, 0.0)
    degree, level = transform.harmonics.degree, 1 + transform.coefficients(68)
    run.core._diffusion.apply(level, 2400, 86_400, Survey(speeds, np.zeros(20)), run.core._lost)
    vorticity, divergence, temperature = np.split(level[:, 0, :60], 3, axis=1)
    squared, at = 40 * 41 / RADIUS**2, np.flatnonzero(degree == 40)[0]
    rates = [
        1e6 * squared,
        5e5 * squared,
        2.5e5 * squared,
        1e16 * squared**2,
        1e19 * squared**2,
        1e16 * squared**2,
    ]
    assert temperature[at, :6] == pytest.approx(1 / (1 + 2400 * np.array(rates)))
    assert temperature[degree == 35, 4] == pytest.approx(temperature[degree == 35, 5])
    assert np.all(vorticity[degree == 1] == 1)
    assert divergence == pytest.approx(vorticity / 2)


def test_frictional_heating_returns_the_energy_that_diffusion_takes():
    run = spectral(
        "ccm3",
        initial__case="baroclinic-steady",
        dynamics__k4=1e18,
        time__duration="1d",
        time__step="5min",
    )
    state = run.state

    def kinetic():
        return mass(state, 0.5 * (state.u**2 + state.v**2))

    # A barotropic jumble over a flat, isothermal globe, so that little else changes the energy.
    transform = run.core._transform
    eddies = 1e-6 * noise(transform, 1)[:, 0] * (transform.harmonics.degree > 14)
    state.u[:], state.v[:] = wind_of(transform, eddies, 0 * eddies).T[..., None]
    state.surface_height[:], state.temperature[:] = 0, 260
    before, moving = energy(restarted(run).state), kinetic()
    run.run()
    assert kinetic() < 0.3 * moving
    assert abs(energy(state) - before) < 0.3 * moving


@pytest.mark.parametrize("core", CORES)
def test_diffusion_spares_the_temperature_that_follows_a_mountain(core):
    def temperature(k4, corrected=True):
        run = over_a_mountain(
            core, wind=0.0, levels__count=12, dynamics__k4=k4, time__duration="12h"
        )
        state = run.state
        state.surface_pressure[:] = P0 * (1 - 0.0065 * state.surface_height / 288) ** (1 / 0.19)
        state.temperature[:] = 288 * (state.pressure() / P0) ** 0.19
        restarted(run)
        if not corrected:
            grid, analyse = run.core._grid, run.core._grid.analyse_forces

            def blind_to_the_imprint(*arguments):
                survey = analyse(*arguments)
                grid._imprint[:] = survey.imprint[:] = 0
                return survey

            grid.analyse_forces = blind_to_the_imprint
        run.run()
        return state.temperature[:, 4:]

    undiffused = temperature(0)
    corrected, plain = (abs(temperature(1e17, on) - undiffused).max() for on in (True, False))
    assert corrected < 0.5 * plain


def across_the_poles(size, shape):
    """Turn the globe once about an axis in the equator, with no fixer."""
    run = spectral("ccm3", f"T{size}", initial__case="baroclinic-steady", levels__count=4)
    bands, still = run.state.columns, run.core._weather
    velocity = RADIUS * np.cross([1.0, 0, 0], bands.position)
    east, north = (
        np.repeat(sphere.dot(velocity, axis)[:, None], 4, 1)
        for axis in sphere.east_north(bands.lon, bands.lat)
    )
    weather = still._replace(u=east, v=north, descent=0 * still.descent)
    tracer = initial = np.repeat(shape(bands.position)[None, :, None], 4, 2)
    transport = Transport(bands, run.state.levels, 1, np.dtype(float))
    for _ in range(4 * size):
        tracer = transport.advect(tracer, weather, weather, 2 * np.pi / (4 * size)).copy()
        assert initial.min() <= tracer.min() <= tracer.max() <= initial.max()
    return rms(bands, (tracer - initial)[0]) / rms(bands, initial[0])


def test_transport_crosses_the_poles_with_no_new_extremes():
    coarse, fine = (
        across_the_poles(size, lambda r: np.exp(5 * (r[:, 1] - 1))) for size in (21, 42)
    )
    assert fine < min(0.01, coarse / 3.5)
    assert across_the_poles(21, lambda r: 1.0 * (r[:, 1] > 0.8)) < 0.4


def test_vertical_transport_follows_the_flow():
    run = spectral("ccm3", "T5", initial__case="baroclinic-steady", levels__count=40)
    weather, layers = run.core._weather, run.state.levels
    descent = 0 * weather.descent + (P0 * layers.eta_half * (1 - layers.eta_half))[1:]
    transport = Transport(run.state.columns, layers, 5, np.dtype(float))
    weather = weather._replace(u=0 * weather.u, v=0 * weather.v, descent=descent)
    tracer = np.tile(np.tanh(6 * layers.eta - 2), (5, run.state.columns.size, 1))
    for _ in range(20):
        tracer = transport.advect(tracer, weather, weather, 0.05).copy()
    assert abs(tracer - np.tanh(6 / (1 + (1 / layers.eta - 1) * np.e) - 2)).max() < 0.005
