"""Changes whose answers are known, added to the analytic atmosphere of hosts.py."""

import cftime
import numpy as np
import pytest
import xarray as xr
from hosts import atmosphere, save, sea_level, temperature, terrain, wind
from seas import columns, is_land, read, scattered
from support import SMALL, assert_same_output, mpirun, options, simulation

from ccam.atmosphere.thermodynamics import LAPSE_EXPONENT, reported_saturation
from ccam.config import HostFiles
from ccam.constants import GRAVITY, R_DRY
from ccam.errors import InputError
from ccam.grid.levels import sigma_levels
from ccam.io.host.change import AtmosphereChange
from ccam.io.host.change_files import ChangeFiles

ON, LEVELS = columns(8), sigma_levels("A1", 24)
GROUND = terrain(ON.lon, ON.lat)
PAST = atmosphere([0], spacing=10.0, moist=True)
UNITS = {
    "ta": "degC",
    "hus": "g/kg",
    "hur": "%",
    "psl": "hPa",
    "ps": "Pa",
    "zg": "m",
    "tos": "degC",
}
UNITS |= {"siconc": "%", "ua": "m/s", "va": "m/s"}


def difference(monthly=None, **values):
    """Return a file's contents. `monthly` multiplies twelve dated records."""
    made = xr.Dataset()
    for name, value in values.items():
        like = PAST.ps if name in ("ps", "psl", "tos", "siconc") else PAST.ta
        field = 0 * like.isel(time=0, drop=True) + value
        if monthly is not None:
            days = (
                "time",
                30.0 * np.arange(12) + 15,
                {"units": "days since 2085-01-01", "calendar": "360_day"},
            )
            field = xr.DataArray(monthly, dims="time", coords={"time": days}) * field
        made[name] = (field.dims, field.values, {"units": UNITS[name]})
        made = made.assign_coords(
            {axis: field[axis] if axis == "time" else PAST[axis] for axis in field.dims}
        )
    return made


def scan(tmp_path, data, **settings):
    path = save(data, tmp_path / f"change{len(list(tmp_path.iterdir()))}.nc")
    return ChangeFiles(HostFiles(files=[str(path)], **settings))


def air(stretch=1.0, sea_rise=0.0, moist=False):
    """The exact dry atmosphere on the model's levels, if all its temperatures were multiplied."""
    psl, base = sea_level(ON.lon, ON.lat)
    fall = (
        GRAVITY
        * LAPSE_EXPONENT
        / R_DRY
        * GROUND
        / (stretch * base * (1 + sea_rise / psl) ** LAPSE_EXPONENT)
    )
    ps = (psl + sea_rise) * (1 - fall) ** (1 / LAPSE_EXPONENT)
    at = ON.lon[:, None], ON.lat[:, None], LEVELS.pressure(ps)
    fields = dict(zip(("ua", "va"), wind(*at), strict=True), ps=ps, ta=stretch * temperature(*at))
    return fields | ({"hus": 0.5 * reported_saturation(fields["ta"], at[2])} if moist else {})


def add(files, fields, date=(2022, 1, 16), calendar="standard"):
    change = AtmosphereChange(files, ON, LEVELS, GROUND)
    return change.added_to(fields, cftime.datetime(*date, calendar=calendar))


def relative_humidity(fields):
    return fields["hus"] / reported_saturation(fields["ta"], LEVELS.pressure(fields["ps"]))


