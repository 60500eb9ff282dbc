"""The whole conformal-cubic step."""

import numpy as np
import pytest
from netCDF4 import Dataset
from support import fields, finished, mass, rms, simulation

from ccam.atmosphere.state import State
from ccam.constants import DAY, GRAVITY, P0, R_DRY, RADIUS, ROTATION, VIRTUAL
from ccam.cores.cubic.core import CubicCore
from ccam.grid import sphere
from ccam.grid.latlon import LatLonGrid

JET = {"initial__case": "baroclinic-steady", "levels__family": "uniform", "levels__count": 13}
UNDAMPED = {
    f"dynamics__{key}": 0
    for key in ("diffusion", "sixth_order_diffusion", "sponge", "divergence_sponge")
}


def restarted(run, state=None):
    """Give a run a new core, after its state has been changed by hand."""
    run.state = state or run.state
    run.core = CubicCore(run.state.columns, run.state, run.clock.step, run.settings.dynamics)
    return run


def isothermal(temperature=260.0, tracers=(), **changes):
    run = simulation(**JET | changes)
    state = State.at_rest(run.state.columns, run.state.levels, "float64", tracers)
    state.temperature[:] = temperature
    return run, state


def test_the_jet_stays_steady_and_converges():
    states = [
        finished(**JET | {"levels__count": 40}, grid__n=n, time__duration="2d") for n in (12, 24)
    ]
    coarse, fine = (rms(state.columns, state.v) for state in states)
    assert fine < 0.03
    assert coarse / fine > 3


@pytest.mark.parametrize(
    "option",
    [
        {},
        {"grid__lon": 71, "grid__lat": 38, "grid__n": 25},
        {"dynamics__departure": "taylor", "dynamics__solver": "conjugate-gradients"},
        {"dynamics__interpolation": "cubic", "dynamics__limiter": "van-leer"},
        {"precision": "float32", "dynamics__limiter": "superbee"},
    ],
)
def test_the_wave_grows_at_the_right_time_and_place(data, option):
    wave = JET | {"initial__case": "baroclinic-wave", "grid__n": 24, "time__step": "1h"}
    state = finished(**wave | option, time__duration="7d")
    with Dataset(data / "reference/jw06_wave_reference.nc") as file:
        grid = LatLonGrid(np.array(file["lon"][:]), np.array(file["lat"][:]))
        truth = grid.interpolation(state.columns.position) @ np.ravel(file["ps"][7]) * 100 - P0
    assert rms(state.columns, state.surface_pressure - P0 - truth) < 0.65 * rms(
        state.columns, truth
    )


@pytest.mark.parametrize("terrain", ["none", "bounded", "bilinear"])
def test_an_isothermal_atmosphere_rests_over_a_steep_mountain(terrain):
    run, state = isothermal(
        grid__n=12,
        time__duration="1d",
        dynamics__terrain_interpolation=terrain,
    )
    state.surface_height[:] = 4000 * np.exp(
        -30 * ((state.columns.position - [1, 0, 0]) ** 2).sum(axis=1)
    )
    state.surface_pressure[:] = P0 * np.exp(-GRAVITY * state.surface_height / (R_DRY * 260))
    assert max(restarted(run, state).steps()) < 0.05


def test_virtual_temperature_drives_the_flow():
    run, state = isothermal(tracers=("hus",), **UNDAMPED)
    state.tracers["hus"] = 0.02 * state.columns.position[:, :1] ** 2
    unbalanced = state.temperature.copy()
    state.temperature /= 1 + VIRTUAL * state.tracers["hus"]
    assert max(restarted(run, state).steps()) < 1e-6

    run, state = isothermal(tracers=("hus",))
    state.tracers["hus"] = 0.02 * state.columns.position[:, :1] ** 2
    state.temperature[:] = unbalanced
    assert max(restarted(run, state).steps()) > 0.5


