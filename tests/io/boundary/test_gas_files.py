"""Files laid out as input4MIPs' are, and the ways in which they go wrong."""

import cftime
import numpy as np
import pytest
import xarray as xr

from ccam.atmosphere.clock import Clock
from ccam.config.gases import GasSettings
from ccam.errors import InputError
from ccam.grid import sphere
from ccam.io.boundary.gases import open_gas_files

LON, LAT = np.array([10.0, 200.0, 355.0]), np.array([-60.0, 5.0, 47.0])
HECTOPASCALS = np.array([1000.0, 500, 200, 100, 50, 20, 10, 5, 1])
PROFILE = 1e-6 * np.array([0.03, 0.05, 0.15, 0.6, 2.2, 5.5, 7.0, 7.0, 3.0])


def date(year, month=1, day=1):
    return cftime.datetime(year, month, day, calendar="360_day")


def pattern(lon, lat):
    return 1 + 0.002 * lat + 0.1 * np.sin(np.radians(lon))


def ozone(months=24):
    """It grows by a hundredth each month from January 2000."""
    time, lat, lon = np.arange(months), np.arange(90.0, -91, -10), np.arange(-180.0, 180, 5)
    values = np.multiply.outer(np.outer(1 + 0.01 * time, PROFILE), pattern(lon, lat[:, None]))
    axes = {
        "time": ("time", 1800.5 + time, {"units": "months since 1850-01-01 00:00"}),
        "plev": ("plev", HECTOPASCALS, {"units": "hPa"}),
        "lat": lat,
        "lon": lon,
    }
    return xr.Dataset({"vmro3": (list(axes), values, {"units": "mole mole-1"})}, axes)


def co2(units="1.e-6", years=range(2015)):
    """The globe has 200 ppm, and a tenth more for each year since year 0."""
    years = np.array(years)
    time = ("time", 365.25 * (years + 0.5), {"units": "days since 0-1-1", "calendar": "julian"})
    values = (("time", "sector"), 200 + 0.1 * years[:, None] + [0, 2, -2], {"units": units})
    return xr.Dataset({"mole_fraction_of_carbon_dioxide_in_air": values}, {"time": time})


@pytest.fixture
def opened(tmp_path):
    def open_these(*datasets, year=2000, **settings):
        for number, dataset in enumerate(datasets):
            dataset.to_netcdf(tmp_path / f"{number}.nc")
        gases = GasSettings(files=str(tmp_path / "*.nc"), **settings)
        clock = Clock(date(year), 3600, 86400 * 400)
        return open_gas_files(gases, sphere.to_vector(LON, LAT), clock, [])

    return open_these


def test_a_gas_is_joined_across_files_from_year_0(opened):
    found = opened(co2(years=range(2001, 2015)), co2(years=range(2001)))
    assert np.interp(2000.5, *found.gases["co2"]) == pytest.approx(400.0, abs=1e-3)
    assert found.ozone is None


def test_a_number_takes_the_place_of_a_file(opened):
    assert not opened(co2(), co2=560).gases


def test_ozone_is_interpolated_in_space_and_time(opened):
    source = opened(ozone().isel(time=slice(12, None)), ozone().isel(time=slice(12))).ozone
    np.testing.assert_array_equal(source.pressure, 100 * HECTOPASCALS[::-1])
    expected = 1.115 * np.outer(pattern(LON, LAT), PROFILE[::-1])
    np.testing.assert_allclose(source.at(date(2001)), expected, rtol=2e-4)


def test_twelve_zonal_means_repeat_and_are_filled_under_the_ground(opened):
    zonal = ozone(12).mean("lon", keep_attrs=True)
    zonal.vmro3[:, 0] = np.nan
    found = opened(zonal, year=2050).ozone.at(date(2050))
    np.testing.assert_allclose(found[:, -2:].T, [1.055 * PROFILE[1] * pattern(0, LAT)] * 2, 1e-3)


def changed(dataset, name, change=lambda values: values, **attributes):
    old = dataset[name]
    return dataset.assign({name: (old.dims, change(old.values), old.attrs | attributes)})


@pytest.mark.parametrize(
    ("datasets", "words"),
    [
        (lambda: [co2("ppb")], "not plausible"),
        (lambda: [co2("kg kg-1")], "has the units"),
        (lambda: [co2(), co2()], "given twice"),
        (lambda: [co2(years=range(1990))], "Add the files"),
        (lambda: [co2(years=[*range(1950), *range(2010, 2020)])], "no record between"),
        (lambda: [co2().rename(sector="lat")], "should be a global mean"),
        (lambda: [co2().drop_vars("time")], "needs time"),
        (lambda: [ozone().rename(vmro3="ta")], "holds none of"),
        (lambda: [ozone(6)], "Add the files"),
        (lambda: [changed(ozone(), "vmro3", units="ppm")], "Dobson"),
        (lambda: [changed(ozone(), "vmro3", lambda values: values[:, ::-1])], "order of its"),
        (lambda: [changed(ozone(), "vmro3", lambda values: values * np.nan)], "missing"),
        (lambda: [changed(ozone(), "plev", units="Pa")], "levels' units"),
        (lambda: [ozone().sel(lon=slice(0, 90))], "part of the globe"),
        (lambda: [ozone().transpose("time", "plev", "lon", "lat")], "should have the axes"),
    ],
)
def test_a_faulty_file_is_refused(opened, datasets, words):
    with pytest.raises(InputError, match=f"physics.gases.files: .*{words}"):
        opened(*datasets())
