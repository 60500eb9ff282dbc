"""One run repeated on each core, started from each other's history, and compared."""

import re
from itertools import permutations

import numpy as np
import pytest
import xarray as xr
from support import SMALL, finished, simulation

from ccam.atmosphere.variables import evaluate

CORES = ["conformal-cubic", "ccm3", "csiro9"]
SIZE = {"grid__n": 20, "grid__truncation": "T21", "levels__count": 12}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    region = "{ every = '12h', pressure_levels = 500, resolution = 5, bounds = [100, 180, -60, 0] }"
    streams = {"output__history__every": "12h", "output__region": region}
    for core in CORES:
        finished(
            folder / core,
            core=core,
            **SIZE,
            **streams,
            physics__suite="regional",
            time__duration="12h",
        )
    return folder


@pytest.mark.parametrize(("host", "core"), list(permutations(CORES, 2)))
def test_any_core_starts_from_anothers_history(runs, host, core):
    files = runs / host / "history.nc"
    nested = finished(
        core=core, **SIZE, nudging__files=files, nudging__efolding="3h", time__duration="12h"
    )
    direct = simulation(
        core=core, **SIZE, initial__files=runs / core / "history.nc", time__start="2011-01-16"
    ).state
    first, second = (evaluate("zg", state, np.array([50_000.0])) for state in (nested, direct))
    assert np.sqrt(nested.columns.mean((first - second) ** 2)) < 25


def test_gaussian_history_carries_the_weights_of_its_mass(runs):
    history = xr.load_dataset(runs / "csiro9/history.nc")
    assert history.ta.dims == ("time", "lev", "lat", "lon")
    assert history.areacella[:, 0].values / float(history.areacella[:, 0].sum()) == pytest.approx(
        np.polynomial.legendre.leggauss(32)[1] / 2
    )


def figures(output, label):
    return [float(word) for word in re.findall(rf"  {label} +(\S+) +(\S+) +(\S+)", output)[-1]]


@pytest.mark.parametrize("name", ["history.nc", "region.nc"])
def test_compare_prints_and_draws(ccam, runs, tmp_path, name):
    status, output, _ = ccam("compare", runs / "conformal-cubic/history.nc", runs / "ccm3" / name)
    assert status == 0
    assert 1 < figures(output, "zg 500 hPa")[1] < 30
    assert (tmp_path / "compare.png").stat().st_size > 50_000


def test_compare_measures_a_known_difference(ccam, runs, tmp_path):
    shifted = xr.load_dataset(runs / "ccm3/history.nc")
    shifted["psl"] += 250
    shifted.to_netcdf(tmp_path / "shifted.nc")
    status, output, _ = ccam(
        "compare", runs / "ccm3/history.nc", "shifted.nc", "--variable", "psl", "--variable", "ta"
    )
    assert status == 0
    assert figures(output, "psl") == [250] * 3
    assert figures(output, "ta 850 hPa") == [0] * 3
    assert ccam("compare", runs / "ccm3", runs / "csiro9", "--variable", "nothing")[0] == 2
    assert ccam("compare", runs / "ccm3", "nowhere")[0] == 2


@pytest.mark.parametrize("core", CORES[1:])
@pytest.mark.parametrize("preset", ["australia", "held-suarez", "tropical-cyclone"])
def test_presets_run_with_only_the_core_and_truncation_changed(ccam, preset, core):
    run = SMALL | {"weather_map": "true", "core": core, "grid__truncation": "T10"}
    assert ccam("run", preset, **run)[0] == 0
