"""However a sea is saved, the model reads the same sea or says why it cannot."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from seas import FREEZING, assert_same, celsius, changed, columns, read, save, sea

from ccam.errors import InputError

SEA = sea()


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return read(save(tmp_path_factory.mktemp("plain"), SEA))


def packed(data, name, scale, offset=0.0, dtype="int16", fill=-32768):
    data = data.copy()
    data[name].encoding = {
        "dtype": dtype,
        "scale_factor": np.float32(scale),
        "add_offset": np.float32(offset),
        "_FillValue": fill,
    }
    return data


def north_first(data):
    return data.isel(lat=slice(None, None, -1))


def from_date_line(data):
    return data.assign_coords(lon=data.lon.copy(data=(data.lon + 180) % 360 - 180)).sortby("lon")


def with_depth(data, name):
    data = data.expand_dims({name: [0.0]}, axis=1)
    data[name].attrs = {"units": "meters", "positive": "down"}
    return data


def land_as(value, name="tos"):
    return lambda data: changed(data, name, data[name].fillna(value))


def no_open_water(data):
    return changed(data, "siconc", data.siconc.where(data.siconc > 0))


def flag_under_ice(data, flag=-1000.0):
    return changed(data, "tos", data.tos.where(~(data.siconc > 0.9), flag))


def ice_in(units, factor):
    return lambda data: changed(data, "siconc", factor * data.siconc, units=units)


def oisst(data):
    data = with_depth(ice_in("%", 1)(no_open_water(celsius(data, "Celsius"))), "zlev")
    data["anom"] = (0 * data.tos).assign_attrs(long_name="Daily sea surface temperature anomalies")
    data = packed(packed(data, "tos", 0.01, fill=-999), "siconc", 0.01, fill=-999)
    return [data.rename(tos="sst", siconc="ice")]


def hadisst(data):
    data = north_first(from_date_line(flag_under_ice(celsius(data, "C"))))
    data = data.rename(tos="sst", siconc="sic", lon="longitude", lat="latitude")
    return [data[["sst"]], data[["sic"]]]


def ersst(data):
    return [with_depth(land_as(-999.0)(celsius(data, "degree_C")), "lev").rename(tos="sst")]


def ghrsst(data):
    data = from_date_line(data)
    data.tos.attrs = {"units": "kelvin", "standard_name": "sea_surface_foundation_temperature"}
    data = changed(data, "siconc", data.siconc.where(abs(data.lat) > 35), units=" ")
    data = packed(packed(data, "tos", 0.001, 298.15), "siconc", 0.01, dtype="int8", fill=-128)
    return [data.rename(tos="analysed_sst", siconc="sea_ice_fraction")]


def era5(data):
    data = north_first(ice_in("(0 - 1)", 1)(data))
    return [data.rename(tos="sst", time="valid_time", lon="longitude", lat="latitude")]


def amip(data):
    overshoot = xr.where(data.siconc == 0, -1e-3, 100 * data.siconc)
    data = celsius(changed(data, "siconc", overshoot, units="%"))
    return [data[["tos"]].rename(tos="tosbcs"), data[["siconc"]].rename(siconc="siconcbcs")]


CENTRES = [oisst, hadisst, ersst, ghrsst, era5, amip]
MARKS = {
    "land at 0 °C": lambda data: land_as(0.0)(celsius(data)),
    "land at 0 K": land_as(0.0),
    "land at 273.15 K": land_as(273.15),
    "land at 273.16 K": land_as(273.16),
    "land at 15 °C": lambda data: land_as(15.0)(celsius(data)),
    "land at -1.8 °C": land_as(FREEZING),
    "land at 99.9 °C": lambda data: land_as(99.9)(celsius(data)),
    "land and ice flagged": lambda data: flag_under_ice(land_as(-9999.0)(data), -99.0),
    "ice 0 on land": land_as(0.0, "siconc"),
    "ice 1 on land": land_as(1.0, "siconc"),
    "ice 2.54 on land": land_as(2.54, "siconc"),
    "ice -999 on land": land_as(-999.0, "siconc"),
    "ice 120 % on land": lambda data: land_as(120.0, "siconc")(ice_in("%", 100)(data)),
    "percent called a fraction": ice_in("1", 100),
    "fraction called percent": ice_in("percent", 1),
    "no ice over open water": no_open_water,
}


@pytest.mark.parametrize("layout", CENTRES)
def test_each_centres_layout_gives_the_same_sea(tmp_path, plain, layout):
    assert_same(read(save(tmp_path, *layout(SEA))), plain)


@pytest.mark.parametrize("mark", MARKS)
def test_each_way_of_marking_gives_the_same_sea(tmp_path, plain, mark):
    assert_same(read(save(tmp_path, MARKS[mark](SEA))), plain)


def test_a_flag_under_ice_gives_ice_without_a_field_of_it(tmp_path):
    flagged = read(save(tmp_path, flag_under_ice(SEA)[["tos"]]))
    assert_same(flagged, read(save(tmp_path, SEA[["tos"]])))
    assert flagged.ice.max() == 1 and "marks ice" in flagged.notes


def test_a_gap_under_the_pack_or_at_the_pole_is_ice(tmp_path, plain):
    under_ice = changed(SEA, "tos", SEA.tos.where(SEA.lat < 75))[["tos"]]
    pole_hole = no_open_water(changed(SEA, "siconc", SEA.siconc.where(SEA.lat < 85)))
    for data in (under_ice, pole_hole):
        found, pole = read(save(tmp_path, data), columns(32)), columns(32).lat > 86
        assert found.ice[pole].min() > 0.9 and found.tos[pole].max() < FREEZING + 0.3


def mislabelled(data, axis, values):
    return data.assign_coords({axis: data[axis].copy(data=values)})


def spike(data):
    return changed(data, "tos", data.tos.where((data.lon != 180.1) | (data.lat != 1.5), 500.0))


def blurred(data):
    zeros = data.tos.fillna(273.15)
    return changed(data, "tos", 0.5 * (zeros + zeros.roll(lon=1)))


FAULTS = {
    "latitudes ran the other way": lambda data: mislabelled(data, "lat", -data.lat),
    "180° farther east": lambda data: mislabelled(data, "lon", data.lon - 180),
    "longitudes ran the other way": lambda data: mislabelled(data, "lon", -data.lon),
    "warmer than 10 °C": lambda data: changed(data, "siconc", 1 - data.siconc),
    "values on land and none at sea": lambda data: changed(
        data, "tos", sea(masked=False).tos.where(data.tos.isnull())
    ),
    "impossible values": spike,
    "averaged into its coasts": blurred,
    "warm and cold water": lambda data: mislabelled(sea(masked=False), "lat", -data.lat),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_sea_that_cannot_be_the_earths_is_refused(tmp_path, cause):
    with pytest.raises(InputError, match=cause):
        read(save(tmp_path, FAULTS[cause](SEA)))


def test_real_files_are_read_or_refused(data):
    filled = read([str(data / "surface/sstdata_netcdf.nc")])
    assert np.sqrt(np.mean((filled.tos - read().tos)[filled.wet] ** 2)) < 1
    with pytest.raises(InputError, match="impossible values"):
        read([str(data / "surface/era5_sfc_2deg.nc")])


HARMLESS = [
    north_first,
    from_date_line,
    lambda data: data.transpose("time", "lon", "lat"),
    lambda data: data.roll(lon=17, roll_coords=True),
    lambda data: data.isel(lon=[*range(data.sizes["lon"]), 0]),
    lambda data: data.astype("float32"),
]


@given(
    marks=st.lists(st.sampled_from(list(MARKS)), max_size=2, unique_by=lambda m: m[:4] == "land"),
    fault=st.sampled_from([None] * 8 + list(FAULTS)),
    changes=st.lists(st.sampled_from(HARMLESS), max_size=3, unique=True),
    name=st.sampled_from(["tos", "sst", "SST", "analysed_sst"]),
    apart=st.booleans(),
)
def test_any_mixture_gives_the_same_sea_or_a_refusal(
    tmp_path_factory, plain, marks, fault, changes, name, apart
):
    data = FAULTS[fault](SEA) if fault else SEA
    for change in [MARKS[mark] for mark in sorted(marks, key=lambda m: m[:4] != "land")] + changes:
        data = change(data)
    data = data.rename(tos=name)
    parts = [data[[name]], data[["siconc"]]] if apart else [data]
    try:
        found = read(save(tmp_path_factory.mktemp("mixture"), *parts))
    except InputError as error:
        assert fault and ".nc: " in str(error)
    else:
        assert_same(found, plain)
