"""One analytic atmosphere, saved in many ways, must give one initial state."""

import hosts
import numpy as np
import pytest
import xarray as xr
from hosts import atmosphere, relabel, save, scaled
from support import fields, finished, simulation

from ccam.constants import GRAVITY
from ccam.data import ATMOSPHERE
from ccam.io.host import coverage
from ccam.io.host.balance import geopotential_in_balance

GRID = {
    "grid__n": 12,
    "grid__lon": 200,
    "grid__lat": 10,
    "levels__family": "uniform",
    "levels__count": 8,
}
ERA5 = {
    "ua": "u",
    "va": "v",
    "ta": "t",
    "zg": "z",
    "ps": "sp",
    "lon": "longitude",
    "lat": "latitude",
}


def start(files, **changes):
    return simulation(initial__files=files, **GRID | changes).state


def check(state, pressure=12.0, wind=0.1):
    """Compare with the formulas, at the model's own terrain, which is not the host's."""
    lon, lat = state.columns.lon[:, None], state.columns.lat[:, None]
    ground = hosts.pressure_at(lon, lat, state.surface_height[:, None])
    assert abs(state.surface_pressure - ground[:, 0]).max() < pressure
    levels = state.pressure()
    # Linear interpolation between 50 and 100 hPa is itself out by 0.37 K.
    error = abs(state.temperature - hosts.temperature(lon, lat, levels))
    assert np.all(error < np.where(levels < 20_000, 0.4, 0.12))
    u, v = hosts.wind(lon, lat, levels)
    above = levels < hosts.pressure_at(lon, lat, hosts.terrain(lon, lat)) - 15_000
    assert np.hypot(state.u - u, state.v - v)[above].max() < wind


def era5(data, level="level"):
    data = scaled(
        scaled(data.drop_vars(["psl", "orog"]), "zg", GRAVITY, "m**2 s**-2"),
        "plev",
        0.01,
        "millibars",
    )
    return relabel(
        data.sortby("lat", ascending=False), {"ua": "m s**-1", "va": "m s**-1"}, plev=level, **ERA5
    )


def era5_old(data, folder):
    for index in range(2):  # each file is packed by its own range
        save(
            era5(data).isel(time=[index]),
            folder / f"{index}.nc",
            packed=True,
            format="NETCDF3_64BIT",
        )


def era5_new(data, folder):
    data = (
        era5(data, "pressure_level")
        .isel(pressure_level=slice(None, None, -1))
        .rename(time="valid_time")
    )
    seconds = ("valid_time", 1640995200 + 3600 * data.valid_time.values.astype(int))
    data = data.assign_coords(valid_time=seconds, number=0, expver=("valid_time", ["0001", "0001"]))
    data.valid_time.attrs = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
    save(data, folder / "data.nc")


def era5_two_versions(data, folder):
    data = era5(data)
    versions = [data.where(data.time > 0), data.where(data.time == 0)]
    save(
        xr.concat(versions, "expver").assign_coords(expver=[1, 5]).transpose("time", ...),
        folder / "a.nc",
    )


def era5_cloud(data, folder):
    names = {
        "u": "u_component_of_wind",
        "v": "v_component_of_wind",
        "t": "temperature",
        "z": "geopotential",
    }
    save(
        era5(data).rename(sp="surface_pressure", **names).transpose(..., "longitude", "latitude"),
        folder / "a.nc",
    )


def ncep(data, folder):
    data = relabel(
        scaled(data, "plev", 0.01, "millibar"), {"ta": "degK", "ua": "m/s"}, plev="level"
    )
    for name, theirs in {"ua": "uwnd", "va": "vwnd", "ta": "air", "zg": "hgt"}.items():
        save(data[[name]].rename({name: theirs}), folder / f"{theirs}.nc")


def cmip_masked(data, folder):
    for name in ("ua", "va", "ta", "zg"):
        field = data[[name]].where(data.plev <= data.ps)
        field.to_netcdf(folder / f"{name}.nc", encoding={name: {"_FillValue": 1e20}})


def poisoned_underground(data, folder):
    for name in ("ua", "va", "ta", "zg"):
        data[name] = data[name].where(data.plev <= data.ps, -9999.0)
    save(data.drop_vars("orog"), folder / "a.nc")


def sea_level_pressure_only(data, folder):
    save(scaled(data, "psl", 0.01, "hPa").drop_vars(["zg", "ps", "orog"]), folder / "a.nc")


