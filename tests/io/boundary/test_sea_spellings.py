"""Labels, masks and coordinates that could be taken for something else."""

import numpy as np
import pytest
import xarray as xr
from seas import (
    EAST,
    FREEZING,
    NORTH,
    assert_same,
    changed,
    columns,
    is_land,
    read,
    save,
    scattered,
    sea,
    temperature,
)

from ccam.errors import InputError
from ccam.grid import sphere

SEA = sea()
LAND = SEA.tos.isnull()
# Less ice than the temperature implies, so that a field that is passed over shows.
THIN = changed(SEA, "siconc", 0.7 * SEA.siconc)


def tilted():
    """Return a sea on a grid whose poles are not the Earth's."""
    x, y = np.meshgrid(np.arange(0.0, 360.0, 4.0), np.arange(-88.0, 90.0, 4.0))
    x = x + 0.1 * np.sin(x + y)  # so that rounding decides no ties between neighbours
    turn = np.array([[0.8, 0.0, 0.6], [0.0, 1.0, 0.0], [-0.6, 0.0, 0.8]])
    lon, lat = sphere.to_lon_lat(sphere.to_vector(x, y) @ turn)
    tos = np.where(is_land(lon, lat), np.nan, temperature(lon, lat))
    return scattered(lon, lat, ("y", "x"), tos=tos)


def numbered(data):
    return data.assign_coords(x=np.arange(data.sizes["x"]), y=np.arange(data.sizes["y"]))


def nominal(data):
    x, y = np.arange(0.0, 360.0, 4.0), np.arange(-88.0, 90.0, 4.0)
    return data.assign_coords(x=("x", x, EAST), y=("y", y, NORTH))


def bare_radians(data):
    return data.assign_coords(
        {name: (("y", "x"), np.radians(data[name].values)) for name in ("longitude", "latitude")}
    )


def repeated_in_time(data):
    return data.reset_coords().expand_dims("Time")


@pytest.mark.parametrize("change", [numbered, nominal, bare_radians, repeated_in_time])
def test_each_points_own_position_decides(change, tmp_path):
    data = tilted()
    assert_same(read(save(tmp_path, change(data))), read(save(tmp_path, data)))


def test_the_numbers_of_rows_and_columns_are_not_degrees(tmp_path):
    with pytest.raises(InputError, match="no longitudes and latitudes"):
        read(save(tmp_path, numbered(tilted()).drop_vars(["longitude", "latitude"])))


@pytest.mark.parametrize(
    ("name", "quantity", "title"),
    [
        ("ICEC_surface", "siconc", "Ice Cover"),
        ("f", "siconc", "Fraction of sea covered by ice"),
        ("t", "tos", "Monthly Mean of Sea Surface Temperature"),
    ],
)
def test_a_field_is_known_by_the_words_of_its_labels(name, quantity, title, tmp_path):
    data = THIN.rename({quantity: name})
    data[name] = data[name].assign_attrs(long_name=title)
    data["other"] = (0 * data[name]).assign_attrs(long_name=f"{title}, standard error")
    assert_same(read(save(tmp_path, data)), read(save(tmp_path, THIN)))


def test_the_surface_may_be_the_one_level_of_an_axis(tmp_path):
    data = THIN.expand_dims(lev=[0.0], axis=1)
    assert_same(read(save(tmp_path, data)), read(save(tmp_path, THIN)))


def test_a_field_that_might_be_the_ice_is_mentioned(tmp_path):
    assert "If it is among var31" in read(save(tmp_path, SEA.rename(siconc="var31"))).notes


def test_a_mask_that_is_one_at_sea_is_not_taken_for_land(tmp_path):
    filled = sea(masked=False)
    land, water = (filled.assign(lsm=(LAND.dims, 1.0 * m.values)) for m in (LAND, ~LAND))
    assert_same(read(save(tmp_path, water)), read(save(tmp_path, land)))


def test_zero_ice_on_land_is_land_although_a_lake_is_missing(tmp_path):
    lake = (abs(SEA.lat - 50) < 3) & (abs(SEA.lon - 90) < 3)
    data = changed(SEA, "siconc", SEA.siconc.fillna(0.0).where(~lake))
    assert_same(read(save(tmp_path, data)), read(save(tmp_path, SEA)))


def test_a_wider_coast_than_ours_is_not_open_water(tmp_path):
    shore = LAND.roll(lon=1) | LAND.roll(lon=-1) | LAND
    ice = xr.where((SEA.lat > 66) & ~shore, 1.0, np.nan)
    data = changed(sea(masked=False), "siconc", ice)
    found = read(save(tmp_path, data))
    assert found.ice[found.wet & (columns().lat > 72)].mean() > 0.95


def test_temperature_that_is_missing_under_ice_is_freezing(tmp_path):
    data = changed(SEA, "tos", (SEA.tos + 2.0).where(SEA.lat < 80))[["tos"]]
    found, pole = read(save(tmp_path, data)), columns().lat > 85
    assert found.tos[pole] == pytest.approx(FREEZING, abs=0.3)
    assert found.ice[pole] == pytest.approx(1.0)


@pytest.mark.parametrize("units", ["decimal year", ""])
def test_rounded_years_still_date_the_first_of_the_month(units, tmp_path):
    data = sea(6.0, months=range(3, 8))
    data = data.assign_coords(time=data.time.copy(data=[90, 120, 151, 181, 212]))
    years = data.assign_coords(time=("time", (2011 + np.arange(3, 8) / 12).round(3)))
    years.time.attrs["units"] = units
    one, other = (read(save(tmp_path, each), date=(2011, 6, 16)) for each in (years, data))
    assert_same(one, other)
