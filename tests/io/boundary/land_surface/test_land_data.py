"""The bundled land against geography, and users' files against what was put in them."""

import cftime
import numpy as np
import pytest
import tifffile
import xarray as xr

from ccam.atmosphere.land import SOIL_DEPTHS
from ccam.atmosphere.state import State
from ccam.config import HostFiles
from ccam.config.land import LandSettings
from ccam.config.levels import LevelSettings
from ccam.config.loading import load_settings
from ccam.driver.column.sites import columns_at
from ccam.driver.settings import settings_model
from ccam.errors import InputError
from ccam.io.boundary.land_surface import source
from ccam.io.boundary.land_surface.source import open_land
from ccam.io.boundary.terrain.land_mask import bundled_land as land_mask
from ccam.io.checkpoint import file as checkpoint
from ccam.io.host.catalogue import Host
from ccam.io.level_sets import build_levels
from ccam.physics.surface.scheme import SurfaceExchange
from tests.columns import Schemes, wild_state
from tools.make_land_start import monthly_land, write

PLACES = {
    "Amazon": (295.0, -4.0),
    "Sahara": (12.0, 24.0),
    "Iowa": (266.5, 42.3),
    "Siberia": (95.0, 63.0),
    "Greenland": (320.0, 73.0),
    "Outback": (133.0, -25.0),
}
EVERY_PLACE = tuple(PLACES.values())
AMAZON, SAHARA, IOWA, SIBERIA, GREENLAND, OUTBACK = range(6)
DATE = cftime.datetime(2011, 1, 15)
LON, LAT = np.arange(-179.5, 180), np.arange(89.5, -90, -1)


def opened(host=None, places=EVERY_PLACE, notes=None, **settings):
    levels = build_levels(LevelSettings())
    state = State.at_rest(columns_at(*np.transpose(places), 1e5), levels, "float64", ())
    state.land_fraction[:] = 1.0
    host = host and Host(HostFiles(files=[host]), "initial")
    return open_land(
        LandSettings(**settings), state, DATE, host, False, [] if notes is None else notes
    )


def on_land(values, sea=np.nan):
    _, land = land_mask()
    return np.where(np.roll(land.reshape(540, 1080)[-2::-3, 1::3], 180, 1) > 0.5, values, sea)


def saved(path, times=None, lat=LAT, **fields):
    axes = {"lat": ("lat", lat, {"units": "degrees_north"})}
    axes["lon"] = ("lon", LON, {"units": "degrees_east"})
    if times is not None:
        axes["time"] = np.array(times, "datetime64[ns]")
    dimensions = ("time", "lat", "lon")
    fields = {name: (dimensions[-values.ndim :], values) for name, values in fields.items()}
    xr.Dataset(fields, axes).to_netcdf(path)
    return path


def era5(path, lat=LAT, times=("2011-01-14", "2011-01-15"), **changes):
    def both(values):
        return np.stack([0.9 * values, values])

    fields = {f"stl{n}": both(on_land(280.0 + n, 300.0)) for n in (1, 2, 3, 4)}
    fields |= {f"swvl{n}": both(on_land(0.244, 0.0)) for n in (1, 2, 3, 4)}
    fields |= {"sd": both(on_land(0.02, 0.0)), "slt": on_land(1.0, 0.0)}
    return saved(path, times, lat, **(fields | changes))


def test_the_bundled_land_is_the_earths():
    land = opened()
    assert (land.cover.argmax(axis=1)[[AMAZON, SAHARA, IOWA, GREENLAND]] + 1).tolist() == [
        2,
        16,
        12,
        15,
    ]
    assert 0.1 < land.albedo[AMAZON] < 0.15 < 0.3 < land.albedo[SAHARA] < 0.48
    assert land.growing_season[IOWA, 0] == 0.0
    assert land.growing_season[IOWA, 6] > 0.8
    assert land.start.snow[SIBERIA] > 50.0 > land.start.snow[OUTBACK] == 0.0
    assert land.start.wetness[SAHARA].max() < 0.3 < 0.8 < land.start.wetness[AMAZON].min()
    assert (np.diff(land.start.temperature[IOWA]) > 0.0).all()  # in winter
    assert (np.diff(land.start.temperature[OUTBACK]) < 0.0).all()  # in summer


def test_a_column_gets_the_same_bits_alone():
    together, alone = opened(), opened(places=[PLACES["Iowa"]])
    for all_, one in zip(
        together[:6] + together.start[1:4], alone[:6] + alone.start[1:4], strict=True
    ):
        np.testing.assert_array_equal(all_[IOWA], one[0])


def test_era5s_soil_keeps_its_wetness_in_another_soil(tmp_path):
    start = opened(era5(tmp_path / "era5.nc")).start
    np.testing.assert_allclose(start.temperature[IOWA], [281, 282, 283, 284])
    np.testing.assert_allclose(start.wetness[IOWA], 1.0)  # 0.244 is coarse soil's field capacity
    np.testing.assert_allclose(start.snow[IOWA], 20.0)
    assert start.temperature[GREENLAND].max() < 273.0  # the file has no ice sheet


