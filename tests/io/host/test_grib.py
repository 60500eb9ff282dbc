"""GRIB's corners, each in a message made from ecCodes' samples."""

import eccodes
import numpy as np
import pytest
from hosts import atmosphere, catalogue, relabel, save

from ccam.constants import GRAVITY
from ccam.io.host.series import OpenFiles

SEA_TEMPERATURE = 34  # in kelvin; the short name also fits an ocean model's Celsius
GRID = {
    "Ni": 8,
    "Nj": 5,
    "latitudeOfFirstGridPointInDegrees": 90.0,
    "latitudeOfLastGridPointInDegrees": -90.0,
    "longitudeOfFirstGridPointInDegrees": 0.0,
    "longitudeOfLastGridPointInDegrees": 315.0,
    "iDirectionIncrementInDegrees": 45.0,
    "jDirectionIncrementInDegrees": 45.0,
    "dataDate": 20110601,
    "dataTime": 0,
    "bitsPerValue": 16,
}


def written(folder, *messages, edition=2):
    """Each message is its values and its keys."""
    with (folder / "a.grib").open("wb") as file:
        for values, keys in messages:
            message = eccodes.codes_grib_new_from_samples(f"regular_ll_sfc_grib{edition}")
            for key, value in (GRID | keys).items():
                eccodes.codes_set(message, key, value)
            eccodes.codes_set_values(message, np.broadcast_to(values, (5, 8)).ravel() * 1.0)
            eccodes.codes_write(message, file)
            eccodes.codes_release(message)
    return folder / "a.grib"


def on_model_level(name, level):
    return {"typeOfLevel": "hybrid", "level": level, "shortName": name}


@pytest.mark.parametrize(
    ("edition", "keys"),
    [
        (1, {"timeRangeIndicator": 123, "P2": 6, "numberIncludedInAverage": 120}),
        (1, {"timeRangeIndicator": 113, "P2": 24, "numberIncludedInAverage": 30}),
        (1, {"stepType": "avgua"}),
        (1, {"stepType": "avgfc"}),
        (1, {"stepType": "avg", "stepRange": "0-720"}),
        (2, {"stepType": "avg", "stepRange": "0-720"}),
        (2, {"dataDate": 20110531, "stepType": "avg", "stepRange": "24-744"}),
    ],
)
def test_means_of_the_sea_stand_mid_period(tmp_path, edition, keys):
    fields = [(290, {"paramId": SEA_TEMPERATURE} | keys), (0.5, {"shortName": "ci"} | keys)]
    host = catalogue(written(tmp_path, *fields, edition=edition))
    for key in ("tos", "siconc"):
        assert [str(host.date(stamp)) for stamp in host.times(key)] == ["2011-06-16 00:00:00"]


@pytest.mark.parametrize("top", [500, 70_000])
def test_geopotential_on_every_model_level_is_not_terrain(tmp_path, top):
    heights = {1: top, 2: 400, 3: 300}
    fields = [(GRAVITY * z, on_model_level("z", level)) for level, z in heights.items()]
    host = catalogue(written(tmp_path, *fields))
    assert "orog" not in host
    assert len(host.series["zg"][0].levels) == 3


@pytest.mark.parametrize("aloft", [{}, {1: 70_000, 2: 9000}])
def test_geopotential_of_the_ground_is_filed_under_level_one(tmp_path, aloft):
    heights = [(1, 500), *aloft.items()]
    host = catalogue(
        written(tmp_path, *[(GRAVITY * z, on_model_level("z", k)) for k, z in heights])
    )
    with OpenFiles() as files:
        assert host.series["orog"][0].read(files, 0) == pytest.approx(500)
    assert sum(len(series.levels) for series in host.series.get("zg", [])) == len(aloft)


@pytest.mark.parametrize("by_columns", [0, 1])
def test_alternate_rows_are_turned_back(tmp_path, by_columns):
    field = 280.0 + np.arange(40).reshape(5, 8) / 4
    scanned = (field.T if by_columns else field).copy()
    scanned[1::2] = scanned[1::2, ::-1].copy()
    keys = {
        "paramId": SEA_TEMPERATURE,
        "jPointsAreConsecutive": by_columns,
        "alternativeRowScanning": 1,
    }
    (series,) = catalogue(written(tmp_path, (scanned.reshape(5, 8), keys))).series["tos"]
    with OpenFiles() as files:
        assert series.read(files, 0) == pytest.approx(field[::-1].ravel(), abs=1e-3)


def test_pressure_levels_keep_their_fractions(tmp_path):
    levels = [(0, 96250), (-1, 75), (1, 1500), (0, 40)]
    keys = {"typeOfFirstFixedSurface": 100, "shortName": "t"}
    names = ("scaleFactorOfFirstFixedSurface", "scaledValueOfFirstFixedSurface")
    path = written(
        tmp_path, *[(250, keys | dict(zip(names, pair, strict=True))) for pair in levels]
    )
    assert [level.a for level in catalogue(path).series["ta"][0].levels] == [96250, 750, 150, 40]


def test_large_scale_rain_is_not_log_surface_pressure(tmp_path):
    rain = {"indicatorOfParameter": 142, "table2Version": 128}
    assert catalogue(written(tmp_path, (0.01, rain), edition=1)).unused == ["lsp"]

    data = relabel(atmosphere()[["ps"]], ps="lsp")
    data.lsp.attrs = {"units": "m", "long_name": "Large-scale precipitation"}
    assert "lnsp" not in catalogue(save(data, tmp_path / "ecmwf.nc"))
    data.lsp.attrs = {"long_name": "log surface pressure"}
    assert "lnsp" in catalogue(save(data, tmp_path / "echam.nc"))


def test_levels_from_the_ground_are_matched_to_a_table_from_the_top(tmp_path):
    (tmp_path / "table").write_text("A B\n0 0.2\n0 0.5\n0 0.8\n0 0.99\n")
    fields = [(air, on_model_level("t", k)) for k, air in enumerate([287, 275, 252, 217], 1)]
    host = catalogue(written(tmp_path, *fields), levels=tmp_path / "table")
    assert [level.b for level in host.series["ta"][0].levels] == [0.99, 0.8, 0.5, 0.2]
