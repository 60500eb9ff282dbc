"""A made-up climate model, whose sea is the observed one with a known bias and a known warming."""

import cftime
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from seas import FREEZING, celsius, changed, columns, read, save, sea
from support import SMALL, assert_same_output

from ccam.errors import InputError
from ccam.io.boundary.sea.shifted import consistent

YEARS = [2001, 2002]
OBSERVED = sea(6.0, range(12))
TROPICS = abs(columns().lat) < 35


def model(years, warming=0.0, bias=0.0, ice=1.0, calendar="360_day"):
    """Return monthly means. `ice` multiplies the observed cover."""
    data = xr.concat([OBSERVED] * len(years), "time")
    starts = [cftime.datetime(y, m, 1, calendar=calendar) for y in years for m in range(1, 13)]
    units = {"units": "days since 2000-01-01", "calendar": calendar}
    days = cftime.date2num(starts, **units) + np.array([date.daysinmonth / 2 for date in starts])
    data = data.assign_coords(time=("time", days, units))
    season = xr.DataArray(np.arange(len(days)) % 12 / 11, dims="time")
    data = changed(data, "tos", data.tos + warming + bias * season * np.cos(np.radians(data.lat)))
    return changed(data, "siconc", (data.siconc * ice).clip(0, 1))


@pytest.fixture
def corrected(tmp_path):
    observed = save(tmp_path, OBSERVED)

    def correct(base, future, date=(2081, 3, 16, 12), **bias):
        table = {"years": YEARS, "observed": {"files": observed, "first_month": 1}} | bias
        result = read(save(tmp_path, base, future), date=date, bias=table)
        return result, read(observed, date=date, first_month=1)

    return correct


@pytest.mark.parametrize("calendar", ["360_day", "noleap", "standard"])
def test_a_seasonal_bias_goes_and_the_warming_stays(corrected, calendar):
    base = model(YEARS, bias=3.0, calendar=calendar)
    base["tos"] += xr.DataArray(np.repeat([0.0, 0.6], 12), dims="time")  # a mean of 0.3
    for month in (3, 8):
        future = model([2081], 2.3, 3.0, calendar=calendar)
        result, observed = corrected(base, future, (2081, month, 16, 12))
        assert (result.tos - observed.tos)[TROPICS & result.wet].max() == pytest.approx(2, abs=1e-6)
        is_open = TROPICS & (result.source.at(cftime.datetime(2081, month, 16)).uncovered == 0)
        assert np.median((result.tos - observed.tos)[is_open]) == pytest.approx(2.0, abs=1e-6)
    assert "bias in 2001 to 2002, of +1." in result.notes


@pytest.mark.parametrize(("ice", "warm"), [(0.0, 1.5), (0.5, 0.5), (3.0, 0.0)])
def test_ice_is_as_observed_in_the_base_climate_and_can_all_melt(corrected, ice, warm):
    base = model(YEARS, warm, ice=ice)
    result, observed = corrected(base, model([2081], warm, ice=ice))
    assert result.ice == pytest.approx(observed.ice, abs=1e-6)
    assert result.tos == pytest.approx(observed.tos, abs=1e-6)
    arctic = (columns().lat > 80) & result.wet
    covers = [
        corrected(base, model([2081], warm + kelvin, ice=ice * left))[0].ice[arctic].mean()
        for kelvin, left in ((1.0, 0.3), (3.0, 0.0))
    ]
    assert result.ice[arctic].mean() > covers[0] + 0.05 > 0.2
    assert covers[1] == pytest.approx(0.0, abs=1e-6)


def test_daily_records_are_averaged_over_their_months(tmp_path):
    days = np.arange(360) + 0.5
    daily = OBSERVED[["tos"]].isel(time=np.zeros(360, int))
    daily["time"] = ("time", days, {"units": "days since 2001-01-01", "calendar": "360_day"})
    weather = xr.DataArray(np.cos(2 * np.pi * days / 30), dims="time")  # -1 in mid-month
    files = save(tmp_path, changed(daily, "tos", daily.tos + 2 + weather))
    date = (2001, 6, 16)
    result = read(files, date=date, calendar="360_day", bias={"years": [2001, 2001]})
    bundled = read(climatology="oisst", date=date, calendar="360_day")
    assert np.median((result.tos - bundled.tos)[TROPICS]) == pytest.approx(-1.0, abs=0.01)


@given(st.floats(260, 290), st.floats(-1, 2), st.floats(0, 1))
def test_shifted_ice_is_bounded_and_fits_its_water(temperature, ice, observed):
    water, cover = consistent(np.array(temperature), np.array(ice), np.array(observed), FREEZING)
    assert water == max(temperature, FREEZING) and 0 <= cover <= 1
    assert cover <= observed or water < FREEZING + 6.8
    assert cover > 0 or temperature >= FREEZING


def test_what_cannot_give_a_bias_is_refused(tmp_path):
    base, future, one = save(tmp_path, model(YEARS), model([2081]), sea(6.0))
    anomaly = changed(OBSERVED, "tos", (OBSERVED.tos - 285) / 10, units="degC")
    anomaly, no_ice, hot = save(tmp_path, anomaly, model(YEARS)[["tos"]], model(YEARS, 7, ice=0))
    for bias, message in [
        ({}, "do not cover 2001.*to physics.sea.bias.files, or change physics.sea.bias.years"),
        ({"files": no_ice}, "give global tos, but the run's own sea has global tos and global sic"),
        ({"files": hot}, "differs from the observed by 7"),
        ({"files": base, "observed": {"files": one}}, "does not give each month"),
        ({"files": base, "observed": {"files": anomaly, "first_month": 1}}, "anomaly.*observed.cr"),
    ]:
        with pytest.raises(InputError, match=message):
            read([future], date=(2081, 3, 1), bias={"years": YEARS} | bias)
    with pytest.raises(InputError, match="needs a climate model's sea"):
        read(bias={})


def test_a_run_follows_a_corrected_sea_without_nudging_and_resumes(ccam, tmp_path):
    base, future, other = save(tmp_path, celsius(model(YEARS)), model([2081], 2.0), model(YEARS))
    run = SMALL | {
        "physics__suite": "regional",
        "physics__sea": f'{{ files = "{future}", bias = {{ files = "{base}", years = {YEARS} }} }}',
        "time__start": "2081-02-30",
        "time__calendar": "360_day",
        "output__h": '{ every = "1h", variables = ["tos", "siconc", "ts"] }',
    }
    status, printed, error = ccam("run", "--output", "whole", **run)
    assert status == 0, error
    assert "is taken for bias" not in printed
    assert ccam("run", "--output", "parts", **run | {"time__duration": "1h"})[0] == 0
    resume = ("run", "--output", "parts", "--resume")
    assert "bias.files is" in ccam(*resume, **run, physics__sea__bias__files=other)[2]
    assert ccam(*resume, **run)[0] == 0
    assert_same_output(tmp_path / "whole", tmp_path / "parts", "h*.nc")
    assert (
        ccam("run", "--output", "usual", **run | {"physics__sea": '{ climatology = "oisst" }'})[0]
        == 0
    )
    warm, usual = (xr.load_dataset(tmp_path / name / "h.nc") for name in ("whole", "usual"))
    assert float((warm.tos - usual.tos).median()) == pytest.approx(2.0, abs=0.02)
