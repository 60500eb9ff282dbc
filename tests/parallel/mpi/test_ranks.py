"""Every rank runs these together, and compares its share with a run on one rank."""

import numpy as np
import pytest
from hosts import atmosphere, save
from support import fields, finished, simulation

from ccam.grid.cubic import CubicGrid
from ccam.parallel.tiles import Tiles
from ccam.parallel.world import World

pytestmark = pytest.mark.mpi(min_size=2)


@pytest.fixture(scope="module")
def world():
    return World()


@pytest.fixture(scope="module")
def host(world, tmp_path_factory):
    return world.on_root(
        lambda: save(atmosphere(moist=True), tmp_path_factory.mktemp("host") / "a.nc")
    )


@pytest.mark.parametrize("parts", [1, 2, 3])
def test_halos_sums_and_gathers(world, parts):
    grid = CubicGrid(10, stretch=2)
    shared, alone = Tiles(grid, world, parts), Tiles(grid, World.alone(), parts)
    values = np.random.default_rng(0).normal(size=(grid.size, 2))
    assert np.array_equal(shared.with_halo(values[shared.cells]), values[shared.cells_with_ghosts])
    assert np.array_equal(
        shared.integral(values[shared.cells]), alone.integral(values[alone.cells])
    )
    whole = shared.gather(values[shared.cells])
    assert np.array_equal(whole, values) if world.is_root else whole is None


EVERYTHING = '["wind", "temperature", "humidity", "pressure"]'
OPTIONS = {
    "physics": {
        "physics__suite": "regional",
        "tracers__bell": "{ radius_km = 6000 }",
        "tracers__one": "{}",
    },
    "climate": {"physics__suite": "climate", "levels__count": 16, "tracers__one": "{}"},
    "non-hydrostatic": {
        "dynamics__hydrostatic": "false",
        "physics__suite": "climate",
        "levels__count": 16,
    },
    "far departure points": {
        "grid__stretch": 11,
        "grid__lat": 35,
        "time__step": "2h",
        "time__duration": "6h",
        "grid__tiles": 3,
    },
    "options": {
        "dynamics": "{ departure = 'taylor', solver = 'conjugate-gradients' }",
        "dynamics__interpolation": "cubic",
        "initial__case": "held-suarez",
        "grid__tiles": 2,
    },
    "single precision": {"precision": "float32", "initial__case": "tropical-cyclone"},
    "scale-selective": {"nudging__method": "scale-selective", "nudging__variables": EVERYTHING},
    "ccm3": {"core": "ccm3", "physics__suite": "regional", "tracers__bell": "{ radius_km = 6000 }"},
    "csiro9": {"core": "csiro9", "grid__truncation": "R5", "nudging__method": "scale-selective"},
    "far-field": {"nudging__method": "far-field", "nudging__variables": EVERYTHING},
}


@pytest.mark.parametrize("name", OPTIONS)
def test_the_same_bits_as_one_rank(world, host, name):
    changes = {"grid__n": 11, "grid__lon": 130, "grid__lat": -20, "grid__tiles": 1}
    changes |= {"grid__truncation": "T15"} | OPTIONS[name]
    if "nudging__method" in changes:
        changes["nudging__files"] = host
    shared = finished(world=world, **changes)

    def alone():
        state = finished(**changes)
        order = np.argsort(state.columns.cells)
        return {key: values[order] for key, values in fields(state).items()}

    expected = world.on_root(alone)
    for key, values in fields(shared).items():
        assert np.array_equal(values, expected[key][shared.columns.cells]), key


def test_no_ghost_is_read_before_it_is_filled(world):
    run = simulation(world=world, grid__n=11, grid__tiles=2, tracers__bell="{ radius_km = 6000 }")
    work, ghosts, levels = run.core._work, slice(run.state.columns.size, None), slice(6)
    for _ in run.steps():
        work.displacement[ghosts] = work.carried[ghosts] = np.nan
        work.faces[:, ghosts, levels] = work.mass_with_halo[:, ghosts, levels] = np.nan
    assert np.isfinite(run.state.u).all()
