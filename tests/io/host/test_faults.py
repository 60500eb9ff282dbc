"""Real files start a run, and bad ones are refused with their cause."""

import zipfile

import numpy as np
import pytest
from hosts import atmosphere, catalogue, relabel, save, scaled
from support import SMALL, finished, simulation

from ccam.atmosphere.variables import evaluate
from ccam.errors import InputError
from ccam.io.host.series import OpenFiles


@pytest.mark.parametrize(
    ("pattern", "table"),
    [
        ("ncep/*.nc", None),
        ("hosts/gfs.*", None),
        ("hosts/ifs_pl_regular_ll.grib", None),
        ("hosts/NCEP_06_climo.nc", None),
        ("hosts/ccm_80.nc", "hosts/vinth2p.nc"),
        ("hosts/ccm_80.nc", "levels/ccm3_L18_interfaces.csv"),
    ],
)
def test_real_hosts_start_a_quiet_run(data, pattern, table):
    levels = {"initial__levels": data / table} if table else {}
    run = simulation(
        initial__files=data / pattern, grid__n=16, levels__count=18, time__duration="6h", **levels
    )
    columns, before = run.state.columns, run.state.surface_pressure.copy()
    assert columns.mean(evaluate("psl", run.state)) == pytest.approx(101_100, abs=300)
    run.run()
    assert np.sqrt(columns.mean((run.state.surface_pressure - before) ** 2)) < (
        600 if "ifs" in pattern else 300
    )


@pytest.mark.parametrize(
    ("pattern", "causes"),
    [
        ("unusable/erai_*", ["Nothing gives surface pressure"]),
        ("unusable/era5_oldcds_regional.nc", ["regional", "levels only from 350 to 100 hPa"]),
        ("unusable/era5_newcds_*", ["no eastward wind", "without their hybrid coefficients"]),
        ("unusable/era5-levels-members.grib", ["no eastward wind", "10 ensemble members"]),
        ("unusable/cmip6_ta_360day.nc", ["no eastward wind", "2 × 2 points"]),
        ("hosts/ccm_80.nc", ["initial.levels"]),
        ("hosts/vinth2p.nc", ["no eastward wind"]),
    ],
)
def test_unusable_files_are_refused_and_can_be_inspected(ccam, data, tmp_path, pattern, causes):
    status, _, error = ccam("run", initial__files=data / pattern)
    assert status == 2
    assert all(cause in error for cause in causes), error
    assert not list(tmp_path.iterdir())

    status, report, _ = ccam("inspect", data / pattern)
    assert status == 0
    assert all(cause in report for cause in ["temperature (ta)", *causes]), report


@pytest.mark.parametrize("name", ["etopo60.cdf", "jcm_t63_terrain.nc", "era5_sfc_2deg.nc"])
def test_terrain_files_agree_with_the_bundled_terrain(data, name):
    own = simulation(grid__n=16, grid__orography=data / "surface" / name).state
    bundled = simulation(grid__n=16).state
    assert own.surface_height.min() >= 0
    assert np.corrcoef(own.surface_height, bundled.surface_height)[0, 1] > 0.98
    assert np.corrcoef(own.land_fraction, bundled.land_fraction)[0, 1] > 0.95


def test_real_sea_temperature_is_used_or_refused(data):
    def sea(**changes):
        return simulation(physics__suite="regional", **changes).state

    own, bundled = sea(physics__sea__files=data / "surface/sstdata_netcdf.nc"), sea()
    assert (
        np.std((own.diagnostics["tos"] - bundled.diagnostics["tos"])[own.land_fraction < 0.1]) < 1
    )
    with pytest.raises(InputError, match="sst holds impossible values"):
        sea(physics__sea__files=data / "surface/era5_sfc_2deg.nc")


@pytest.mark.parametrize("mark", [np.nan, 0.0, 9.999e20])
def test_land_marks_do_not_leak_into_the_sea(tmp_path, mark):
    data = atmosphere()
    sst = (295 + 2 * np.cos(np.radians(data.lon)) + 0 * data.ps).where(data.orog < 300, mark)
    save(data.assign(sst=sst.assign_attrs(units="K").drop_attrs(deep=False)), tmp_path / "a.nc")
    state = finished(initial__files=tmp_path / "a.nc", physics__suite="regional")
    assert 293 <= state.diagnostics["tos"].min() <= state.diagnostics["tos"].max() <= 297


def spoil(data, name, where, value):
    data[name].values[where] = value
    return data


