"""`ccam plot`"""

import numpy as np
import pytest
from PIL import Image

import ccam as package
from ccam.analysis.budgets import budgets
from ccam.analysis.plots.fields import zonal_means
from ccam.analysis.plots.style import colour_scale, look_of
from ccam.grid.cubic import CubicGrid
from ccam.io.history.reading import History


@pytest.fixture(scope="module", params=["conformal-cubic", "ccm3"])
def run(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    small = {"grid": {"n": 8, "truncation": "T10"}, "levels": {"count": 6}}
    streams = {
        "history": {"every": "1h", "precision": "float64"},
        "australia": {"every": "1h", "resolution": 5},
    }
    package.Model(
        "australia",
        folder=folder,
        core=request.param,
        **small,
        physics={"suite": "regional"},
        output=streams,
        time={"duration": "2h"},
        weather_map=False,
    ).run()
    return folder


@pytest.mark.parametrize(
    "words",
    [
        "history.nc psl",
        "history.nc TA --level 850 --time 2011-01-15T13 --bounds -20 40 30 70",
        "history.nc orog --cells",
        "history.nc ua --zonal-mean --time mean",
        "history.nc conserved",
        "australia.nc pr --time 0 --range 0 20 --colours Blues",
        "australia.nc zg --series",
        "history.nc ps --series --bounds 110 160 -45 -10",
        "history.nc ps --time 2011-1-15T13 --colours tab10",
        "australia.nc va --animate",
    ],
)
def test_each_kind_of_picture_is_drawn(ccam, run, tmp_path, words):
    file, *rest = words.split()
    status, output, error = ccam("plot", run / file, *rest)
    assert status == 0, error
    with Image.open(tmp_path / output.split()[-1]) as picture:
        assert picture.n_frames == (3 if "--animate" in rest else 1)
        assert np.std(picture.convert("L")) > 5


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("history.nc", "It holds ps, psl"),
        ("history.nc pls", "Did you mean"),
        ("history.nc ps --time 1999", "run from 2011-01-15 12:00"),
        ("history.nc ps --zonal-mean", "only one level"),
        ("australia.nc ta --level 700", "holds 850, 500, 250"),
        ("australia.nc conserved", "whole globe"),
        ("history.nc ps --bounds 0 10 50 40", "WEST EAST"),
        ("history.nc ps --animate --output a.png", ".gif"),
        ("history.nc zg --level 1", "top level is at"),
        ("history.nc ua --zonal-mean --bounds 0 10 0 40", "does not apply"),
        ("australia.nc pr --bounds 0 10 40 50", "no cell"),
        ("history.nc ps --time 2011-01-1", "has no time"),
        (". ps", "Name a file"),
    ],
)
def test_mistakes_get_a_message_and_no_picture(ccam, run, tmp_path, words, message):
    file, *rest = words.split()
    status, _, error = ccam("plot", run / file, *rest)
    assert (status, message in error, list(tmp_path.iterdir())) == (2, True, [])


def test_budgets_show_what_is_conserved(run):
    with History(run / "history.nc") as history:
        first, last = (budgets(history, record) for record in (0, 2))
    assert last["Mass of dry air"] == pytest.approx(first["Mass of dry air"], rel=1e-13)
    assert first["Mass of dry air"] == pytest.approx(1.0e4, rel=0.02)
    assert first["Dry total energy"] == pytest.approx(2.6e9, rel=0.05)


def test_zonal_means_on_the_cube_are_true():
    grid = CubicGrid(24, 30, 40, 2)
    x, _, z = grid.centres(np.arange(grid.size)).T
    lat, mean = zonal_means(grid)
    assert mean((z + x)[:, None])[:, 0] == pytest.approx(np.sin(np.radians(lat)), abs=0.005)


def test_units_are_everyday_ones_and_winds_are_centred():
    assert look_of("tas", "K").convert(np.array(273.15)) == 0
    assert look_of("pr", "kg m-2 s-1").convert(np.array(1 / 86400)) == 1
    edges = colour_scale(np.linspace(-5, 38), look_of("ua850", "m s-1").colours).norm.boundaries
    assert edges[[0, -1]] == pytest.approx([-40, 40], abs=1e-3)