def test_era5s_soil_is_read_from_grib(tmp_path):
    eccodes = pytest.importorskip("eccodes")
    layers = dict.fromkeys((139, 170, 183, 236), on_land(281.0, 300.0))
    layers |= dict.fromkeys((39, 40, 41, 42), on_land(0.347, 0.0))
    keys = {"dataDate": 20110115, "dataTime": 0, "Ni": 360, "Nj": 180, "bitsPerValue": 16}
    for end, at in (("First", 0), ("Last", -1)):
        keys[f"latitudeOf{end}GridPointInDegrees"] = LAT[at]
        keys[f"longitudeOf{end}GridPointInDegrees"] = LON[at]
    keys |= {"iDirectionIncrementInDegrees": 1, "jDirectionIncrementInDegrees": 1}
    with (tmp_path / "era5.grib").open("wb") as file:
        for parameter, values in (layers | {141: on_land(0.02, 0.0)}).items():
            message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
            own = {
                "paramId": parameter,
                "indicatorOfTypeOfLevel": 112 if parameter in layers else 1,
            }
            for key, value in (keys | own).items():
                eccodes.codes_set(message, key, value)
            eccodes.codes_set_values(message, values.ravel())
            eccodes.codes_write(message, file)
            eccodes.codes_release(message)
    start = opened(tmp_path / "era5.grib", start="host").start
    found = start.temperature[IOWA, 2], start.wetness[IOWA, 2], start.snow[IOWA]
    np.testing.assert_allclose(found, [281.0, 1.0, 20.0], rtol=1e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lat": -LAT}, "flipped"),
        ({"stl2": np.full((2, 180, 360), 12.0)}, "stl2 runs from 12"),
        ({"times": ("2012-06-01", "2012-06-02")}, "no stl1 near 2011-01-15"),
    ],
)
def test_a_hosts_bad_soil_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        opened(era5(tmp_path / "era5.nc", **changes), start="host")


def test_an_earlier_runs_soil_is_taken_up(tmp_path):
    state = wild_state(count=len(PLACES))
    state.columns = columns_at(*np.transpose(EVERY_PLACE), 1e5)
    state.land_fraction[:], state.surface_height[:] = 1.0, 1000.0
    land = opened()
    land.start.wetness[:], land.start.temperature[:], land.start.snow[:] = 0.4, 260.0, 33.0
    land.sand[:] = 80.0
    run = Schemes(state, SurfaceExchange, inputs={"land": land})
    stores = run.processes[1].stores
    stores.is_lake[IOWA], stores.lake_temperature[IOWA], stores.lake_ice[IOWA] = 1.0, 280.0, 0.0
    arrays = {f"physics/{name}": kept for name, kept in run.processes[1].memory().items()}
    arrays |= {f"state/{name}": kept for name, kept in state.memory().items()}
    about = {
        "elapsed": 0,
        "settings": {"time": {"start": "2000-07-01T00:00:00", "calendar": "noleap"}},
    }
    (tmp_path / "checkpoints").mkdir()
    checkpoint.write(
        tmp_path / "checkpoints/2000-07-01T000000.h5", state.columns.world, arrays, about
    )

    notes = []
    start = opened(places=[(267.0, 42.0)], notes=notes, earlier_run=tmp_path).start
    np.testing.assert_allclose(start.wetness, 0.4)
    np.testing.assert_allclose(start.temperature, 266.5)  # a kilometre lower
    np.testing.assert_allclose(start.snow, 33.0)
    np.testing.assert_allclose(start.lakes, [[286.5, 0.0]])
    assert "out of season" in notes[-1]
    with pytest.raises(InputError, match="does not exist"):
        opened(earlier_run=tmp_path / "other")


def test_maps_replace_the_bundled_ones_where_they_have_values(tmp_path):
    north = np.where(LAT[:, None] > -15.0, 1.0, np.nan)
    months = np.roll(np.arange(1, 13), 6)
    dates = [f"{2000 + (month < 7)}-{month:02}-15" for month in months]
    leaves = np.stack([on_land(month / 4) for month in months])
    land = opened(
        cover=saved(tmp_path / "cci.nc", lccs_class=on_land(130, 210).astype("u1").view("i1")),
        albedo=saved(tmp_path / "albedo.nc", anything=on_land(21.0 * north)),
        sand=saved(tmp_path / "soil.nc", sand=on_land(600.0), clay=on_land(150.0)),
        clay=tmp_path / "soil.nc",
        leaf_area=saved(tmp_path / "leaves.nc", dates, lai=leaves),
    )
    assert (land.cover[:, 9] == 1.0).all()
    np.testing.assert_allclose(land.albedo[[IOWA, OUTBACK]], [0.21, opened().albedo[OUTBACK]])
    np.testing.assert_allclose([land.sand[IOWA], land.clay[IOWA]], [60.0, 15.0])
    np.testing.assert_allclose(land.leaf_area[IOWA], np.arange(1, 13) / 4)