FAULTS = {
    "impossible values": lambda data: scaled(data, "ta", 1, "degC"),
    "do not fit temperature": lambda data: scaled(data, "ta", 1, "furlongs"),
    "missing values above the ground": lambda data: spoil(data, "ua", (0, 3, 5, 5), np.nan),
    "could each be the temperature": lambda data: relabel(data, ta="temp").assign(
        air=lambda d: d.temp.copy()
    ),
    "select.member = 0": lambda data: data.expand_dims(member=2),
    "regional": lambda data: data.sel(lon=slice(0, 300)),
    "times but no dates": lambda data: data.assign_coords(time=[0, 1]),
    "calendar": lambda data: data.assign_coords(time=data.time.assign_attrs(calendar="martian")),
    "levels of height": lambda data: data.assign_coords(
        plev=data.plev.assign_attrs(standard_name="atmosphere_hybrid_height_coordinate", units="m")
    ),
    "holds no times": lambda data: data.isel(time=[]),
    "no northward wind": lambda data: data.drop_vars("va"),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_faults_in_a_file_are_named(tmp_path, cause):
    with pytest.raises(InputError, match=cause) as caught:
        simulation(initial__files=save(FAULTS[cause](atmosphere()), tmp_path / "bad.nc"))
    assert "bad.nc" in str(caught.value)


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_64BIT"])
def test_truncated_files_are_refused(tmp_path, form):
    path = save(atmosphere(), tmp_path / "cut.nc", format=form)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 9 // 10])
    with pytest.raises(InputError, match=r"cut\.nc.*(?i:fetch it again)"):
        simulation(initial__files=path)


def test_archives_and_web_pages_are_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "zipped.nc", "w") as archive:
        archive.write(save(atmosphere(), tmp_path / "a.nc"))
    (tmp_path / "page.nc").write_text("<html>Please log in</html>")
    for name, cause in (
        ("zipped.nc", "Unpack it"),
        ("page.nc", "neither netCDF nor GRIB"),
        ("none*.nc", "matches no file"),
    ):
        with pytest.raises(InputError, match=cause):
            simulation(initial__files=tmp_path / name)


def test_overlapping_files_must_agree(tmp_path):
    save(atmosphere([0, 6]), tmp_path / "a.nc")
    save(atmosphere([0]), tmp_path / "b.nc", packed=True)
    assert simulation(initial__files=tmp_path / "*.nc").state.u.max() > 10
    save(scaled(atmosphere([0]), "ta", 1, "K", 2), tmp_path / "b.nc")
    with pytest.raises(InputError, match="different values for the temperature"):
        simulation(initial__files=tmp_path / "*.nc")


@pytest.mark.parametrize(
    ("hours", "cause"),
    [([0, 6, 12], "do not cover"), ([0, 6, 18, 24], "gap from 2022-01-01 06:00")],
)
def test_nudging_needs_every_time_before_the_first_step(tmp_path, hours, cause):
    with pytest.raises(InputError, match=cause):
        simulation(nudging__files=save(atmosphere(hours), tmp_path / "a.nc"), time__duration="1d")


def test_a_fault_late_in_the_host_is_found_before_the_first_step(ccam, tmp_path):
    save(spoil(atmosphere([0, 6, 12]), "va", (2, 4), 900.0), tmp_path / "a.nc")
    status, _, error = ccam(
        "run", nudging__files="a.nc", **SMALL | {"time__duration": "12h", "initial__files": "a.nc"}
    )
    assert (status, (tmp_path / "output").exists()) == (2, False)
    assert "2022-01-01 12:00" in error


def test_guesses_are_reported(tmp_path):
    data = atmosphere()
    data.ta.attrs = {}
    notes = simulation(initial__files=save(data, tmp_path / "a.nc")).plan.notes
    assert any("ta has no units" in note for note in notes)


def test_levels_that_vanish_in_mid_run_are_refused(tmp_path):
    data = atmosphere()
    save(data.sel(plev=slice(40_000, None)), tmp_path / "low.nc")
    save(data[["ua", "va", "ta"]].sel(plev=slice(30_000), time=[0]), tmp_path / "high.nc")
    with pytest.raises(InputError, match="lack ua at 30 hPa on 2022-01-01 06:00"):
        simulation(nudging__files=tmp_path / "*.nc")


def test_monthly_sea_is_centred_in_its_bounds_and_land_keeps_out_of_ice(tmp_path):
    data, edges = atmosphere([0, 0, 0]), 24.0 * np.array([0, 31, 59, 90])
    data = data.assign_coords(time=("time", edges[:-1], data.time.attrs | {"bounds": "spans"}))
    sea = data[[]].assign_coords(time=data.time, lon=data.lon, lat=data.lat)
    sea["spans"] = (("time", "ends"), np.c_[edges[:-1], edges[1:]])
    sea["sst"] = (
        data.ps.dims,
        0 * data.ps.values + np.array([280, 290, 300])[:, None, None],
        {"units": "K"},
    )
    sea["LANDFRAC"] = (data.orog.dims, 1.0 * (data.orog.values > 300), {"units": "1"})
    sea["ICEFRAC"] = (data.ps.dims, 0 * data.ps.values + 1 - sea.LANDFRAC.values, {"units": "1"})
    for start, expected in (("2022-02-15", 290), ("2022-01-01", 280)):
        files = save(sea, tmp_path / "sea.nc")
        state = simulation(
            physics__suite="regional", physics__sea__files=files, time__start=start
        ).state
        assert state.diagnostics["tos"] == pytest.approx(expected)
        assert state.diagnostics["siconc"] == pytest.approx(100)


def test_a_host_that_is_still_being_written_shows_no_gaps(tmp_path):
    stream = "{ every = '30min', variables = 'ta' }"
    writer = simulation(tmp_path, levels__count=26, time__duration="1d", output__h=stream)
    writer.core.step = lambda state, clock: None
    steps = writer.steps()
    next(steps)
    for _ in range(12):
        (series,) = catalogue(tmp_path / "h.nc").series["ta"]
        with OpenFiles() as files:
            series.read(files, 0, 0)
            next(steps)
            for time, level in np.ndindex(series.records, 26):
                assert np.isfinite(series.read(files, time, level)).all()
