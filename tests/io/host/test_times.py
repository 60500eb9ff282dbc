"""Time axes are decoded or refused, and means stand in the middle of their periods."""

import numpy as np
import pytest
import xarray as xr
from hosts import catalogue, save

from ccam import data as bundled
from ccam.errors import InputError
from ccam.io.host import coverage

JULY_TO_JUNE = np.arange(6, 18)
FIRSTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 31.0])  # from 2010-01-01
DAYS = "days since 2010-01-01"


def sea(folder, times, units, months=None, name="sea.nc", method=None, source="", **labels):
    """Save a sea with the seasons of the given months, or with none."""
    usual = xr.load_dataset(bundled.SEA_TEMPERATURE).tos[:, ::3, ::3].drop_encoding()
    field = usual[[0] * len(times) if months is None else np.asarray(months) % 12]
    field = field.rename(month="time").assign_attrs({"cell_methods": method} if method else {})
    time = ("time", np.array(times), labels | ({"units": units} if units else {}))
    return save(
        field.assign_coords(time=time).to_dataset().assign_attrs(source=source), folder / name
    )


def dates(files, **settings):
    host = catalogue(files, **settings)
    coverage.require_sound(host, "tos")
    return [host.date(stamp).strftime("%Y-%m-%d %H") for stamp in host.times("tos")]


@pytest.mark.parametrize(
    ("units", "times"),
    [
        ("months since 1960-01-01", [606.5, 607.5]),
        ("months since 2010-7", [0, 1]),
        ("Months since 2010-07-16 12:00:00 UTC", [0, 1]),
        ("years since 2000-01-01", [10 + 6.5 / 12, 10 + 7.5 / 12]),
        ("years since 0000-01-01", [2010 + 6.5 / 12, 2010 + 7.5 / 12]),
        ("decimal year", [2010 + 6.5 / 12, 2010 + 7.5 / 12]),
        ("day as %Y%m%d.%f", [20100716.5, 20100816.5]),
        ("month as %Y%m.%f", [201007.5, 201008.5]),
        ("YYYYMM", [201007, 201008]),
        ("", [20100701, 20100801]),
        ("yyyymmddhh.hh_frac", [2010071612, 2010081612]),
        ("hours since 16-JUL-2010 12:00:00", [0, 744]),
        ("hours since 2010-07-16T22:00:00+10:00", [0, 744]),
        ("nanoseconds since 2010-07-16 12:00:00.000000000", [0, 744 * 3600 * 10**9]),
        ("days since 1-1-1 00:00:0.0", [733970.5, 734001.5]),
    ],
)
def test_ways_of_writing_a_date_agree(tmp_path, units, times):
    assert dates(sea(tmp_path, times, units)) == ["2010-07-16 12", "2010-08-16 12"]


@pytest.mark.parametrize(
    "units", ["fortnights since 2010-01-01", "months since the start", "days", "time steps", ""]
)
def test_twelve_undecoded_times_are_no_climatology_and_a_setting_decodes_them(tmp_path, units):
    path = sea(tmp_path, JULY_TO_JUNE + 0.5, units)
    assert catalogue(path).climatology("tos") is None
    with pytest.raises(InputError, match=r"12 times but no dates.*units\.time"):
        dates(path)
    assert dates(path, units={"time": "months since 2010-01-01"})[6] == "2011-01-16 12"


@pytest.mark.parametrize(
    ("units", "times", "labels"),
    [
        ("month", JULY_TO_JUNE % 12 + 1, {}),
        ("months since 0000-01-01", JULY_TO_JUNE + 0.5, {"calendar": "360_day"}),
        ("hour since 0000-01-01 00:00:00", (JULY_TO_JUNE + 0.5) * 730.485, {"modulo": " "}),
        ("months since 1990-01-01", JULY_TO_JUNE + 0.5, {"climatology": "spans"}),
    ],
)
def test_a_climatology_may_start_in_any_month(tmp_path, units, times, labels):
    months = catalogue(sea(tmp_path, times, units, **labels)).climatology("tos")
    assert [slab.time for slab in months] == [*range(6, 12), *range(6)]


@pytest.mark.parametrize(
    "times", [FIRSTS[3:8], FIRSTS[4:9], FIRSTS[4:9] - 1], ids=["first", "next first", "last"]
)
def test_monthly_means_are_centred_wherever_they_are_stamped(tmp_path, times):
    path = sea(tmp_path, times, DAYS, range(3, 8), method="time: mean")
    assert dates(path)[:3] == ["2010-04-16 00", "2010-05-16 12", "2010-06-16 00"]


def test_a_file_for_each_month_is_centred_too(tmp_path):
    for month in range(3, 6):
        sea(tmp_path, [FIRSTS[month]], DAYS, [month], f"{month}.nc")
    assert dates(tmp_path / "*.nc") == ["2010-04-16 00", "2010-05-16 12", "2010-06-16 00"]


@pytest.mark.parametrize(("times", "source"), [(FIRSTS[1:13], ""), (FIRSTS[1:4], "CAM")])
def test_means_that_may_be_stamped_at_their_end_need_the_setting(tmp_path, times, source):
    path = sea(tmp_path, times, DAYS, source=source)
    with pytest.raises(InputError, match=r'initial\.stamped = "end" or "start"'):
        dates(path)
    for stamped, first in {"end": "01-16 12", "middle": "02-01 00", "start": "02-15 00"}.items():
        assert dates(path, stamped=stamped)[0] == f"2010-{first}"


@pytest.mark.parametrize(
    ("times", "method", "first"),
    [
        ([0, 1, 2], "area: mean where sea time: mean", "2010-01-01 12"),
        ([0.5, 1.5, 2.5], "time: mean", "2010-01-01 12"),
        ([0, 1, 2], None, "2010-01-01 00"),
        (FIRSTS[:3], "time: point", "2010-01-01 00"),
    ],
)
def test_only_means_are_moved(tmp_path, times, method, first):
    assert dates(sea(tmp_path, times, DAYS, method=method))[0] == first


def test_a_time_dimension_without_numbers_is_dated_by_text_or_else_is_months(tmp_path):
    data = xr.load_dataset(sea(tmp_path, JULY_TO_JUNE, "")).drop_vars("time")
    assert catalogue(save(data, tmp_path / "bare.nc")).climatology("tos")[0].time == 0
    texts = [f"{2010 + month // 12}-{month % 12 + 1:02}-15_06:00:00" for month in JULY_TO_JUNE]
    for kind in (bytes, str):
        path = save(data.assign(xtime=("time", np.array(texts, kind))), tmp_path / "text.nc")
        assert dates(path)[6] == "2011-01-15 06"
    path = save(data.assign(date=("time", 201001 + np.arange(12))), tmp_path / "digits.nc")
    assert dates(path)[0] == "2010-01-16 12"
    path = save(data.assign(ym=("time", 201001 + np.arange(12))), tmp_path / "other.nc")
    with pytest.raises(InputError, match=r'names\.time = "ym"'):
        dates(path)
    assert dates(path, names={"time": "ym"})[0] == "2010-01-16 12"


def test_a_forecast_is_dated_by_when_it_is_valid(tmp_path):
    data = xr.load_dataset(sea(tmp_path, [0], ""), decode_times=False).isel(time=0, drop=True)
    hours = {"units": "hours since 2010-01-01"}
    data = data.assign_coords(forecast_reference_time=((), 0, hours), time=((), 30, hours))
    assert dates(save(data, tmp_path / "a.nc")) == ["2010-01-02 06"]
