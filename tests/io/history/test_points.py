"""Time series at points."""

import contextlib
import itertools
import os
import shutil

import hosts
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import SMALL, assert_same_output, mpirun, options

from ccam import InputError, Model
from ccam.grid import sphere
from ccam.grid.cubic import CubicGrid
from ccam.io.history.points import files
from ccam.io.history.points.height import ScreenAir
from ccam.io.history.points.weights import weigh
from ccam.parallel.columns import Columns

TABLE = "name,lon,lat,height\nHobart,147.3,-42.9,51\nZürich,8.54,47.37,408\nLhasa,91.1,29.65,3656\n"
TABLE += "Buoy,-140,0,\nPole,0,-90,2835\n"
TINY = {"grid": {"n": 8}, "levels": {"count": 6}, "weather_map": False}
MOIST = TINY | {"physics": {"suite": "regional"}}


@pytest.fixture
def table(tmp_path):
    (path := tmp_path / "towns.csv").write_text(TABLE)
    return path


def listed(lon, lat, heights):
    return [
        {"name": f"p{number}", "lon": float(x), "lat": float(y), "height": z and float(z)}
        for number, (x, y, z) in enumerate(zip(lon, lat, heights, strict=True))
    ]


def test_points_match_the_analytic_atmosphere_at_their_own_heights(tmp_path):
    """The terrain under them is the Earth's, and up to kilometres from their heights."""
    lon, lat = np.array([[90, 90, 10, 200, 45, 300], [32, 32, 46, 10, 89.5, -90]])
    heights = np.array([200, 5500, 3000, 0, 0, 2800])
    host = hosts.save(hosts.atmosphere(spacing=2.5), tmp_path / "a.nc")
    model = Model(grid={"n": 24}, levels={"count": 30}, initial={"files": host}, check=True)
    at = model.state(
        ["ps", "ta", "ua", "va"], points=listed(lon, lat, heights), pressure_levels=[400]
    )
    assert abs(at.orog - heights).max() > 2500
    assert at.ps.values == pytest.approx(hosts.pressure_at(lon, lat, heights), abs=12)  # 1 m
    assert at.ta[0].values == pytest.approx(hosts.temperature(lon, lat, 4e4), abs=0.2)
    for name, exact in zip(("ua", "va"), hosts.wind(lon, lat, 4e4), strict=True):
        assert at[name][0].values == pytest.approx(exact, abs=0.15)


def test_a_point_in_the_middle_of_a_cell_is_that_cell():
    model = Model(**MOIST)
    model.step(2)
    names = [name for name in model.variables if name not in ("mrso", "snw")]
    whole = model.state(names)
    whole = whole.isel(cell=np.flatnonzero((whole.sftlf > 90) & (whole.orog > 300))[::5])
    at = model.state(names, points=listed(whole.lon, whole.lat, whole.orog.values))
    for name in names:
        assert at[name].values == pytest.approx(whole[name].values, rel=1e-6, abs=1e-9), name


def test_height_moves_the_air_near_the_ground_and_leaves_the_levels():
    model = Model(**MOIST)
    model.step(2)
    at = model.state(
        ["tas", "ts", "ps", "huss", "hurs", "ta"], points=listed([20] * 3, [5] * 3, [None, 1, 2001])
    )
    assert at.station_height[0] == at.orog[0]
    for name in ("tas", "ts"):
        assert float(at[name][1] - at[name][2]) == pytest.approx(13.0)
    virtual = at.tas[1:].mean() * (1 + 0.61 * at.huss[1:].mean())
    assert float(287.04 * virtual / 9.806 * np.log(at.ps[1] / at.ps[2])) == pytest.approx(
        2000, 1e-3
    )
    vapour = at.huss * at.ps / (0.622 + 0.378 * at.huss)
    bolton = 611.2 * np.exp(17.67 * (at.tas - 273.15) / (at.tas - 29.65))
    assert (100 * vapour / bolton).values == pytest.approx(at.hurs.values, rel=3e-3)
    assert np.ptp(at.hurs.values) < 0.05
    assert np.ptp(at.ps_model.values) == 0
    assert at.lev.encoding["formula_terms"].endswith("ps: ps_model")


@given(st.floats(230, 315), st.floats(0, 1), st.floats(-2000, 3000))
def test_air_that_is_raised_comes_back(tas, wetness, metres):
    dry = ScreenAir(*np.array([tas, 9e4, 1e-6]))
    air = dry._replace(huss=wetness * 1e-6 / dry.saturation_ratio)
    raised = air.raised(np.array(metres))
    assert raised.saturation_ratio == pytest.approx(air.saturation_ratio)
    assert np.array(raised.raised(np.array(-metres))) == pytest.approx(np.array(air), rel=1e-4)


@given(st.integers(0, 1000))
def test_points_take_only_cells_of_their_own_kind(seed):
    random, grid = np.random.default_rng(seed), CubicGrid(8, 30, 40, 2)
    land, points = random.random(grid.size) ** 3, sphere.unit(random.normal(size=(200, 3)))
    on_land = random.random(200) < 0.7
    cells, shares, is_matched = weigh(Columns.whole(grid), land, points, on_land)
    assert shares.sum(axis=1) == pytest.approx(1)
    assert shares.min() >= 0
    assert 0.5 < is_matched.mean() < 1
    alike = (shares * ((land[cells] >= 0.5) == on_land[:, None])).sum(axis=1)
    assert alike == pytest.approx(1.0 * is_matched, abs=1e-6)