@pytest.mark.parametrize("anchor", ["none", "psl", "zg"])
def test_the_changed_air_is_the_exact_hydrostatic_one(tmp_path, anchor):
    ta, zg, psl = (PAST[name].isel(time=0, drop=True) for name in ("ta", "zg", "psl"))
    rise = 0.0 if anchor == "none" else 150.0
    base = ta.isel(plev=0) * (psl / ta.plev[0].item()) ** LAPSE_EXPONENT
    lift = R_DRY / GRAVITY * 1.015 * base.drop_vars("plev") * np.log1p(rise / psl)
    pressure = {"psl": {"psl": rise / 100}, "zg": {"zg": 0.015 * zg + lift}}.get(anchor, {})
    data = difference(ta=0.015 * ta, **pressure)
    data["ta"] = data.ta.where(data.plev < PAST.ps[0].drop_vars("time"))  # as CMIP masks it
    new, exact = add(scan(tmp_path, data), air()), air(1.015, rise)
    assert abs(exact["ps"] - air()["ps"]).max() > 300
    assert new["ps"] == pytest.approx(exact["ps"], abs=10)
    assert new["ta"][:, 3:] == pytest.approx(exact["ta"][:, 3:], abs=0.15)  # the files' top
    for name in ("ua", "va"):  # which are held constant below the old lowest level
        assert new[name][:, :-1] == pytest.approx(exact[name][:, :-1], abs=1e-3)


def test_no_change_changes_nothing(tmp_path):
    old = air(moist=True)
    new = add(scan(tmp_path, difference(ta=0, hus=0, ua=0, zg=0)), old)
    assert all(
        new[name] == pytest.approx(field, rel=1e-9, abs=1e-12) for name, field in old.items()
    )


def test_relative_humidity_is_kept_unless_its_change_is_given(tmp_path):
    old, low = air(moist=True), np.s_[:, 8:]
    kept, drier, moister = (
        add(scan(tmp_path, difference(ta=3, ps=0, **more)), old)
        for more in ({}, {"hur": -1}, {"hus": 2 * (PAST.plev / 1e5) ** 4})
    )
    assert relative_humidity(kept)[low] == pytest.approx(0.5)
    assert relative_humidity(drier)[low] == pytest.approx(0.49)
    assert np.array_equal(kept["hus"][:, :3], old["hus"][:, :3])  # in the stratosphere
    expected, warm = 0.002 * np.minimum(LEVELS.pressure(old["ps"]) / 1e5, 1) ** 4, old["ta"] > 280
    assert (moister["hus"] - old["hus"])[warm] == pytest.approx(expected[warm], rel=0.03)
    assert relative_humidity(moister)[low].max() <= 1 + 1e-9


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
def test_months_are_interpolated_on_any_calendar_and_winds_cross_the_poles(tmp_path, calendar):
    u, v = wind(PAST.lon, PAST.lat, 1e5)
    data = difference(np.arange(12) / 11, ua=u, va=v)
    data = xr.concat([data.isel(time=slice(6, 12)), data.isel(time=slice(6))], "time")
    files, old = scan(tmp_path, data), {key: air()[key] for key in ("ua", "va")}
    for date, share in (((2022, 4, 16), 3 / 11), ((2023, 1, 1), 0.5)):
        new = add(files, old, date, calendar)
        for name, exact in zip(old, wind(ON.lon, ON.lat, 1e5), strict=True):
            assert (new[name] - old[name])[:, 5] == pytest.approx(share * exact, abs=0.05)


def test_bounds_that_span_the_years_do_not_move_the_months(tmp_path):
    data = difference(np.arange(12) / 11, tos=2.0)
    data["time_bnds"] = (("time", "ends"), data.time.values[:, None] + [-15 - 29 * 360, 15])
    assert [year[0].time for year in scan(tmp_path, data).months["tos"]] == list(range(12))


def test_the_sea_warms_and_its_ice_follows_or_takes_its_own_change(tmp_path):
    usual, land = read(), is_land(*np.meshgrid(PAST.lon, PAST.lat))
    lon, lat = np.meshgrid(np.arange(0, 360, 5.0), np.arange(-80, 90, 5.0))
    lat = lat + np.cos(np.radians(lat)) * np.sin(np.radians(lon))
    curved = scattered(lon, lat, ("j", "i"), tos=np.where(is_land(lon, lat), np.nan, 1.5))
    for data in (difference(tos=np.where(land, 0.0, 1.5)), curved):
        warm = read(change=scan(tmp_path, data))
        assert warm.tos - usual.tos == pytest.approx(1.5)
        assert warm.ice == pytest.approx(0.5 * usual.ice)
    given = read(change=scan(tmp_path, difference(tos=0.1, siconc=-30)))
    assert given.ice == pytest.approx(np.maximum(usual.ice - 0.3, 0))


