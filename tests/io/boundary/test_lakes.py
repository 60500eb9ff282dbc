"""Lakes and inland seas against what is known of them, and against users' own values."""

import numpy as np
import pytest
from seas import changed, columns, is_land, read, save, sea

from ccam.grid import sphere
from ccam.io.boundary.sea.geography import Climate
from ccam.io.boundary.sea.lakes import annual_cycle


def lake(lon, lat, height, month, files=(), **settings):
    """Return °C and ice cover in a lake of the user's own land mask."""
    on = columns(8, lon, lat, 20.0)
    middle = int(sphere.dot(on.position, sphere.to_vector(lon, lat)).argmax())
    land = 1.0 * is_land(on.lon, on.lat)
    land[middle] = 0.0
    ground = (land, np.full(on.size, float(height)))
    found = read(files, on, date=(2011, month, 16), ground=ground, **settings)
    return found.tos[middle] - 273.15, found.ice[middle]


@pytest.mark.parametrize(
    ("place", "month", "least", "most", "frozen"),
    [
        pytest.param((33.0, -1.0, 1135), 1, 23, 27, False, id="Victoria"),
        pytest.param((290.6, -15.8, 3812), 1, 13, 17, False, id="Titicaca in summer"),
        pytest.param((290.6, -15.8, 3812), 7, 8, 13, False, id="Titicaca in winter"),
        pytest.param((108.0, 53.5, 456), 2, 0, 0.1, True, id="Baikal"),
        pytest.param((59.5, 45.0, 40), 2, 0, 0.1, True, id="Aral in winter"),
        pytest.param((59.5, 45.0, 40), 7, 23, 29, False, id="Aral in summer"),
        pytest.param((272.5, 47.5, 183), 8, 12, 18, False, id="Superior"),
        pytest.param((34.0, 43.0, 0), 2, 6, 9, False, id="Black Sea"),
    ],
)
def test_inland_water_has_its_own_climate(place, month, least, most, frozen):
    celsius, ice = lake(*place, month)
    assert least <= celsius <= most and ice == pytest.approx(float(frozen), abs=0.01)


def test_the_mixed_layer_follows_lakes_that_are_observed():
    lon, lat = np.array([50.0, 51.5, 273.0, 278.5]), np.array([45.5, 38.5, 43.5, 42.3])
    climate, height = Climate(sphere.to_vector(lon, lat)), np.array([0.0, 0.0, 176.0, 174.0])
    air = np.array([climate.air_temperature(month) - 0.0065 * height for month in range(12)])
    error = annual_cycle(air, lat, height)[:, 0] - [climate.sea_temperature(m) for m in range(12)]
    assert np.sqrt(np.mean(error**2)) < 2.5


def test_a_higher_lake_is_colder():
    low, high = (lake(20.0, 0.0, height, 1)[0] for height in (500, 2500))
    assert 4.0 < (low - high) / 2 < 6.5


def test_a_files_own_lake_wins_but_not_its_filling_of_the_land(tmp_path):
    data = sea(1.0)
    victoria = (abs(data.lon - 33) < 1.5) & (abs(data.lat + 1) < 1.5)
    own = save(tmp_path, changed(data, "tos", data.tos.where(~victoria, 303.15)))
    assert lake(33.0, -1.0, 1135, 1, own)[0] == pytest.approx(30.0)
    assert lake(108.0, 53.5, 456, 1, own) == lake(108.0, 53.5, 456, 1)

    filled = save(tmp_path, sea(masked=False))
    assert lake(108.0, 53.5, 456, 1, filled) == lake(108.0, 53.5, 456, 1)
    assert lake(108.0, 53.5, 456, 1, filled, lakes=False)[0] > 4


def test_a_file_of_one_lake_is_used_there(tmp_path):
    data = sea(lon=np.arange(31.5, 35, 0.1), lat=np.arange(-3, 0.5, 0.1), masked=False)[["tos"]]
    files = save(tmp_path, changed(data, "tos", 0 * data.tos + 303.15))
    assert lake(33.0, -1.0, 1135, 1, files)[0] == pytest.approx(30.0)


def test_a_world_without_the_earths_continents_has_no_lakes():
    ground = (np.zeros(columns().size),) * 2
    assert np.array_equal(read(ground=ground).tos, read(ground=ground, lakes=False).tos)