def odd_axes(data, folder):
    data = data.assign_coords(lon=(data.lon + 180) % 360 - 180).sortby("lon")
    data = xr.concat([data, data.isel(lon=[0]).assign_coords(lon=[180.0])], "lon").sortby(
        "lon", ascending=False
    )
    save(data.transpose("lon", "plev", "time", "lat"), folder / "a.nc")


def no_attributes(data, folder):
    data = scaled(scaled(scaled(data, "ta", 1, "", -273.15), "ps", 0.01, ""), "zg", GRAVITY, "")
    data = relabel(
        data.drop_vars(["psl", "orog"]), {"ua": "", "va": ""}, lon="dim3", lat="dim2", plev="dim1"
    )
    for axis in ("dim1", "dim2", "dim3"):
        data[axis].attrs = {}
    save(data, folder / "a.nc")


def known_by_values(data, folder):
    save(relabel(data.drop_vars(["psl", "zg"]), ta="var130", ps="var134"), folder / "a.nc")


def other_units(data, folder):
    data = scaled(
        scaled(scaled(data, "ta", 1, "deg_C", -273.15), "ua", 3600 / 1852, "knots"),
        "ps",
        1e-3,
        "kPa",
    )
    save(data, folder / "a.nc")


def a_file_for_each_level(data, folder):
    for level in data.plev.values:
        save(data[["ua", "va", "ta", "zg"]].sel(plev=level), folder / f"{level:.0f}.nc")


def gaussian(_, folder):
    lat = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(36)[0]))
    save(atmosphere(lat=lat), folder / "a.nc")


B = np.linspace(0.0, 0.99, 20) ** 1.3
A = 4000 + 20_000 * B * (1 - B) - 4000 * B


def cam(_, folder):
    data = scaled(atmosphere(a=A, b=B).drop_vars(["zg", "psl"]), "orog", GRAVITY, "m2/s2")
    data = relabel(data, ua="U", va="V", ta="T", ps="PS", orog="PHIS", plev="lev")
    data = data.assign(hyam=("lev", A / 1e5), hybm=("lev", B), P0=1e5)
    save(scaled(data, "lev", 1000, "hybrid_sigma_pressure"), folder / "a.nc")


def cmip_hybrid(_, folder):
    data = atmosphere(a=A[::-1], b=B[::-1]).assign(
        ap=("plev", A[::-1], {"units": "Pa"}), b=("plev", B[::-1])
    )
    data.plev.attrs = {
        "standard_name": "atmosphere_hybrid_sigma_pressure_coordinate",
        "formula_terms": "ap: ap b: b ps: ps",
    }
    save(data.drop_vars(["zg", "psl"]), folder / "a.nc")


def sigma(_, folder):
    data = atmosphere(a=0 * A, b=A / 1e5 + B).drop_vars(["orog", "psl"])
    data.plev.attrs = {"standard_name": "atmosphere_sigma_coordinate"}
    save(data, folder / "a.nc")


def grib_1(data, folder):
    hosts.save_grib(data, folder / "a.grib", 1)


def grib_2(data, folder):
    hosts.save_grib(data, folder / "misnamed.nc", 2)


def zarr_2(data, folder):
    save(era5(data), folder / "a.zarr", packed=True, zarr_format=2, consolidated=True)


def zarr_2_unconsolidated(data, folder):
    data = era5(data)
    data.level.attrs = {"units": "Hectopascal(hPa)"}
    save(data, folder / "a.zarr", zarr_format=2, consolidated=False)


def zarr_3(data, folder):
    save(era5(data), folder / "a.zarr", zarr_format=3)


def zarr_3_for_each_variable(data, folder):
    for name, field in data.data_vars.items():
        options = {"zarr_format": 3, "consolidated": False}
        save(field.to_dataset(), folder / f"{name}.zarr", packed=True, **options)


def numbered(upward):
    data = atmosphere(a=A, b=B).drop_vars(["zg", "psl"])
    data = data.assign(pl=(data.ta * 0 + A[:, None, None] + B[:, None, None] * data.ps.values[:1]))
    data.pl.attrs = {"long_name": "mid_level_pressure", "units": "Pa"}
    data = data.assign(hyam=("plev", A, {"units": "Pa"}), hybm=("plev", B))
    data = data.isel(plev=slice(None, None, -1 if upward else 1))
    return data.assign_coords(plev=np.arange(1.0, 21))


def jra_3q(_, folder):
    names = {"hyam": "a_hybrid_level", "hybm": "b_hybrid_level", "plev": "hybrid_level"}
    save(numbered(upward=True).drop_vars("pl").rename(names), folder / "a.nc")


