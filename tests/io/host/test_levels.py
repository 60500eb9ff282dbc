"""Model levels are placed by the evidence, or refused with the setting that decides."""

import numpy as np
import pytest
import xarray as xr
from hosts import atmosphere, catalogue, on_hybrid_heights, read_state, save, scaled
from support import simulation

from ccam.errors import InputError

B = np.linspace(0.0, 0.99, 20) ** 1.3
A = 4000 + 20_000 * B * (1 - B) - 4000 * B


@pytest.fixture
def table(tmp_path):
    np.savetxt(tmp_path / "table", np.c_[A, B])
    return tmp_path / "table"


def numbered(from_ground, hours=(0,), **labels):
    data = atmosphere(hours, a=A, b=B).drop_vars(["zg", "psl"]).rename(plev="lev")
    data = data.isel(lev=slice(None, None, -1 if from_ground else 1))
    return data.assign_coords(lev=("lev", np.arange(1, 21), labels))


@pytest.mark.parametrize("from_ground", [False, True])
@pytest.mark.parametrize("positive", ["up", "down"])
@pytest.mark.parametrize("kept", [slice(None), slice(2, 19), slice(None, None, -1)])
@pytest.mark.parametrize("names", [["ua", "va", "ta"], ["ua", "va"]])
def test_the_profile_says_from_which_end_levels_count(
    tmp_path, table, from_ground, positive, kept, names
):
    data = numbered(from_ground, positive=positive).isel(lev=kept)[names]
    levels = catalogue(save(data, tmp_path / "a.nc"), levels=table).series["va"][0].levels
    assert [level.b for level in levels] == pytest.approx((B[::-1] if from_ground else B)[kept])


@pytest.mark.parametrize("name", ["lev", "k", "layer"])
def test_levels_need_no_coordinate_variable(tmp_path, table, name):
    data = numbered(True).drop_vars("lev").rename(lev=name)
    levels = catalogue(save(data, tmp_path / "a.nc"), levels=table).series["ta"][0].levels
    assert [level.b for level in levels] == pytest.approx(B[::-1])


@pytest.mark.parametrize(("size", "units"), [(100.0, ""), (100.0, "Pa"), (1e5, "Pa")])
def test_the_size_of_a_hybrid_coefficient_gives_its_units(tmp_path, size, units):
    data = numbered(False).assign(hyam=("lev", A / size, {"units": units}), hybm=("lev", B))
    np.savetxt(tmp_path / "table", np.c_[A / size, B])
    for settings in ({}, {"levels": tmp_path / "table"}):
        levels = catalogue(save(data, tmp_path / "a.nc"), **settings).series["ta"][0].levels
        assert [level.a for level in levels] == pytest.approx(A)


def test_a_profile_that_does_not_tell_needs_the_setting(tmp_path, table):
    right = read_state(save(numbered(False), tmp_path / "a.nc"), levels=table)
    path = save(scaled(numbered(True), "ta", 0, "K", 260), tmp_path / "b.nc")
    with pytest.raises(InputError, match=r"initial\.level_one"):
        read_state(path, levels=table)
    state = read_state(path, levels=table, level_one="ground", cross_check=False)
    assert state["ua"] == pytest.approx(right["ua"], abs=0.5)


def test_a_later_file_that_is_upside_down_is_refused(tmp_path, table):
    save(numbered(False), tmp_path / "a.nc")
    save(numbered(True, hours=[6]), tmp_path / "b.nc")
    with pytest.raises(InputError, match=r"b\.nc: \w+ seems upside down on 2022-01-01 06:00"):
        simulation(nudging__files=tmp_path / "*.nc", nudging__levels=table)


def test_levels_of_one_kind_are_not_taken_for_the_other(tmp_path):
    data = atmosphere([0], a=A, b=B).drop_vars("zg")
    with pytest.raises(InputError, match="labelled with pressures, but its levels follow"):
        read_state(save(scaled(data, "plev", 1000, "hPa"), tmp_path / "a.nc"))
    data = scaled(atmosphere([0]).drop_vars("zg"), "plev", 1e-5, "1")
    with pytest.raises(InputError, match="do not follow the terrain"):
        read_state(save(data, tmp_path / "b.nc"))


def test_heights_must_agree_with_temperature(tmp_path):
    data = scaled(atmosphere([0]).drop_vars("orog"), "zg", 1, "m2 s-2")
    with pytest.raises(InputError, match=r"zg rises \d+ m .* Check its units"):
        read_state(save(data, tmp_path / "a.nc"))


@pytest.mark.parametrize(
    ("lacking", "cause"),
    [("orog", "need the host's terrain"), ("ps", "surface pressure"), ("b", "lacks a or b")],
)
def test_hybrid_heights_say_what_they_lack(tmp_path, lacking, cause):
    fields = on_hybrid_heights(staggered=False)
    data = xr.merge([fields[name] for name in ("ua", "va", "ta", "ps")], compat="override")
    with pytest.raises(InputError, match=cause):
        read_state(save(data.drop_vars(lacking), tmp_path / "a.nc"))


def test_winds_on_hybrid_heights_are_placed_alike_when_wanted_alone(tmp_path):
    for name, field in on_hybrid_heights().items():
        save(field, tmp_path / f"{name}.nc")
    alone, together = read_state(tmp_path / "*.nc", ("wind",)), read_state(tmp_path / "*.nc")
    assert np.array_equal(alone["ua"], together["ua"])


def test_coefficients_are_taken_from_an_attribute_that_cfgrib_kept(tmp_path):
    edges = np.r_[2 * B[0], 0.5 * (B[1:] + B[:-1]), 1.0]
    data = numbered(False)[["ta"]].isel(lev=slice(5, None))
    data.ta.attrs["GRIB_pv"] = np.r_[3000 * (1 - edges), edges]
    levels = catalogue(save(data, tmp_path / "a.nc")).series["ta"][0].levels
    assert [level.b for level in levels] == pytest.approx(B[5:], abs=0.025)
