"""The parts of the conformal-cubic core, each against its own exact answer."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import spsolve
from support import geometry_of, rms, tiles

from ccam.constants import RADIUS
from ccam.cores.cubic.differences import Lines, Staggered, find_divergence, sharpen
from ccam.cores.cubic.geometry import on_four_faces
from ccam.cores.cubic.implicit import SOLVERS
from ccam.cores.cubic.modes import vertical_modes
from ccam.cores.cubic.response import find_response
from ccam.cores.cubic.staggering import Staggering
from ccam.cores.cubic.vertical import Vertical
from ccam.cores.cubic.vertical_advection import LIMITERS, PLAN_ROWS, Interfaces, advect_column
from ccam.cores.fixers import Fixers
from ccam.errors import BlowUpError
from ccam.grid import panels, sphere
from ccam.grid.levels import sigma_levels
from ccam.kernels.arrays import with_padding


@given(st.integers(8, 70), st.integers(1, 4))
def test_staggering_solves_equation_69_and_is_reversible(n, parts):
    grid = tiles(n, parts=parts)
    staggering = Staggering(grid)
    centres = np.random.default_rng(n).normal(size=(2, grid.size, 4))
    faces, back = np.empty_like(centres), np.empty_like(centres)
    staggering.stagger(centres, faces)
    staggering.unstagger(faces, back)
    assert abs(back - centres).max() < 1e-14

    for line in (panels.X, panels.Y):
        steps = (panels.step(n, grid.cells, line, by) for by in (-1, 0, 1))
        behind, here, ahead = ((lines, grid.row(cells)) for cells, lines in steps)
        left = 5 * faces[behind] + 10 * faces[here] + faces[ahead]
        assert abs(left - (centres[behind] + 10 * centres[here] + 5 * centres[ahead])).max() < 1e-13


def operator_errors(n):
    """Return the errors in the gradient of z³, and in the divergence of a rigid rotation."""
    grid = tiles(n, 71, 38)
    geometry, lines, staggering = geometry_of(grid), Lines.of(grid), Staggering(grid)
    field, work = grid.position[:, 2] ** 3, np.empty((2, grid.size, 4))
    across = with_padding((field[grid.neighbours[:, :2].T] - field)[..., None], float)
    staggering.unstagger(np.ascontiguousarray(sharpen(lines, across)), work)
    northward = 3 * np.sin(np.radians(grid.lat)) ** 2 * np.cos(np.radians(grid.lat))
    gradient = RADIUS * (geometry.from_covariant @ work.swapaxes(0, 1))[..., 0] - np.outer(
        northward, [0, 1]
    )

    wind = geometry.to_covariant @ np.outer(np.cos(np.radians(grid.lat)), [1, 0])[..., None]
    staggering.stagger(with_padding(wind.swapaxes(0, 1), float), work)
    scale = on_four_faces(geometry, geometry.aspect) / geometry.area[:, None]
    divergence = diverge(Staggered(lines, scale, 0 * scale, work.reshape(-1, 4)))
    return sphere.length(np.c_[gradient, 0 * field]), abs(divergence[:, 0]) * grid.width


@numba.njit
def diverge(staggered):
    result = np.empty((len(staggered.scale), 4))
    for c in range(len(result)):
        find_divergence(staggered, c, result[c], np.empty(4))
    return result


def test_differences_are_high_order_and_stay_accurate_at_vertices():
    (coarse, _), (fine, outflow) = operator_errors(24), operator_errors(48)
    assert np.median(coarse) / np.median(fine) > 12
    assert fine.max() < 1e-3
    assert outflow.max() < 0.01
    assert np.median(outflow) < 1e-5


def test_gravity_wave_speeds_are_the_published_ones():
    vertical = Vertical.of(sigma_levels("A1", 18), "linear")
    speeds = np.sqrt(vertical_modes(vertical, 300.0).speed_squared)
    assert speeds[[0, 1, 2, 3, -1]] == pytest.approx(
        [343.8, 216.0, 134.9, 87.9, 0.60], rel=4e-4, abs=0.05
    )


@numba.njit
def advect(interfaces, eta_dot, seconds, fields):
    plan = np.zeros((PLAN_ROWS, fields.shape[1]))
    advect_column(interfaces, eta_dot, seconds, fields[:1], fields[1:], plan)


def advected(levels, limiter, eta_dot, seconds, profile, steps=1, is_temperature=False):
    fields = with_padding(np.tile(np.r_[profile, np.zeros(4)], (2, 1)), float)
    interfaces = Interfaces.of(Vertical.of(levels), limiter, np.dtype(float))
    for _ in range(steps):
        advect(interfaces, with_padding(eta_dot[1:], float), seconds / steps, fields)
    return fields[int(is_temperature), : levels.count]


def test_air_that_rises_and_sinks_again_keeps_its_lapse_rate_down_to_the_ground():
    levels = sigma_levels("uniform", 10)
    start, eta_dot = 288.0 * levels.b_full**0.19, np.r_[np.zeros(6), np.full(4, 1e-3), 0.0]
    there = advected(levels, "mc", -eta_dot, 1.0, start, is_temperature=True)
    back = advected(levels, "mc", eta_dot, 1.0, there, is_temperature=True)
    assert abs(back - start)[-2:].max() < 0.05 * abs(there - start)[-2:].max()


@pytest.mark.parametrize("limiter", LIMITERS)
def test_vertical_advection_converges(limiter):
    def error(count):
        levels = sigma_levels("A1", count)
        sigma, half = levels.b_full, levels.b_half
        origin = 1 / (1 + (1 / sigma - 1) * np.e)  # the logistic flow, one unit of time earlier
        moved = advected(
            levels, limiter, half * (1 - half), 1.0, np.tanh(6 * sigma - 2), 20 * count
        )
        return abs(moved - np.tanh(6 * origin - 2)) @ np.diff(half)

    assert error(40) / error(80) > 3.3


@given(st.sampled_from(LIMITERS), st.integers(0, 1000), st.floats(0.01, 20))
def test_vertical_advection_makes_no_new_extremes_at_any_courant_number(limiter, seed, seconds):
    random = np.random.default_rng(seed)
    eta_dot, profile = np.r_[0, random.normal(0, 0.05, 17), 0], random.random(18).round()
    moved = advected(sigma_levels("A1", 18), limiter, eta_dot, seconds, profile)
    assert moved.min() > -1e-14
    assert moved.max() < 1 + 1e-14
    level = advected(sigma_levels("A1", 18), limiter, eta_dot, seconds, np.full(18, 0.3))
    assert np.all(level == 0.3)


def test_limiters_rank_from_smooth_to_sharp():
    levels, step = sigma_levels("uniform", 60), 1.0 * (np.arange(60) < 15)
    moved = {
        name: advected(levels, name, np.r_[0, np.ones(59), 0], 0.4, step, 100) for name in LIMITERS
    }
    smear = {name: (profile * (1 - profile)).sum() for name, profile in moved.items()}
    assert smear["superbee"] < smear["mc"] < smear["van-leer"]


def helmholtz_problem(solver, stretch, tolerance=1e-9):
    grid = tiles(15, 30, 10, stretch)
    coupling = find_response(grid, geometry_of(grid), np.full(grid.size, 1000.0)).coupling
    stiffness = 1000.0 * np.array([340.0, 100.0, 10.0, 0.0]) ** 2
    right_side = np.random.default_rng(1).normal(size=(grid.size, 4)) + grid.position[:, :1]
    return (
        grid,
        coupling,
        stiffness,
        right_side,
        SOLVERS[solver](grid, coupling, stiffness, tolerance),
    )


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("stretch", [1, 20])
def test_helmholtz_solvers_agree_with_a_direct_solve(solver, stretch):
    grid, coupling, stiffness, right_side, equations = helmholtz_problem(solver, stretch)
    equations.right_side[0] = right_side
    equations.solve()
    solution = equations.solution[0]
    links = csr_array((coupling.ravel(), grid.neighbours.ravel(), 4 * np.arange(grid.size + 1)))
    for mode, stiff in enumerate(stiffness):
        matrix = diags_array(1 + stiff * coupling.sum(axis=1)) - stiff * links
        assert rms(grid, solution[:, mode] - spsolve(matrix.tocsc(), right_side[:, mode])) < 1e-7


@pytest.mark.parametrize("stretch", [1, 5, 30])
def test_over_relaxation_finds_a_factor_near_the_best(stretch):
    *_, right_side, equations = helmholtz_problem("sor", stretch)

    def digits_gained(factor):
        equations.acceleration[0], error = factor, equations.solution[0]
        error[:] = right_side
        for _ in range(20):
            equations.take_round(1, np.zeros((1, 2, 4)))
        return -np.log10(np.linalg.norm(error[:, 0]) / np.linalg.norm(right_side[:, 0]))

    found = digits_gained(equations.acceleration[0])
    assert found > 0.9 * max(map(digits_gained, np.linspace(1, 1.98, 50)))


def test_a_solve_that_does_not_converge_is_reported():
    *_, right_side, equations = helmholtz_problem("sor", 20)
    equations.right_side[0], equations.acceleration[:] = right_side, 1.99999
    with pytest.raises(BlowUpError, match="did not converge"):
        equations.solve()


@given(st.integers(0, 1000), st.sampled_from([-3.0, 0.0, 500.0]))
def test_the_fixer_restores_mass(seed, drift):
    random = np.random.default_rng(seed)
    columns = tiles(8, stretch=2)
    old_ps = random.uniform(6e4, 1e5, columns.size)
    new_ps = old_ps + drift + random.normal(0, 50, columns.size)
    fixers = Fixers(columns)
    fixers.fix_mass(old_ps, new_ps)
    assert columns.integral(new_ps) == pytest.approx(columns.integral(old_ps), rel=1e-14)