def cdo_inverted_levels(_, folder):
    data = numbered(upward=True).drop_vars("pl").rename(plev="lev")
    data = data.assign(hyam=("nhym", A, {"units": "Pa"}), hybm=("nhym", B))
    data.lev.attrs = {"long_name": "hybrid level at layer midpoints", "positive": "down"}
    save(data, folder / "a.nc")


def merra_2_model_levels(_, folder):
    data = scaled(numbered(upward=False).drop_vars(["hyam", "hybm"]), "orog", GRAVITY, "m+2 s-2")
    data = relabel(data, ua="U", va="V", ta="T", ps="PS", orog="PHIS", pl="PL", plev="lev")
    data.lev.attrs = {"long_name": "vertical level", "units": "layer", "positive": "down"}
    save(scaled(data, "time", 60, "minutes since 2022-01-01 00:00:00"), folder / "a.nc")


def cmip_hybrid_height(_, folder):
    fields = hosts.on_hybrid_heights()
    for name in ("ua", "va", "ta", "ps"):
        save(fields[name], folder / f"{name}.nc")


def hybrid_height_with_pressure(_, folder):
    fields = hosts.on_hybrid_heights()
    for name in ("ua", "va", "ta", "pfull"):
        save(fields[name], folder / f"{name}.nc")


def hybrid_height_named_by_its_formula(data, folder):
    fields = hosts.on_hybrid_heights(staggered=False)
    made = xr.merge([fields[name] for name in ("ua", "va", "ta")], compat="override")
    made = made.assign(zsea=("lev", made.lev.values)).rename(b="flattening", orog="ht")
    terms = {"formula_terms": "a: zsea b: flattening orog: ht"}
    made = made.assign_coords(lev=("lev", np.arange(1, 31), terms))
    save(made.isel(lev=slice(None, None, -1), time=0), folder / "a.zarr")
    save(data[["psl"]], folder / "psl.nc")


def hybrid_labelled_as_sigma(_, folder):
    data = atmosphere(a=A, b=B).drop_vars(["zg", "psl"])
    save(data.assign(hyam=("plev", A), hybm=("plev", B)), folder / "a.nc")


def unified_model_by_iris(_, folder, names=("ua", "va", "theta", "pfull")):
    """One file, with level numbers for axes, and with potential temperature."""
    fields, parts = hosts.on_hybrid_heights(), []
    for name in names:
        tag = {"ua": "_u", "va": "_v"}.get(name, "")
        part = fields[name].drop_vars("orog" if tag else [])
        if "lev" in part.dims:
            height, number = f"level_height{tag}", f"model_level_number{tag}"
            part = part.assign({height: ("lev", part.lev.values, {"units": "m"})})
            part = part.assign_coords(lev=np.arange(1, 31)).rename(lev=number, b=f"sigma{tag}")
            part[name].attrs["coordinates"] = f"{height} sigma{tag}"
        if tag:
            part[name].attrs["standard_name"] = "x_wind" if name == "ua" else "y_wind"
        parts.append(part.rename(lon=f"longitude{tag}", lat=f"latitude{tag}"))
    merged = xr.merge(parts, compat="override", join="exact")
    save(merged.rename(ua="fld_s00i002", va="fld_s00i003"), folder / "a.nc")


def potential_temperature_without_pressure(data, folder):
    unified_model_by_iris(data, folder, ("ua", "va", "theta", "ps"))


SAME_SAMPLES = [era5_old, era5_new, era5_two_versions, era5_cloud, odd_axes, no_attributes]
SAME_SAMPLES += [known_by_values, other_units, poisoned_underground, grib_1, grib_2]
OTHER_SAMPLES = [ncep, cmip_masked, sea_level_pressure_only, a_file_for_each_level, gaussian, cam]
SAME_SAMPLES += [zarr_2, zarr_2_unconsolidated, zarr_3, zarr_3_for_each_variable]
OTHER_SAMPLES += [cmip_hybrid, sigma, jra_3q, cdo_inverted_levels, merra_2_model_levels]
OTHER_SAMPLES += [cmip_hybrid_height, hybrid_height_with_pressure, unified_model_by_iris]
OTHER_SAMPLES += [potential_temperature_without_pressure, hybrid_height_named_by_its_formula]
OTHER_SAMPLES += [hybrid_labelled_as_sigma]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return start(save(atmosphere(), tmp_path_factory.mktemp("plain") / "a.nc"))