def whole(*names):
    return PAST[list(names)]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        *(
            (whole(name), "too large.*future less the past")
            for name in ("ta", "ua", "hus", "hur", "zg", "psl", "ps")
        ),
        (difference(ta=PAST.ta[0].drop_vars("time") - 273.15), "too large"),
        (difference(tos=28 * np.cos(np.radians(PAST.lat)) ** 2), "too large"),
        (difference(siconc=100.0 * (abs(PAST.lat) > 70)), "the ice itself"),
        (difference(siconc=-0.4), "seem to be fractions"),
        (difference(ta=3, zg=0), "raises 500 hPa by 0 m.*by 61 m"),
        (difference(ta=3).drop_attrs().assign_coords(PAST.coords).drop_vars("time"), "units.ta"),
        (difference(ta=3).sel(lon=slice(0, 100)), "is regional"),
        (difference(tos=3).sel(lon=slice(0, 100)), "does not cover the globe"),
        (difference(ta=3).sel(plev=[85_000]), "too few levels"),
        (difference(ta=np.where(PAST.lon > 0, 3, np.nan)), "missing values at 30 hPa"),
        (difference(np.ones(12), ta=3).isel(time=slice(11)), "each of the twelve months"),
        (difference(ta=3).rename(ta="delta"), 'among delta.*names.ta = "NAME"'),
    ],
)
def test_what_is_no_sound_change_is_refused(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        read(change=scan(tmp_path, data))


def test_a_change_is_refused_as_a_host_or_a_sea(tmp_path):
    path = save(difference(ta=3, ua=1, va=1, psl=1, tos=2 + PAST.lat / 90), tmp_path / "a.nc")
    with pytest.raises(InputError, match=r"a\.nc"):
        simulation(initial__files=path)
    with pytest.raises(InputError, match="seems to be an anomaly or a change"):
        read([str(path)])


def test_a_nudged_run_is_warmer_resumes_on_other_ranks_and_is_never_changed_twice(ccam, tmp_path):
    save(atmosphere(moist=True, spacing=10.0), tmp_path / "host.nc")
    save(difference(np.ones(12), ta=3, tos=2), tmp_path / "change.nc")
    past = SMALL | {
        "physics__suite": "regional",
        "initial__files": "host.nc",
        "nudging": '{ variables = ["wind", "temperature"], efolding = "10min" }',
        "output__history__every": "1h",
        "output__history__variables": '["ua", "va", "ta", "hus", "tos"]',
    }
    run = past | {"climate_change__files": "change.nc"}
    assert ccam("run", "--output", "past", **past)[0] == 0
    assert "Relative humidity is kept" in ccam("run", "--output", "whole", **run)[1]
    old, new = (xr.load_dataset(tmp_path / name / "history.nc") for name in ("past", "whole"))
    assert (new.ta - old.ta)[:, 2:4].mean("cell").values == pytest.approx(3, abs=0.15)
    assert (new.tos - old.tos).values == pytest.approx(2, abs=1e-4)

    assert ccam("run", "--output", "parts", **run | {"time__duration": "1h"})[0] == 0
    assert "climate_change is absent" in ccam("run", "--output", "parts", "--resume", **past)[2]
    result = mpirun(
        2, "-m", "ccam.run", "--output", "parts", "--resume", *options(run), cwd=tmp_path
    )
    assert result.returncode == 0, result.stderr
    assert_same_output(tmp_path / "whole", tmp_path / "parts", "h*.nc")

    again = run | {"initial__files": "whole/history.nc"}
    assert "added twice" in ccam("run", "--check", **again)[2]
    again |= {"nudging__files": "host.nc", "physics__sea__source": "climatology"}
    assert "none is added" in ccam("run", "--check", **again)[1]
