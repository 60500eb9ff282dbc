"""However a host is rearranged or spoilt, it gives the same state or a named refusal."""

import functools

import numpy as np
import pytest
from hosts import atmosphere, read_state, real_weather, relabel, save, scaled
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from ccam.errors import InputError

PACKING = {"ua": 0.01, "va": 0.01, "ta": 0.02, "ps": 3.0, "hus": 3e-5}
AIR = ("ua", "va", "ta", "hur")


def turned(data, names, axis, change):
    """Move the values, and leave their coordinates as they were."""
    data = data.copy(deep=True)
    for name in names:
        if axis in data[name].dims:
            data[name].values[:] = change(data[name].values, data[name].dims.index(axis))
    return data


def half_turn(values, axis):
    return np.roll(values, values.shape[axis] // 2, axis)


def masked(data, where):
    return data.assign({name: data[name].where(~where) for name in AIR})


def hole(data, pressure):
    return masked(data, (data.plev == pressure) & (abs(data.lat) < 20) & (abs(data.lon - 200) < 20))


HARMLESS = {
    "north first": lambda data: data.isel(lat=slice(None, None, -1)),
    "westward": lambda data: data.isel(lon=slice(None, None, -1)),
    "ground first": lambda data: data.isel(plev=slice(None, None, -1)),
    "levels shuffled": lambda data: data.isel(plev=np.random.default_rng(1).permutation(25)),
    "from 180 west": lambda data: data.assign_coords(
        lon=data.lon.copy(data=(data.lon.values + 180) % 360 - 180)
    ).sortby("lon"),
    "transposed": lambda data: data.transpose("lon", "plev", "lat", "time"),
    "celsius": lambda data: scaled(data, "ta", 1, "degrees Celsius", -273.15),
    "knots": lambda data: scaled(data, "ua", 3600 / 1852, "kt"),
    "geopotential": lambda data: scaled(data, "orog", 9.80616, "m^2 s^-2"),
    "fractions labelled %": lambda data: scaled(data, "hur", 1, "%"),
    "masked underground": lambda data: masked(data, data.plev > data.ps),
}
HARMFUL = {
    f"{'all' if len(names) > 1 else names[0]} {title}": functools.partial(
        turned, names=names, axis=axis, change=change
    )
    for names in [(*AIR, "ps", "orog"), ("ta",), ("ua",), ("va",), ("ps",), ("orog",)]
    for title, axis, change in [
        ("south for north", "lat", np.flip),
        ("mirrored", "lon", np.flip),
        ("half a turn out", "lon", half_turn),
        ("upside down", "plev", np.flip),
    ]
    if axis != "plev" or names[0] in AIR
} | {
    "hole at 850 hPa": functools.partial(hole, pressure=85_000),
    "hole at 200 hPa": functools.partial(hole, pressure=20_000),
    "terrain taken for geopotential": lambda data: scaled(data, "orog", 1, "m2 s-2"),
    "pressure at sea level": lambda data: scaled(data, "ps", 0, "Pa", 101_300),
    "terrain with a gap": lambda data: data.assign(orog=data.orog.where(abs(data.lon - 90) > 30)),
    "levels in the wrong units": lambda data: scaled(data, "plev", 0.01, "Pa"),
}
NAMES = [
    {},
    {"ua": "u", "va": "v", "ta": "t", "hur": "r", "ps": "sp", "orog": "z", "plev": "level"},
    {"ua": "U", "va": "V", "ta": "T", "hur": "RELHUM", "ps": "PS", "orog": "PHIS", "lon": "x"},
]


@pytest.fixture(scope="module")
def weather():
    return real_weather()


@pytest.fixture(scope="module")
def truth(weather, tmp_path_factory):
    return read_state(save(weather, tmp_path_factory.mktemp("truth") / "host.nc"))


@settings(max_examples=30, phases=[Phase.generate])
@given(
    harm=st.none() | st.sampled_from(list(HARMFUL)),
    changes=st.lists(st.sampled_from(list(HARMLESS)), unique=True, max_size=5),
    names=st.sampled_from(NAMES),
    packed=st.booleans(),
    suffix=st.sampled_from([".nc", ".nc", ".zarr"]),
)
def test_the_same_state_or_a_refusal(
    weather, truth, tmp_path_factory, harm, changes, names, packed, suffix
):
    data = HARMFUL[harm](weather) if harm else weather
    for change in changes:
        data = HARMLESS[change](data)
    path = tmp_path_factory.mktemp("host") / f"host{suffix}"
    save(relabel(data, **names) if names else data, path, packed)
    try:
        state = read_state(path)
    except InputError as error:
        assert harm and path.name in str(error)
    else:
        # Packing can move the ground across a level, which is then continued from above.
        for name, accuracy in PACKING.items():
            assert np.quantile(abs(state[name] - truth[name]), 0.995) < accuracy, name


@pytest.mark.parametrize("harm", HARMFUL)
def test_each_harm_is_refused(weather, tmp_path, harm):
    with pytest.raises(InputError, match=r"host\.nc"):
        read_state(save(HARMFUL[harm](weather), tmp_path / "host.nc"))


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        ("all south for north", "its latitudes reversed"),
        ("all half a turn out", "shifted by 180°"),
        ("ta upside down", "ta seems upside down"),
        ("orog mirrored", "not the terrain under"),
    ],
)
def test_a_refusal_names_its_cause_and_can_be_overruled(weather, tmp_path, harm, cause):
    path = save(HARMFUL[harm](weather), tmp_path / "host.nc")
    with pytest.raises(InputError, match=f"{cause}.*initial.cross_check = false"):
        read_state(path)
    assert np.isfinite(read_state(path, cross_check=False)["ta"]).all()


def test_reversed_latitudes_are_told_from_the_winds_alone(weather, tmp_path):
    data = HARMFUL["all south for north"](weather).drop_vars("orog")
    data = relabel(scaled(data, "ps", 0, "Pa", 101_300), ps="psl")
    with pytest.raises(InputError, match="against the thermal wind"):
        read_state(save(data, tmp_path / "host.nc"))


def test_terrain_that_is_missing_over_the_sea_is_at_sea_level(weather, truth, tmp_path):
    data = weather.assign(orog=weather.orog.where(abs(weather.orog) > 0.2))
    assert data.orog.isnull().mean() > 0.2
    assert read_state(save(data, tmp_path / "host.nc"))["ps"] == pytest.approx(truth["ps"], abs=5)


def test_a_hole_with_air_under_it_is_not_ground_even_without_surface_pressure(weather, tmp_path):
    data = hole(weather, 85_000).drop_vars("orog")
    data = relabel(scaled(data, "ps", 0, "Pa", 101_300), ps="psl")
    with pytest.raises(InputError, match="missing values above the ground at 850 hPa"):
        read_state(save(data, tmp_path / "host.nc"))


def test_humidity_in_units_a_thousand_times_too_small_is_refused(tmp_path):
    path = save(scaled(atmosphere(moist=True), "hus", 1, "g/kg"), tmp_path / "host.nc")
    with pytest.raises(InputError, match=r'units\.hus = "kg/kg"'):
        read_state(path)
    assert read_state(path, units={"hus": "kg/kg"})["hus"].max() > 0.005
