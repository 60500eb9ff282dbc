"""Starts mpirun: on the tests in the folder mpi, and on the command itself."""

import math
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hosts import atmosphere, save
from hypothesis import given
from hypothesis import strategies as st
from support import SMALL, mpirun, options

from ccam.parallel import exact
from ccam.parallel.tiles import Tiling

RUN = ["-m", "ccam.run", *options(SMALL | {"physics__suite": "regional"})]


@given(st.integers(8, 40), st.integers(1, 200))
def test_tiles_cover_the_grid_once_and_are_shared_evenly(n, ranks):
    tiling = Tiling.suitable(n, ranks)
    cells = np.concatenate([tiling.cells(tile).ravel() for tile in range(tiling.count)])
    assert np.array_equal(np.sort(cells), np.arange(6 * n * n))
    assert np.ptp(np.bincount(tiling.rank_of_tile(np.arange(tiling.count)), minlength=ranks)) <= 1
    assert tiling.parts == 1 or ranks > 6


def test_a_poor_balance_gets_a_hint():
    assert "grid.tiles = 2" in Tiling.suitable(48, 4).balance_hint()
    assert Tiling.suitable(48, 3).balance_hint() is None


# Four ranks hold unequal shares, and the seventh has no tile or no wavenumber.
@pytest.mark.parametrize(
    ("ranks", "chosen"),
    [
        (2, ""),
        (4, "halos or physics"),
        (6, "not (climate or options or single or far-field)"),
        (7, "physics or csiro9"),
    ],
)
def test_under_mpirun(ranks, chosen):
    folder = Path(__file__).parent
    flags = ("--with-mpi", "-q", "-n0", "-p", "no:cacheprovider", "-k", chosen)
    result = mpirun(ranks, "-m", "pytest", *flags, folder / "mpi", cwd=folder.parent)
    assert result.returncode == 0, result.stdout + result.stderr


def test_1_and_12_ranks_write_the_same_files(tmp_path):
    host = save(atmosphere(moist=True), tmp_path / "host.nc")
    changes = [
        "grid.n=12",
        "grid.tiles=2",
        f"initial.files={host}",
        "nudging.method=scale-selective",
    ]
    changes += [
        "output.history.every=1h",
        "output.history.precision=float64",
        "output.australia.every=2h",
    ]
    for ranks in (1, 12):
        result = mpirun(
            ranks,
            *RUN,
            *(f"--set={change}" for change in changes),
            "--output",
            tmp_path / str(ranks),
        )
        assert result.returncode == 0, result.stderr
    for name in ("history.nc", "australia.nc"):
        xr.testing.assert_identical(
            *(xr.load_dataset(tmp_path / ranks / name) for ranks in ("1", "12"))
        )


def statuses(tmp_path, ranks, *arguments):
    """Run the command on each rank. Return their statuses, and the errors."""
    script = """
import pathlib, sys
from mpi4py import MPI
from ccam.cli.main import main
rank = MPI.COMM_WORLD.rank
status = main(["run", *sys.argv[1:]])
pathlib.Path(f"status{rank}").write_text(str(status))
sys.exit(status)
"""
    result = mpirun(ranks, "-c", script, *RUN[2:], *arguments, cwd=tmp_path)
    return {
        result.returncode,
        *(int((tmp_path / f"status{rank}").read_text()) for rank in range(ranks)),
    }, result.stderr


def test_bad_settings_end_every_rank_with_one_message(tmp_path):
    ended, error = statuses(tmp_path, 3, "--set", "grid.strech=2")
    assert (ended, len(error.splitlines())) == ({2}, 1)


def test_bad_input_on_one_rank_ends_them_all(tmp_path):
    data = atmosphere()
    data.ta.values[:, 5, :3] = 900.0  # near the South Pole, which one rank holds
    ended, error = statuses(
        tmp_path,
        3,
        "--set",
        f"initial.files={save(data, tmp_path / 'a.nc')}",
        "--set=grid.lat=90",
    )
    assert (ended, len(error.splitlines()), "impossible values" in error) == ({2}, 1, True)


@given(st.integers(0, 1000))
def test_exact_sums_do_not_depend_on_the_order_of_their_blocks(seed):
    random = np.random.default_rng(seed)
    values = random.normal(size=(40, 1)) * 10.0 ** random.integers(-30, 30, (40, 1))

    def bins(terms):
        return exact.weighted_sums(np.arange(len(terms) + 1), np.ones(len(terms)), terms)

    shuffled = random.permutation(values)
    total = exact.value_of(bins(shuffled[:7]) + bins(shuffled[7:]))
    assert total == exact.value_of(bins(values))
    assert total == pytest.approx(math.fsum(values[:, 0]), rel=1e-15)
