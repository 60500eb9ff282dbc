"""Solid-body rotation, on a grid turned so that the flow crosses its vertices."""

import numba
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import geometry_of, rms, tiles

from ccam.constants import RADIUS
from ccam.cores.cubic.interpolation import CUBIC, QUINTIC, WEIGHTS, Source, Work, interpolate
from ccam.cores.cubic.trajectories import Trajectories
from ccam.grid import sphere
from ccam.kernels.arrays import aligned_zeros, padded


def rotation(n, turn, method="iteration", stretch=1.0, shares=(1.0,)):
    """Turn each level eastwards by its share. Four vertices lie on the equator."""
    grid, levels = tiles(n, 0, 45, stretch), len(shares)
    depth = padded(levels, float)
    trajectories = Trajectories(
        grid, geometry_of(grid), aligned_zeros((grid.size, depth // 4, 3, 4)), levels, method
    )
    winds = np.zeros((3, 2, grid.size, depth))
    winds[0, 0, :, :levels] = RADIUS * np.outer(np.cos(np.radians(grid.lat)), shares)
    trajectories.set_wind(winds, np.array([turn, 0, 0]), 0, np.ones(grid.size))
    return grid, trajectories, trajectories.trace


@pytest.mark.parametrize("method", ["iteration", "taylor"])
def test_departure_points_are_accurate(method):
    grid, trajectories, trace = rotation(48, 0.03, method, stretch=2)
    trace(0)
    exact = grid.grid.to_own_frame(Rotation.from_rotvec([0, 0, -0.03]).apply(grid.position))
    error = sphere.angle_between(trajectories.points[..., 0].T, exact) / 0.03
    assert rms(grid, error) < 1e-4
    assert error.max() < 2e-3


def hill(position):
    return np.exp(-5 * ((position - [1, 0, 0]) ** 2).sum(axis=1))


@numba.njit
def interpolated(source, locations, levels):
    result = np.zeros((len(locations.s), source.fields, locations.s.shape[1]))
    work = Work(np.empty(levels, np.int32), np.empty(WEIGHTS * result.shape[2]))
    for c in range(len(result)):
        interpolate(source, locations, c, levels, work, result[c])
    return result


def test_each_level_is_interpolated_as_if_alone_and_the_padding_stays_zero():
    def one_step(shares):
        grid, trajectories, trace = rotation(12, 0.2, shares=shares)
        trace(0)
        fields = np.empty((grid.size, padded(len(shares), float) // 4, 4, 4))
        fields[:] = np.random.default_rng(0).random((grid.size, 1, 4, 1))
        rows, bounds = trajectories.stencils.rows(QUINTIC)[0], np.array([[0.0], [1.0]])
        source = Source.of(fields, len(shares), rows, bounds)
        return interpolated(source, trajectories.stencils.locations, len(shares))

    shares = [1.0, 0.9, -0.5, 0.1, 0.12, 0.14, 2.0, -2.0, 0.3, 0.31]
    together = one_step(shares)
    for level, share in enumerate(shares):
        assert np.array_equal(together[..., level], one_step([share])[..., 0])
    assert not together[..., len(shares) :].any()


def revolve(n, degree, steps, bounded=False, shape=hill):
    grid, trajectories, trace = rotation(n, 2 * np.pi / steps)
    initial = shape(grid.position)
    fields = np.zeros((grid.size, 1, 3, 4))
    boxes = trajectories.stencils
    fields[:, 0, -1, 0] = initial
    stencils = boxes.rows(QUINTIC if degree == 5 else CUBIC)
    sources = [
        Source.of(fields, 1, rows, np.array([[0.0], [1.0]]) if bounded else None)
        for rows in stencils
    ]
    for step in range(steps):
        trace(step)
        fields[:, 0] = interpolated(sources[step % 2], boxes.locations, 1)
    return grid, initial, fields[:, 0, -1, 0]


@pytest.mark.parametrize("degree", [3, 5])
def test_transport_over_the_vertices_is_at_least_second_order(degree):
    errors = []
    for n in (16, 32, 64):
        grid, initial, final = revolve(n, degree, 10 * n)
        errors.append(rms(grid, final - initial))
    orders = -np.diff(np.log2(errors))
    print(f"degree {degree}: errors {errors}, orders {orders}")
    assert orders.min() >= 2


def test_bounded_transport_keeps_a_sharp_edge_in_range():
    _, _, final = revolve(16, 5, 100, bounded=True, shape=lambda r: 1.0 * (r[:, 0] > 0.7))
    assert final.min() >= 0
    assert 0.99 < final.max() <= 1


def test_bounds_spare_a_smooth_crest():
    free, bounded = (revolve(16, 5, 100, bounded)[2] for bounded in (False, True))
    assert bounded.max() == pytest.approx(free.max(), abs=0.02)


def test_departure_points_may_lie_many_cells_away():
    grid, initial, final = revolve(48, 5, 24)  # eight cells a step, and 25 at a vertex
    assert rms(grid, final - initial) < 0.1 * rms(grid, initial)
