"""The same observations in any layout give the same result, or a named cause."""

import numpy as np
import pytest
import xarray as xr
from observations import LAT, LON, STATIONS, dates, evaluate, gridded, rain, save, temperature

from ccam.analysis.evaluation.findings import WHOLE
from ccam.errors import InputError
from ccam.io.observed.quantities import Hints
from ccam.io.observed.sources import open_run
from ccam.io.observed.times import MONTH_DAYS

DAYS, MONTHS = dates(count=59), dates(count=12, step="MS")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return save(tmp_path_factory.mktemp("run"), "run.nc", gridded())


def assert_perfect(found, quantities=("pr", "tas"), within=1e-3):
    for name in quantities:
        assert found.fields[name].scores[WHOLE][0].rms < within


def in_units(data, pr, scale, tas="degC"):
    celsius = data.tas - 273.15
    return data.assign(
        pr=(data.pr * 86400 * scale).assign_attrs(units=pr),
        tas=(celsius if tas == "degC" else 1.8 * celsius + 32).assign_attrs(units=tas),
    )


def curvilinear(data):
    lon, lat = np.meshgrid(LON, LAT)
    data = data.rename(lon="x", lat="y").drop_vars(["x", "y"])
    return data.assign_coords(lon=(("y", "x"), lon + 1e-4 * lat), lat=(("y", "x"), lat))


def packed(data):
    data.tas.encoding = {"dtype": "i2", "scale_factor": 1e-3, "add_offset": 275, "_FillValue": -1}
    data.pr.encoding = {"zlib": True, "chunksizes": (30, 3, 3)}
    return data


def flagged(data):
    data = in_units(data, "mm", 1)
    data.pr[3], data.tas[:, 0] = -9999, 1e20
    return data


def with_bounds(data):
    ends = np.c_[np.arange(59), np.arange(59) + 1.0]
    about = {"units": "days since 2011-01-01", "bounds": "time_bnds"}
    return data.assign(time_bnds=(("time", "nv"), ends)).assign_coords(
        time=("time", ends[:, 1], about)
    )


def monthly(times, lengths):
    return in_units(gridded(times), "mm", xr.DataArray(np.array(lengths), dims="time"))


