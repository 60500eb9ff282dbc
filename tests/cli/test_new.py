"""`ccam new`: its grids, its script for ERA5, and its chains of nests."""

import tomllib
from pathlib import Path

import era5_store
import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from ccam import Model
from ccam.cli import new
from ccam.driver.region import domain
from ccam.driver.settings import read_settings
from ccam.grid import sphere
from ccam.grid.cubic import CubicGrid
from ccam.grid.latlon import LatLonGrid

PLACE = ("--lon", 10, "--lat", 46, "--n", 8, "--resolution-km", 600)
QUICK = {"levels__count": 8, "weather_map": "false"}


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(new, "_draw", lambda design, settings: None)


def toml(name):
    return tomllib.loads(Path(name).read_text())


@given(
    st.floats(-360, 360), st.floats(1, 50), st.floats(-90, 89), st.floats(1, 40), st.floats(40, 200)
)
def test_the_fine_panel_covers_any_box_and_no_smaller_one_would(west, width, south, height, km):
    north = min(south + height, 90)
    box = domain.Box.of(west, (west + width + 180) % 360 - 180, south, north)
    grid = domain.grid_over(box, km, None)
    shares = np.random.default_rng(0).random((2, 200))
    inside = sphere.to_vector(west + width * shares[0], south + (north - south) * shares[1])
    assert grid.spacing_near(inside) == pytest.approx(1000 * km, rel=0.4)
    assert (grid.locate(inside)[0] == 1).all()
    if grid.n > domain._least_n(km):
        assert not domain.covers(domain.grid_over(box, km, grid.n - 8), box.points)


@pytest.mark.parametrize(
    ("place", "centre", "far_corner"),
    [
        ("--bounds 166 -176 -48 -34", (175, -41), (-176.1, -34.1)),
        ("--bounds 166 184 -48 -34", (175, -41), (166.1, -47.9)),
        ("--bounds 350 10 48 60", (0, 54), (-9.9, 59.9)),
        ("--bounds -180 180 -90 -70", (0, -90), (123, -70.1)),
        ("--bounds 0 360 75 90", (-180, 90), (0, 90)),
        ("--lon 179 --lat 85 --n 24", (179, 85), (0, 88)),
        ("--lon -179 --lat -17 --n 24", (-179, -17), (175, -21)),
    ],
)
def test_regions_may_cross_the_date_line_and_hold_a_pole(ccam, undrawn, place, centre, far_corner):
    status, printed, _ = ccam("new", *place.split(), "--resolution-km", 100)
    assert (status, "Warning" in printed) == (0, False)
    settings = read_settings("region.toml")
    assert (settings.grid.lon, settings.grid.lat) == pytest.approx(centre, abs=1)
    assert (settings.grid.resolution_km, settings.physics.suite) == (100, "climate")
    daily = settings.output["daily"]
    grid = LatLonGrid.regular(daily.resolution, daily.bounds)
    assert (far_corner[0] - grid.lon_edges[0]) % 360 <= np.ptp(grid.lon_edges)
    assert grid.lat_edges[0] <= far_corner[1] <= grid.lat_edges[-1]


def test_a_box_that_no_panel_can_hold_gets_an_even_grid(ccam, undrawn):
    _, printed, _ = ccam("new", "--bounds", 170, 100, -40, 10, "--resolution-km", 300)
    assert "even over the whole globe" in printed
    assert "runs east for 290°" in printed
    assert CubicGrid(toml("region.toml")["grid"]["n"]).resolution < 300e3


def test_nothing_is_overwritten_unasked(ccam, tmp_path):
    for name in ("a.toml", "a-era5.py", "a-grid.png"):
        (tmp_path / name).write_text("mine")
        status, _, error = ccam("new", *PLACE, "--output", "a.toml")
        assert (status, f"{name} exists" in error) == (2, True)
        assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
        (tmp_path / name).unlink()
    (tmp_path / "a.toml").write_text("mine")
    assert ccam("new", *PLACE, "--output", "a.toml", "--overwrite")[0] == 0
    assert (tmp_path / "a-grid.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "Say where"),
        ("--lon 3", "Say where"),
        ("--bounds 0 9 0 9 --lon 3 --lat 3", "Say where"),
        ("--bounds 166 -47 179 -34", "WEST EAST SOUTH NORTH"),
        ("--bounds nan 9 0 9", "WEST EAST SOUTH NORTH"),
        ("--lon -43 --lat 147", "lat = 147"),
        ("--lon 3 --lat 3 --resolution-km nan", "should be from"),
        ("--lon 3 --lat 3 --resolution-km 5 --n 16", "Take 64 or more"),
        ("--bounds 0 90 0 60 --resolution-km 0.5", "too wide"),
        ("--lon 3 --lat 3 --start 1900-01-01", "ERA5 begins"),
        ("--lon 3 --lat 3 --start 01/02/2020", "write the year first"),
        ("--lon 3 --lat 3 --output a.nc", "should end in .toml"),
        ("--lon 3 --lat 3 --parent australia", "Add a table [output.host]"),
        ("--lon 3 --lat 3 --parent global-host --start 2020-01-01", "must lie within"),
        ("--lon 3 --lat 3 --parent global-host --duration 1y", "must lie within"),
        ("--lon 3 --lat 3 --parent global-host --output global-host.toml", "would share"),
    ],
)
def test_bad_requests_are_refused_by_cause(ccam, tmp_path, words, cause):
    status, _, error = ccam("new", "--resolution-km", 50, *words.split())
    assert (status, cause in error, [*tmp_path.iterdir()]) == (2, True, []), error