def test_a_regional_geotiff_is_averaged_over_the_cell(tmp_path):
    classes = np.where(np.arange(400) < 200, 4, 13).astype("u1") * np.ones((400, 1), "u1")
    tags = [(33550, "d", 3, (0.01, 0.01, 0.0)), (33922, "d", 6, (0, 0, 0, -95.5, 44.0, 0))]
    tifffile.imwrite(tmp_path / "cover.tif", classes, extratags=tags, rowsperstrip=16)
    land = opened(cover=tmp_path / "cover.tif")
    np.testing.assert_allclose(land.cover[IOWA, [3, 12]], 0.5)
    np.testing.assert_array_equal(land.cover[AMAZON], opened().cover[AMAZON])


def test_tiles_blend_into_the_bundled_map_at_their_outer_edge_only(tmp_path):
    for name, west in (("west", -105.0), ("east", -95.0)):
        tags = [(33550, "d", 3, (0.1, 0.1, 0.0)), (33922, "d", 6, (0, 0, 0, west, 45.0, 0))]
        tifffile.imwrite(tmp_path / f"{name}.tif", np.full((100, 100), 0.5, "f4"), extratags=tags)
    edge = [(lon, 40.0) for lon in np.linspace(254.8, 256.2, 15)]
    places = [*edge, (265.0, 40.0)]
    usual, given = opened(places=places), opened(places=places, albedo=str(tmp_path / "*.tif"))
    share = (given.albedo - usual.albedo) / (0.5 - usual.albedo)
    np.testing.assert_allclose(share[[0, -2, -1]], [0.0, 1.0, 1.0], atol=1e-9)
    assert -1e-9 < np.diff(share).min() < np.diff(share).max() < 0.25


def test_files_on_the_command_line_are_found_from_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "runs").mkdir()
    (tmp_path / "runs/run.toml").write_text("physics.suite = 'climate'")
    monkeypatch.chdir(tmp_path)
    changes = ["physics.land.cover=cover.nc", "physics.land.earlier_run=before"]
    land = load_settings("runs/run.toml", changes, model=settings_model()).physics.land
    assert (land.cover, land.earlier_run) == ([f"{tmp_path}/cover.nc"], f"{tmp_path}/before")


def test_a_runs_monthly_means_become_a_start(tmp_path, monkeypatch):
    lon, lat = np.transpose(EVERY_PLACE)
    times = np.arange("2001-07", "2003-07", dtype="M8[M]").astype("M8[ns]")
    month = np.r_[np.zeros(12), np.roll(np.arange(1, 13), 6)]  # the first year is left out
    layers = month[:, None, None] + np.arange(6)[:, None] + np.zeros(6)
    fields = {"tsl": 270 + layers, "soil_wetness": layers / 20}
    fields = {name: (("time", "depth", "cell"), values) for name, values in fields.items()}
    fields |= {"snw": (("time", "cell"), 5 * layers[:, 0])}
    fields |= {"sftlf": ("cell", np.full(6, 50.0)), "orog": ("cell", np.full(6, 1000.0))}
    axes = {"time": times, "depth": SOIL_DEPTHS, "lon": ("cell", lon), "lat": ("cell", lat)}
    xr.Dataset(fields, axes, {"source": "ccam"}).to_netcdf(tmp_path / "land.nc")
    write(monthly_land([tmp_path / "land.nc"], 1), tmp_path / "start.nc")

    monkeypatch.setattr(source, "LAND_START", tmp_path / "start.nc")
    start, month = opened().start, 1 + 11 * 1.5 / 31  # a day and a half before mid-January
    np.testing.assert_allclose(start.temperature[IOWA], 276.5 + month + np.arange(6), atol=0.01)
    np.testing.assert_allclose(start.wetness[IOWA], (month + np.arange(6)) / 20, atol=0.001)
    assert start.snow[IOWA] == pytest.approx(10 * month, abs=0.01)


@pytest.mark.parametrize(
    ("key", "fields", "message"),
    [
        ("cover", lambda: {"cover": on_land(4.5, 0.0)}, "holds 4.5, which is no class"),
        ("cover", lambda: {"cover": on_land(4.0, 0.0)[::-1]}, "flipped"),
        ("albedo", lambda: {"albedo": on_land(-1.0)}, "runs from -1"),
        ("albedo", lambda: {"a": on_land(0.2), "b": on_land(0.2)}, "among a, b"),
        ("leaf_area", lambda: {"lai": on_land(2.0)}, "should have 12"),
    ],
)
def test_bad_maps_are_refused(tmp_path, key, fields, message):
    with pytest.raises(InputError, match=message):
        opened(**{key: saved(tmp_path / "map.nc", **fields())})