LAYOUTS = {
    "turned": lambda d: d.transpose("lon", "time", "lat").isel(lat=slice(None, None, -1)),
    "E-OBS": lambda d: in_units(d, "mm", 1).rename(pr="rr", tas="tg", orog="elevation"),
    "ERA5": lambda d: in_units(d, "m", 1e-3).rename(pr="tp", tas="t2m", time="valid_time"),
    "inches": lambda d: in_units(d, "in/day", 1 / 25.4, "degF").expand_dims(member=1),
    "tenths": lambda d: in_units(d, "0.1 mm", 10),
    "by the hour": lambda d: in_units(d, "mm hr-1", 1 / 24),
    "curvilinear": curvilinear,
    "packed": packed,
    "flagged": flagged,
    "stamped at the end": with_bounds,
    "totals": lambda _: monthly(MONTHS, MONTHS.days_in_month),
    "360 days": lambda _: monthly(dates(count=12, step="MS", calendar="360_day"), [30] * 12),
    "normals": lambda _: (
        monthly(MONTHS, MONTH_DAYS).rename(time="month").assign(month=range(1, 13))
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_of_grids(run, tmp_path, layout):
    observed = save(tmp_path, "observed.nc", LAYOUTS[layout](gridded(DAYS)))
    assert_perfect(evaluate(run, observed), within=5e-3 if layout == "curvilinear" else 1e-3)


def test_a_rotated_pole_without_latitudes(run, tmp_path):
    """With the pole left at 90°N, only the longitudes are turned."""
    data = gridded(DAYS).rename(lon="rlon", lat="rlat")
    data["rlon"] = ("rlon", LON - 13, {"standard_name": "grid_longitude", "units": "degrees"})
    data["rlat"].attrs = {"standard_name": "grid_latitude", "units": "degrees"}
    pole = {"grid_north_pole_latitude": 90.0, "grid_north_pole_longitude": -167.0}
    data["pole"] = ((), 0, {"grid_mapping_name": "rotated_latitude_longitude", **pole})
    for name in ("pr", "tas"):
        data[name].attrs["grid_mapping"] = "pole"
    assert_perfect(evaluate(run, save(tmp_path, "observed.nc", data)))


def test_a_region_across_greenwich_in_either_convention(tmp_path):
    run, observed = gridded(DAYS), gridded(DAYS)
    run["lon"] = run.lon.copy(data=LON - 13)
    observed = observed.assign(lon=observed.lon.copy(data=(LON - 13) % 360)).sortby("lon")
    found = evaluate(save(tmp_path, "run.nc", run), save(tmp_path, "observed.nc", observed))
    assert_perfect(found)
    assert (found.lon.min(), found.lon.max()) == (-2.75, 2.75)


def test_files_split_by_variable_and_by_time_are_one_source(run, tmp_path):
    data = gridded(DAYS)
    for name in ("pr", "tas"):
        save(tmp_path, f"{name}_b.nc", data[[name]].isel(time=slice(40)))
        save(tmp_path, f"{name}_a.nc", data[[name]].isel(time=slice(40, None)))
    save(tmp_path, "orog.nc", data[["orog"]])
    assert_perfect(evaluate(str(tmp_path), run))
    assert_perfect(evaluate(run, str(tmp_path / "*.nc")))
    save(tmp_path, "again.nc", data)
    with pytest.raises(InputError, match="given twice for 2011-01-01"):
        open_run([str(tmp_path)], "run")


def stations():
    lon, lat, height = np.array(list(STATIONS.values())).T[..., None]
    month, dimensions = np.array(DAYS.month), ("station", "time")
    return xr.Dataset(
        {
            "pr": (dimensions, rain(lon, lat, month), {"units": "mm"}),
            "tas": (dimensions, temperature(lon, lat, month, height), {"units": "degC"}),
            "alt": ("station", height[:, 0], {"units": "m"}),
            "label": ("station", np.array(list(STATIONS), "S"), {"cf_role": "timeseries_id"}),
        },
        {"time": DAYS, "lon": ("station", lon[:, 0]), "lat": ("station", lat[:, 0])},
    )


def ragged(data, **index):
    rows = {n: ("obs", data[n].values.ravel(), data[n].attrs) for n in ("pr", "tas")}
    rows["time"] = ("obs", np.tile(np.arange(59), 3), {"units": "days since 2011-01-01"})
    return data.drop_dims("time").assign(rows | index)


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d,
        lambda d: d.transpose(),
        lambda d: d.isel(station=0),
        lambda d: d.isel(station=[0]),
        lambda d: ragged(d, row_size=("station", [59] * 3, {"sample_dimension": "obs"})),
        lambda d: ragged(d, which=("obs", np.arange(177) // 59, {"instance_dimension": "station"})),
    ],
)
def test_layouts_of_stations(run, tmp_path, change):
    found = evaluate(run, save(tmp_path, "stations.nc", change(stations())))
    assert_perfect(found)
    assert found.comparison.sites.names == list(STATIONS)[: len(found.lon)]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d: d.assign(pr=d.pr.assign_attrs(units="")), "pr: it has no units.*--units pr="),
        (lambda d: d.assign(tas=d.tas.assign_attrs(units="degC")), "impossible in its units"),
        (lambda d: in_units(gridded(MONTHS), "m", 1e-3), 'units "m" are unclear'),
        (lambda d: d.expand_dims(member=2), 'varies along "member"'),
        (lambda d: d.rename(pr="rain").assign(precip=d.pr), "both precip and rain"),
        (lambda d: d.rename(pr="a", tas="b"), "holds no pr"),
        (lambda d: d.tas.expand_dims("model_level").to_dataset(name="t"), "holds no pr"),
        (lambda d: d.isel(time=[0]), "one time only"),
        (lambda d: gridded(dates(count=3, step="YS")), "365 days apart"),
        (lambda d: d.assign(time=np.arange(59)), "no dates"),
        (lambda d: d.drop_vars(["lon", "lat"]), "no longitudes"),
    ],
)
def test_doubtful_files_are_refused(run, tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(run, save(tmp_path, "observed.nc", change(gridded(DAYS))))


def test_the_user_supplies_names_and_units(run, tmp_path):
    data = in_units(gridded(DAYS), "", 1).rename(pr="R24")
    hints = Hints({"pr": "R24"}, {"pr": "mm", "tas": "K"})
    assert_perfect(evaluate(run, save(tmp_path, "observed.nc", data), hints=hints))