class Recorder(era5_store.Client):
    def __init__(self, failing=None):
        self.requests, self._failing = [], failing

    def retrieve(self, dataset, request, target):
        Path(target).touch()
        if len(self.requests) == self._failing:
            raise ConnectionError
        self.requests.append(request)


def test_the_script_asks_once_for_each_time_that_is_needed_even_if_it_is_cut_off(ccam, undrawn):
    ccam("new", *PLACE, "--start", "2019-12-30 14:00", "--duration", "3mo")
    first = Recorder(failing=9)
    with pytest.raises(ConnectionError):
        era5_store.run_script("region-era5.py", first)
    requests = first.requests + era5_store.run_script("region-era5.py", Recorder())

    def times(variable):
        return np.concatenate(
            [era5_store.times_of(r) for r in requests if variable in r["variable"]]
        )

    six_hourly = np.arange("2019-12-30T12", "2020-03-30T19", 6, "M8[h]")
    for variable in (*era5_store.ON_LEVELS, "surface_pressure"):
        assert np.array_equal(times(variable), six_hourly)
    assert np.array_equal(times("sea_ice_cover"), np.arange("2019-12-30", "2020-04-01", 1, "M8[D]"))
    assert np.array_equal(times("snow_depth"), six_hourly[:1])


def test_a_nest_takes_its_parents_gases_but_not_its_warming_twice(ccam, undrawn, tmp_path):
    ccam("new", *PLACE, "--output", "runs [old]/outer.toml")
    with Path("runs [old]/outer.toml").open("a") as file:
        file.write("[physics.gases]\nco2 = 560\n[physics.sea]\nwarming = 4\n")
    nest = ("--parent", "runs [old]/outer.toml", "--start", "2020-12-01")
    assert ccam("new", *nest, "--resolution-km", 200, "--output", "inner/nest.toml")[0] == 0
    settings = read_settings("inner/nest.toml")
    assert (settings.physics.gases.co2, settings.physics.sea.warming) == (560, 0)
    assert (settings.grid.lon, settings.grid.lat, str(settings.time.duration)) == (10, 46, "31d")
    assert Path(settings.physics.land.earlier_run).resolve() == tmp_path / "output/outer"


def test_kept_checkpoints_outlast_newer_ones_and_a_resume(tmp_path):
    run = {"grid": {"n": 8}, "levels": {"count": 4}, "initial": {"case": "isothermal"}}
    run |= {"checkpoint": {"every": "1h", "keep_every": "160min"}, "weather_map": False}
    for hours in (5, 9):
        Model(folder=tmp_path, resume=True, time={"duration": f"{hours}h"}, **run).run()
    kept = sorted(path.stem[11:15] for path in (tmp_path / "checkpoints").iterdir())
    assert kept == ["0300", "0530", "0800", "0900"]


def soil_of(checkpoint):
    with h5py.File(checkpoint) as file:
        land = file["state/land_fraction"][:] > 0.5
        return file["physics/soil_site"][:][land, :3], file["physics/soil_temperature"][:][land, -1]


def test_a_chain_runs_from_era5_through_two_nests_and_hands_on_its_soil(ccam, undrawn):
    ccam("new", *PLACE, "--start", "2011-01-31 18:00", "--duration", "18h", "--output", "a.toml")
    era5_store.run_script("a-era5.py")
    status, printed, error = ccam("run", "a.toml", **QUICK, output__daily__every="6h")
    assert status == 0, error
    assert "Soil and snow start from a-era5" in printed.replace(f"{Path.cwd()}/", "")
    assert "Warning" not in printed
    assert xr.load_dataset("output/a/daily.nc").tas.shape[0] == 3

    for parent, name, km in (("a", "b", 400), ("b", "c", 300)):
        nest = ("--parent", f"{parent}.toml", "--start", "2011-02-01", "--output", f"{name}.toml")
        assert "Warning" not in ccam("new", *nest, "--n", 8, "--resolution-km", km)[1]
        status, printed, error = ccam("run", f"{name}.toml", **QUICK)
        assert status == 0, error
        assert f"Sea temperature comes from {Path.cwd()}/output/{parent}/host" in printed
        when = "2011-02-01T000000" if parent == "a" else "2011-02-01T120000"
        assert f"output/{parent}/checkpoints/{when}.h5" in printed

    (outer, deep), (inner, handed_on) = (
        soil_of(f"output/{name}/checkpoints/2011-02-01T120000.h5") for name in "ac"
    )
    nearest = (inner @ outer.T).argmax(axis=1)
    assert np.corrcoef(deep[nearest], handed_on)[0, 1] > 0.9