@pytest.mark.parametrize("lat", [90, 35.26, 0, -54.7])
def test_noise_decays_at_long_steps_however_the_grid_is_turned(lat):
    turned = {"grid__n": 12, "grid__lon": 45, "grid__lat": lat, "grid__stretch": 3}
    run, state = isothermal(290.0, **turned, time__step="1h", time__duration="20d")
    state.u[:] = np.random.default_rng(0).normal(0, 0.01, state.u.shape)
    winds = list(restarted(run, state).steps())
    assert winds[-1] < 0.8 * winds[len(winds) // 4]


def test_rigid_rotation_in_balance_crosses_the_vertices_quietly():
    run, state = isothermal(288.0, grid__n=24, grid__lat=45, time__duration="2d")
    cos = np.cos(np.radians(state.columns.lat))
    state.u[:] = 20 * cos[:, None]
    state.surface_pressure[:] = 93_000 * np.exp(
        (RADIUS * ROTATION * 20 + 200) * cos**2 / (R_DRY * 288)
    )
    restarted(run, state).run()
    assert abs(state.u - 20 * cos[:, None]).max() < 0.3
    assert abs(state.omega_over_p * state.pressure()).max() < 0.01


def test_mass_and_many_tracers_are_kept_over_real_terrain():
    bells = {
        f"tracers__t{i}": f"{{ radius_km = 4000, lon = {40 * i}, background = 0.1 }}"
        for i in range(7)
    }
    run = simulation(grid__n=12, grid__stretch=2, time__duration="2d", tracers__one="{}", **bells)
    state = run.state
    before = [mass(state, q) for q in (1.0, *state.tracers.values())]
    initial = state.tracers.stack.copy()
    run.run()
    assert [mass(state, q) for q in (1.0, *state.tracers.values())] == pytest.approx(
        before, rel=1e-13
    )
    for old, new in zip(initial, state.tracers.stack, strict=True):
        assert old.min() <= new.min() <= new.max() <= old.max()
    assert abs(state.tracers["t3"] - initial[-4]).max() > 0.1


def test_forcing_balances_whatever_the_step():
    """Drag against a steady push: section 10.2 leaves no splitting error in the dynamics' wind."""

    def turning(step):
        run, state = isothermal(
            grid__n=12, time__step=step, time__duration="2d", dynamics__sponge=0
        )
        push = np.cos(np.radians(state.columns.lat))[:, None] * (state.levels.b_full - 0.5)
        seen = []

        class Forcing:
            def apply(self, state, clock):
                seen[:] = [state.u.copy()]
                state.u += clock.step * (push - state.u) / (DAY / 8)
                state.v -= clock.step * state.v / (DAY / 8)

        run.processes = [Forcing()]
        restarted(run, state).run()
        return seen[0]

    short, long = turning("15min"), turning("90min")
    assert abs(long - short).max() < 0.03 * abs(short).max()


def test_diffusion_is_scale_selective_and_the_sponge_acts_only_aloft():
    run, state = isothermal(grid__n=24, levels__family="A1", levels__count=18)
    core, columns = restarted(run, state).core, state.columns
    smooth = sphere.dot(columns.position, np.array([0.6, 0.0, 0.8]))
    rough = (-1.0) ** (columns.cells % 24 + columns.cells // 24)

    def loss(pattern):
        core._flow.temperature[:, :18] = pattern[:, None]
        core._diffusion.apply(core._flow, state)
        return 1 - columns.mean(state.temperature * pattern[:, None]) / columns.mean(pattern**2)

    assert loss(rough)[9] > 1000 * loss(smooth)[9]
    assert loss(smooth)[0] > 10 * loss(smooth)[9]
    assert loss(smooth)[3] == pytest.approx(loss(smooth)[9])


@pytest.mark.parametrize("core", ["conformal-cubic", "ccm3", "csiro9"])
def test_the_cores_memory_and_the_state_are_all_that_a_step_needs(core):
    def memory(run):
        return {name: kept.values for name, kept in run.core.memory().items()}

    first, second = (
        simulation(core=core, grid__truncation="T10", time__duration="4h") for _ in range(2)
    )
    steps = first.steps()
    for _ in range(5):
        next(steps)
    second.clock.elapsed = first.clock.elapsed
    for saved, fresh in (
        (fields(first.state), fields(second.state)),
        (memory(first), memory(second)),
    ):
        for name, values in saved.items():
            fresh[name][...] = values
    list(steps)
    second.run()
    for name, values in fields(first.state).items():
        assert np.array_equal(values, fields(second.state)[name]), name


def test_the_first_step_is_second_order_in_its_winds():
    """The trial half step beats starting from the initial winds alone."""

    def one_hour(step, trial=True):
        run = simulation(
            grid__n=12, time__step=step, time__duration="1h", tracers__bell="{ radius_km = 9000 }"
        )
        if not trial:
            run.core._trial_half_step = lambda _, old: np.copyto(run.core._winds[2], old.wind)
        run.run()
        return run.state.tracers["bell"]

    truth = one_hour("3min")
    assert np.std(one_hour("1h") - truth) < 0.9 * np.std(one_hour("1h", trial=False) - truth)


def test_the_step_is_second_order_in_time():
    """Without extrapolation of the explicit terms, halving the step only halves the error."""

    def temperature(step):
        still = UNDAMPED | {"dynamics__off_centring": 0}
        run, state = isothermal(230.0, grid__n=24, time__step=step, time__duration="6h", **still)
        x, _, z = state.columns.position.T[..., None]
        state.u[:] = 0.1 * x * np.sqrt(1 - z**2) * np.cos(np.pi * state.levels.b_full)
        restarted(run, state).run()
        return state.temperature

    long, middle, short = map(temperature, ("40min", "20min", "10min"))
    assert np.std(long - middle) > 3.3 * np.std(middle - short)


def test_two_hour_steps_raise_no_chequerboard_at_the_poles():
    case = {"initial__case": "mountain-wave", "grid__n": 24, "levels__count": 10}
    state = finished(**case, time__step="2h", time__duration="30d")
    polar = (state.omega_over_p * state.pressure()).reshape(6, 24, 24, -1)[[1, 4]]
    assert np.diff(np.diff(polar, 2, axis=1), 2, axis=2).std() < 0.01


def test_a_very_cold_top_stays_at_rest_at_the_longest_step_for_the_spacing():
    case = {"initial__case": "mountain-rest", "planet__rotation": 0, "levels__family": "uniform"}
    run = simulation(**case, grid__n=16, levels__count=15, time__step="3h", time__duration="20d")
    run.state.u += np.random.default_rng(0).normal(0, 1e-3, run.state.u.shape)
    assert run.settings.dynamics.off_centring == 0.03  # more would damp mountain waves
    assert max(run.steps()) < 10


def test_zero_switches_off_every_kind_of_diffusion_that_is_not_asked_for():
    off = {f"dynamics__{key}": 0 for key in ("diffusion", "roughness_diffusion", "sponge")}
    chosen = simulation(**off, dynamics__divergence_sponge=5).settings.dynamics
    assert (chosen.sixth_order_diffusion, chosen.terrain_diffusion) == (0, 0)
    assert chosen.divergence_sponge == 5
    assert simulation(**off).settings.dynamics.divergence_sponge == 0
