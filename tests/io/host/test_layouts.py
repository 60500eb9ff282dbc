"""One analytic atmosphere, saved in many ways, must give one initial state."""

import hosts
import numpy as np
import pytest
import xarray as xr
from host_layouts import OTHER_SAMPLES, SAME_SAMPLES, A, B, era5_old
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
    "levels__count": 7,  # so that over Tibet too, the highest lies under every host's top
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
        grid__orography=ATMOSPHERE,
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