@pytest.mark.parametrize("layout", SAME_SAMPLES + OTHER_SAMPLES)
def test_every_layout_gives_the_analytic_state(layout, tmp_path, plain):
    layout(atmosphere(), tmp_path)
    state = start(tmp_path / "*")
    check(state)
    if layout in SAME_SAMPLES:
        for name, packing in {"u": 0.005, "v": 0.005, "t": 0.01, "ps": 10.0}.items():
            assert abs(fields(state)[name] - fields(plain)[name]).max() < packing, name


def test_packing_that_differs_by_file_is_followed_in_time(tmp_path):
    era5_old(atmosphere(), tmp_path)
    early, middle = (
        start(tmp_path / "*", time__start=f"2022-01-01T0{hour}:00:00") for hour in (0, 3)
    )
    assert middle.u == pytest.approx(early.u * (1 + 3 / 24), abs=0.005)


def test_relative_humidity_on_fewer_levels_matches_specific(tmp_path):
    data = atmosphere(moist=True)
    relative = data[["hur"]].sel(plev=slice(30_000, None)).rename(plev="lev2")
    save(xr.merge([data.drop_vars(["hus", "hur"]), relative]), tmp_path / "relative.nc")
    save(data, tmp_path / "specific.nc")
    a, b = (start(tmp_path / name) for name in ("relative.nc", "specific.nc"))
    low = (a.pressure() > 30_000) & (a.pressure() < 65_000)
    assert a.tracers["hus"][low] == pytest.approx(b.tracers["hus"][low], rel=0.05)
    assert a.tracers["hus"][:, 0].max() < 1e-5
    assert a.tracers["hus"].min() >= 0


@pytest.mark.parametrize("form", ["netcdf", "text"])
def test_coefficients_can_come_from_another_file(tmp_path, form):
    data = atmosphere(a=A, b=B).drop_vars(["zg", "psl"]).assign_coords(plev=np.arange(1, 21))
    save(
        data.rename(plev="model_level").isel(model_level=slice(None, None, -1)),
        tmp_path / "data.nc",
    )
    table = tmp_path / "table"
    if form == "netcdf":
        xr.Dataset({"hyam": ("lev", A / 1e5), "hybm": ("lev", B)}).to_netcdf(table)
    else:
        table.write_text(
            "My levels\nk;A;B\n"
            + "".join(
                f"{k};{a};{b}\n".replace(".", ",")
                for k, (a, b) in enumerate(zip(A, B, strict=True))
            )
        )
    check(start(tmp_path / "data.nc", initial__levels=table))


def test_settings_override_names_units_and_members(tmp_path):
    data = relabel(scaled(atmosphere(), "ua", 100, "furlongs"), ua="zonal", lon="east")
    data.east.attrs = {"units": "km"}
    save(
        xr.concat([data * 0, data], "member", combine_attrs="drop_conflicts").assign_attrs(),
        tmp_path / "a.nc",
    )
    overrides = {"initial__names": '{ ua = "zonal", lon = "east" }', "initial__select__member": 1}
    check(
        start(
            tmp_path / "a.nc",
            initial__units='{ ua = "cm/s", ta = "K", ps = "Pa", orog = "m" }',
            **overrides,
        )
    )


@pytest.mark.parametrize(
    ("calendar", "day"), [("noleap", (3, 1)), ("360_day", (2, 30)), ("standard", (3, 1))]
)
def test_the_run_takes_its_hosts_calendar(tmp_path, calendar, day):
    data = atmosphere([0], calendar)
    run = simulation(
        initial__files=save(scaled(data, "time", 1, data.time.units, 59 * 24), tmp_path / "a.nc")
    )
    assert (run.clock.start.calendar, run.clock.start.month, run.clock.start.day) == (
        calendar,
        *day,
    )


def test_a_fine_host_is_averaged_and_not_sampled(tmp_path):
    data = atmosphere([0], spacing=1.0).sel(plev=[10_000, 30_000, 85_000, 100_000])
    smooth = start(save(data, tmp_path / "smooth.nc"))
    data.ta.values += np.random.default_rng(0).normal(0, 3, data.ta.shape)
    assert np.std(start(save(data, tmp_path / "rough.nc")).temperature - smooth.temperature) < 0.6