def test_a_port_is_on_land_and_a_buoy_beside_it_at_sea():
    model = Model(**MOIST | {"grid": {"n": 16, "lon": 116, "lat": -32, "stretch": 6}}, check=True)
    at = model.state(["sftlf", "mrso"], points=listed([115.76, 115.3], [-32.05] * 2, [None, None]))
    assert at.sftlf[0] > 50 > at.sftlf[1]
    inland = model.state(["mrso"], points=listed([118], [-32], [None]))
    assert float(at.mrso[0]) == pytest.approx(float(inland.mrso[0]), rel=0.3)


def test_statistics_are_those_of_the_series_at_every_step(table):
    common = {"points": table, "variables": ["tas", "huss", "ua", "pr"], "precision": "float64"}
    output = {kind: common | {"every": "3h", kind: True} for kind in ("mean", "minimum", "maximum")}
    output |= {"steps": common | {"every": "30min"}}
    output |= {"mixed": common | {"every": "3h", "variables": ["tasmax", "tas"]}}
    model = Model(**MOIST, time={"duration": "6h"}, output=output)
    model.run()
    steps = model.history("steps").isel(time=slice(6, None))
    assert steps.station_name.values.tolist() == ["Hobart", "Zürich", "Lhasa", "Buoy", "Pole"]
    assert (steps.featureType, steps.ua.dims) == ("timeSeriesProfile", ("time", "lev", "station"))
    mean, least, most, mixed = (model.history(k).isel(time=-1) for k in output if k != "steps")
    for name in ("tas", "huss", "ua"):
        assert np.array_equal(most[name], steps[name].max("time"))
        assert np.array_equal(least[name], steps[name].min("time"))
        assert mean[name].values == pytest.approx(np.trapezoid(steps[name], axis=0) / 6)
    assert mean.pr.values == pytest.approx(steps.pr[1:].mean("time").values)
    assert np.array_equal(mixed.tasmax, most.tas)
    assert np.array_equal(mixed.tas, steps.tas[-1])
    assert mean.tas.cell_methods == "area: point time: mean"


def test_levels_under_a_point_can_be_missing():
    at = Model(**TINY, check=True).state(
        ["ta"],
        points=listed([90, 90], [32, 32], [100, 5000]),
        pressure_levels=[850, 400],
        below_ground="missing",
    )
    assert np.isnan(at.ta.values).tolist() == [[False, True], [False, False]]


def streams(table):
    stream = f'points = "{table}", variables = ["ta", "va", "tas", "tasmin", "pr", "hurs"]'
    return SMALL | {
        "physics__suite": "regional",
        "time__start": "2000-01-31T22:00",
        "time__duration": "6h",
        "output__australia__every": "6h",
        "output__steps": f'{{ every = "30min", split = "month", {stream}, precision = "float64" }}',
        "output__means": f'{{ every = "3h", mean = true, {stream}, precision = "float64" }}',
    }


def test_a_run_stopped_on_three_ranks_and_resumed_on_one_has_the_same_bits(ccam, tmp_path, table):
    assert ccam("run", "--output", "whole", **streams(table))[0] == 0
    first = options(streams(table) | {"time__duration": "90min"})
    result = mpirun(3, "-m", "ccam.run", *first, "--output", tmp_path / "parts")
    assert result.returncode == 0, result.stderr
    assert ccam("run", "--output", "parts", "--resume", **streams(table))[0] == 0
    assert_same_output(tmp_path / "whole", tmp_path / "parts")
    assert len(xr.load_dataset(tmp_path / "parts/steps_2000-02.nc").time) == 9


def test_resuming_notices_changed_points_but_not_a_moved_or_resaved_table(tmp_path, table):
    def run(points, hours):
        output, time = {"towns": {"points": points, "every": "1h"}}, {"duration": f"{hours}h"}
        Model(folder=tmp_path / "out", resume=True, **TINY, time=time, output=output).run()

    run(table, 1)
    for text, cause in (
        (TABLE.replace("408", "409"), r"point 2 is Zürich .*409.* but was Zürich .*408"),
        (TABLE + "Oslo,10.7,59.9,20\n", "point 6 is Oslo .* but was absent"),
    ):
        table.write_text(text)
        with pytest.raises(InputError, match=cause):
            run(table, 2)
    (moved := tmp_path / "out/towns.csv").write_text(TABLE.replace(",", ";"), "utf-16")
    run(moved, 2)
    assert len(xr.load_dataset(tmp_path / "out/towns.nc").time) == 3


class Killed(BaseException):
    pass