@pytest.mark.parametrize(
    "stream",
    [{}, {"output__h__resolution": 2}, {"output__h__pressure_levels": list(map(float, hosts.HPA))}],
)
def test_a_run_nests_in_a_run_on_another_grid(tmp_path, stream):
    parent = {"grid__n": 32, "grid__stretch": 1.5, "levels__count": 30, "time__duration": "10min"}
    finished(
        tmp_path,
        initial__files=save(atmosphere(), tmp_path / "a.nc"),
        output__h__every="10min",
        **parent,
        **stream,
    )
    state = start(tmp_path / "h.nc")
    lon, lat = state.columns.lon, state.columns.lat
    assert (
        abs(state.surface_pressure - hosts.pressure_at(lon, lat, state.surface_height)).max() < 120
    )
    assert (
        np.std(state.temperature - hosts.temperature(lon[:, None], lat[:, None], state.pressure()))
        < 0.35
    )
    assert np.std(state.v - hosts.wind(lon[:, None], lat[:, None], state.pressure())[1]) < 0.35


def test_a_run_restarts_from_its_own_history_on_the_same_grid(tmp_path):
    end = finished(tmp_path, output__h="{ every = '2h', precision = 'float64' }")
    again = simulation(initial__files=tmp_path / "h.nc", time__start="2011-01-15 14:00").state
    again.omega_over_p[:] = end.omega_over_p  # not read, but diagnosed from the wind
    for name, values in fields(end).items():
        assert fields(again)[name] == pytest.approx(values, abs=1e-6 * abs(values).max()), name


def test_heights_are_recovered_from_balanced_winds():
    lat = np.radians(np.arange(-89, 90, 2.0))[:, None] + np.zeros(180)
    geopotential = geopotential_in_balance(30 * np.cos(lat), 0 * lat)
    exact = (6.37122e6 * 7.29212e-5 * 30 + 450) * np.cos(lat) ** 2
    assert np.ptp(geopotential - exact) < 2e-3 * np.ptp(exact)


def test_ecmwf_files_the_ground_under_the_first_model_level(tmp_path):
    data = atmosphere(a=A, b=B).assign_coords(plev=np.arange(1, 21)).rename(plev="model_level")
    save(data[["ua", "va", "ta"]], tmp_path / "air.nc")
    ground = xr.Dataset({"z": (data.orog * GRAVITY + 0 * data.ps), "lnsp": np.log(data.ps)})
    ground.z.attrs, ground.lnsp.attrs = {"units": "m**2 s**-2"}, {"units": "~"}
    save(ground.expand_dims(model_level=[1]), tmp_path / "ground.nc")
    xr.Dataset({"hyam": ("lev", A), "hybm": ("lev", B)}).to_netcdf(tmp_path / "table")
    check(start(tmp_path / "*.nc", initial__levels=tmp_path / "table"))


def test_model_levels_labelled_with_pressures_are_not_pressure_levels(tmp_path):
    data = scaled(atmosphere(a=A, b=B).drop_vars("zg"), "plev", 1000, "mb")
    check(start(save(data.assign(hyam=("plev", A), hybm=("plev", B)), tmp_path / "a.nc")))


def test_a_valid_range_in_unpacked_units_masks_nothing(tmp_path):
    data = atmosphere()
    data.ta.attrs["valid_range"] = np.array([100.0, 350.0], "f4")
    check(start(save(data, tmp_path / "a.nc", packed=True)))


def test_a_doubtful_name_in_another_file_is_passed_over(tmp_path):
    data = atmosphere()
    save(data, tmp_path / "a.nc")
    save(relabel(data[["ua"]], {"ua": "m2/s2"}, ua="UU"), tmp_path / "b.nc")
    check(start(tmp_path / "*.nc"))


def test_output_does_not_inherit_the_hosts_packing(tmp_path):
    host = save(atmosphere(), tmp_path / "a.nc", packed=True)
    finished(tmp_path, initial__files=host, output__h__every="1h")
    written = xr.load_dataset(tmp_path / "h.nc").ta.encoding
    assert (written["dtype"], "scale_factor" in written) == (np.float32, False)


@pytest.mark.parametrize("case", ["isothermal", "mountain-wave", "tropical-cyclone"])
def test_idealised_atmospheres_pass_the_cross_checks(tmp_path, case):
    stream = "{ every = '1h', resolution = 5 %s }"
    finished(
        tmp_path,
        initial__case=case,
        grid__n=12,
        levels__count=12,
        time__duration="1h",
        output__h=stream % "",
        output__p=stream % ", pressure_levels = [1000, 850, 700, 500, 300, 100]",
        **({"grid__orography": ATMOSPHERE} if case == "isothermal" else {}),
    )
    for name in ("h.nc", "p.nc"):
        assert not coverage.shortcomings(hosts.catalogue(tmp_path / name), coverage.STARTING)