def test_a_kill_after_any_write_leaves_true_records_and_a_run_that_resumes(
    tmp_path, table, monkeypatch
):
    stream = {"every": "30min", "variables": "ps", "points": listed([10], [20], [300])}
    run = TINY | {"output": {"h": stream}, "initial": {"case": "baroclinic-wave"}}
    Model(folder=tmp_path / "first", **run, time={"duration": "1h"}).run()
    run |= {"resume": True, "time": {"duration": "3h"}, "checkpoint": {"write": False}}
    Model(folder=shutil.copytree(tmp_path / "first", tmp_path / "whole"), **run).run()
    whole, pwrite = xr.load_dataset(tmp_path / "whole/h.nc"), os.pwrite

    def dying(file, data, at):
        if next(writes) == last:
            raise Killed
        return pwrite(file, data, at)

    for last in itertools.count(0, 2):
        folder = shutil.copytree(tmp_path / "first", tmp_path / f"killed-{last}")
        model, writes = Model(folder=folder, **run), itertools.count()
        with monkeypatch.context() as patch, contextlib.suppress(Killed):
            patch.setattr(os, "pwrite", dying)
            model.run()
            break
        left = xr.load_dataset(folder / "h.nc", decode_times=False).ps.dropna("time").values
        assert np.array_equal(left, whole.ps[: max(len(left), 3)])
        Model(folder=folder, **run).run()
        assert_same_output(tmp_path / "whole", folder)
    assert last > 6


def test_records_are_held_back_only_while_the_model_steps(tmp_path, table, monkeypatch):
    def count(_):
        seen.append(len(xr.load_dataset(tmp_path / "h.nc").time))
        return {}

    output, seen = {"h": {"every": "30min", "points": table}}, []
    model = Model(folder=tmp_path, **TINY, output=output)
    monkeypatch.setattr(files, "_MOST_HELD_SECONDS", 1e9)
    model.add_forcing(count)  # which comes before the step's record
    model.step(3)
    monkeypatch.setattr(files, "_MOST_HELD_SECONDS", 0.0)
    model.step(2)
    assert seen == [1, 1, 1, 4, 5]


def test_every_variable_of_the_climate_suite_can_be_written_and_resumed(tmp_path):
    run = TINY | {"levels": {"count": 8}, "physics": {"suite": "climate"}, "resume": True}
    names = Model(**run | {"resume": False}, check=True).variables
    points = listed([115, -140], [-30, 0], [200, None])
    output = {"h": {"every": "1h", "mean": True, "variables": names, "points": points}}
    output["cells"] = {"every": "1h", "mean": True, "variables": ["tsl", "soil_wetness"]}
    for duration in ("30min", "1h"):
        model = Model(folder=tmp_path, **run, time={"duration": duration}, output=output)
        model.run()
    land, sea = (model.history().isel(time=0, station=point) for point in (0, 1))
    assert all(np.isfinite(land[name]).all() for name in names)
    assert float(land.mrsol.sum()) == pytest.approx(float(land.mrso))
    assert abs(land.tsl[0] - land.ts) < 10
    assert np.isnan([sea.tsl, sea.mrsol]).all()


@pytest.mark.parametrize(
    ("stream", "cause"),
    [
        ("points = []", "should be one file name, or a list"),
        ("points = 'none.csv'", "none.csv: cannot be read"),
        ("points = [{ name = 'A', lon = 1 }]", "in point 1, lat is missing"),
        ("points = [{ name = 'A', lon = 1, lat = 147 }]", "in point 1, lat should be less"),
        ("points = [{ name = 'A', lon = 1, lat = 2, alt = 3 }]", "alt is not name, lon"),
        ("points = [{name='A', lon=1, lat=2}, {name='A', lon=2, lat=2}]", '2 points named "A"'),
        ("points = 'towns.csv', resolution = 1", "give points or resolution, not both"),
        ("points = 'towns.csv', cordex = true", "give points or cordex, not both"),
    ],
)
def test_bad_points_are_refused_by_cause(ccam, table, stream, cause):
    status, _, error = ccam("run", "--check", **SMALL, output__towns=f"{{ {stream} }}")
    assert (status, cause in error) == (2, True), error


def test_the_other_commands_draw_points_or_refuse_them(ccam, tmp_path, table):
    towns = {"output__a__points": "towns.csv", "output__a__every": "1h", "grid__stretch": 4}
    _, printed, _ = ccam("run", "--output", ".", **SMALL | towns)
    assert "the grid is coarse at Zürich" in printed
    assert ccam("plot", "a.nc", "tas")[0] == ccam("plot", "a.nc", "ta", "--point", "Lhasa")[0] == 0
    assert (tmp_path / "tas.png").exists()
    assert ccam("compare", ".", ".")[0] == 0
    for command, cause in (
        (("plot", "a.nc", "tas", "--point", "Zurich"), "Did you mean Zürich"),
        (("plot", "a.nc", "tas", "--animate"), "does not apply to series at points"),
        (("plot", "a.nc", "ta", "--level", "0"), "give a pressure in hPa"),
        (("plot", "history.nc", "tas", "--point", "Lhasa"), "is not a file of points"),
        (("inspect", "a.nc"), "holds series at points"),
        (("compare", "a.nc", "a.nc"), "holds series at points"),
    ):
        status, _, error = ccam(*command)
        assert (status, cause in error) == (2, True), error
