import datetime
import json

import cftime
import numpy as np
import pytest
import xarray as xr
from hosts import atmosphere, height, save, sea_level, temperature, wind
from hypothesis import given
from hypothesis import strategies as st
from support import finished, simulation

from ccam.config import Settings
from ccam.constants import DAY, RADIUS
from ccam.grid.cubic import CubicGrid
from ccam.grid.latlon import LatLonGrid
from ccam.io.conservative import conservative_matrix


def read(path):
    return xr.load_dataset(path, decode_times=xr.coders.CFDatetimeCoder(use_cftime=True))


class Ramp:
    """Stands in for the core: temperature and rain rise by one a day."""

    def step(self, state, clock):
        now = (clock.elapsed + clock.step) / DAY
        state.temperature[:] = 200 + now
        state.diagnostics["tas"][:] = 200 + now
        state.diagnostics["pr"][:] = now - 0.5 * clock.step / DAY


def ramp(folder, **changes):
    run = simulation(folder, physics__suite="regional", energy_fixer="false", **changes)
    run.core, run.processes = Ramp(), []
    run.state.temperature[:] = run.state.diagnostics["tas"][:] = 200
    run.run()


def test_native_history_holds_the_state_and_describes_itself(tmp_path):
    state = finished(
        tmp_path, output__h="{ every = '1h', precision = 'float64' }", tracers__dust="{}"
    )
    history = read(tmp_path / "h.nc")
    assert history.ua.dims == ("time", "lev", "cell")
    assert np.array_equal(history.ta[-1].T, state.temperature)
    assert np.array_equal((history.ap + history.b * history.ps[-1]).T, state.pressure())
    assert float(history.areacella.sum()) == pytest.approx(4 * np.pi * RADIUS**2)
    masses = (history.ps * history.areacella).sum("cell")
    assert masses.values == pytest.approx(float(masses[0]), rel=1e-14)
    assert history.lon_bnds.shape == (384, 4)
    assert history.dust.units == "1"
    assert history.ccam_format_version == 1
    assert "units_metadata" not in history.time.attrs

    settings = Settings.model_validate(json.loads(history.ccam_settings))
    assert (settings.time.step, settings.time.start) == (1800, "2011-01-15T12:00:00")


def test_tiles_are_written_in_panel_order(tmp_path):
    finished(tmp_path, grid__tiles=3)
    history = read(tmp_path / "history.nc")
    assert history.orog.values == pytest.approx(simulation().state.surface_height, abs=1e-3)


def test_pressure_levels_on_a_regular_grid_match_the_analytic_atmosphere(tmp_path):
    stream = "{ pressure_levels = [850, 500], resolution = 4, every = '2h' }"
    host = save(atmosphere(spacing=2.5), tmp_path / "a.nc")
    finished(tmp_path, initial__files=host, grid__n=32, levels__count=30, output__h=stream)
    first = read(tmp_path / "h.nc").isel(time=0)
    assert first.ua.dims == ("plev", "lat", "lon")
    at_500, where = first.sel(plev=50_000), (first.lon, first.lat, 50_000)
    assert abs(at_500.zg - height(*where)).max() < 5
    assert abs(at_500.ta - temperature(*where)).max() < 0.2
    assert np.hypot(at_500.ua - wind(*where)[0], at_500.va - wind(*where)[1]).max() < 0.1
    assert (
        abs(first.psl - sea_level(first.lon, first.lat)[0]).where(abs(first.orog) < 20).max() < 20
    )


def test_regional_grids_may_cross_the_meridian_and_mask_the_ground(tmp_path):
    stream = "{ pressure_levels = 850, resolution = 2, bounds = [350, 110, 20, 50] }"
    finished(tmp_path, grid__n=24, output__h=stream, output__h__below_ground="missing")
    history = read(tmp_path / "h.nc")
    assert history.lon_bnds.values[[0, -1], [0, 1]].tolist() == [-10, 110]
    assert history.ta.sel(lon=89, lat=33).isnull().all()
    assert history.ta.sel(lon=1, lat=49).notnull().all()


def test_means_and_extremes_of_a_linear_signal_are_exact(tmp_path):
    asked = "variables = ['ta', 'pr', 'tasmax', 'tasmin'], precision = 'float64'"
    streams = {
        f"output__{word}": f"{{ {word} = true, {asked} }}"
        for word in ("mean", "minimum", "maximum")
    }
    ramp(tmp_path, time__duration="60h", output__snap=f"{{ {asked} }}", **streams)
    mean, low, high, snap = (
        read(tmp_path / f"{n}.nc").isel(cell=7, lev=2)
        for n in ("mean", "minimum", "maximum", "snap")
    )
    assert mean.ta.values == pytest.approx([200.5, 201.5], abs=1e-12)
    assert mean.pr.values == pytest.approx([0.5, 1.5], abs=1e-12)
    assert (low.ta.values.tolist(), high.ta.values.tolist()) == ([200, 201], [201, 202])
    assert (mean.tasmin.values.tolist(), mean.tasmax.values.tolist()) == ([200, 201], [201, 202])
    assert [date.day for date in mean.time_bnds.values.ravel()] == [15, 16, 16, 17]
    assert (mean.time.values[0].hour, mean.ta.cell_methods) == (0, "area: time: mean")
    assert snap.ta.values.tolist() == [200, 201, 202]
    assert snap.pr.values == pytest.approx([0, 0.5, 1.5])


@pytest.mark.parametrize(
    ("calendar", "february"), [("standard", 29), ("noleap", 28), ("360_day", 30)]
)
def test_months_and_split_files_follow_the_calendar(tmp_path, calendar, february):
    period = {
        "time__start": "2004-02-01",
        "time__calendar": calendar,
        "time__duration": "2mo",
        "time__step": "12h",
    }
    monthly = "{ every = '1mo', mean = true, variables = 'tas', split = 'year' }"
    ramp(tmp_path, **period, output__m=monthly, output__d="{ variables = 'tas', split = 'month' }")
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "d_2004-02.nc",
        "d_2004-03.nc",
        "d_2004-04.nc",
        "m_2004.nc",
    ]
    expected = [cftime.datetime(2004, 2, day + 1, calendar=calendar) for day in range(february)]
    assert list(read(tmp_path / "d_2004-02.nc").time.values) == expected
    assert read(tmp_path / "m_2004.nc").tas[0].values == pytest.approx(200 + february / 2)


class Weather:
    """Stands in for the core: tas has a daily cycle, whose range differs from day to day."""

    @staticmethod
    def tas(hours):
        return 280 + (1 + hours // 24 % 7) * np.sin(2 * np.pi * hours / 24)

    def step(self, state, clock):
        hours = clock.start.hour + (clock.elapsed + clock.step) / 3600
        state.diagnostics["tas"][:] = self.tas(hours)


@pytest.mark.parametrize(("hour", "every", "days"), [(0, "1mo", 4), (12, "1mo", 4), (0, "3d", 3)])
def test_extremes_over_many_days_are_means_of_each_days(tmp_path, hour, every, days):
    asked = f"every = '{every}', variables = ['tasmax', 'tasmin']"
    run = simulation(
        tmp_path,
        physics__suite="regional",
        time=f"{{ start = 2001-01-28T{hour:02}:00:00, step = '6h', duration = '4d' }}",
        output__mean=f"{{ {asked}, mean = true }}",
        output__record=f"{{ {asked}, maximum = true }}",
    )
    run.core, run.processes = Weather(), []
    run.state.diagnostics["tas"][:] = 280
    run.run()
    mean, record = (read(tmp_path / f"{n}.nc").isel(time=0, cell=0) for n in ("mean", "record"))
    swing = np.mean(np.arange(1, days + 1)[bool(hour) :])  # half a day has no extremes of its own
    assert [mean.tasmax, mean.tasmin] == pytest.approx([280 + swing, 280 - swing])
    assert mean.tasmin.cell_methods == "area: mean time: minimum within days time: mean over days"
    assert record.tasmax == pytest.approx(280 + days)
    assert record.tasmax.cell_methods == "area: mean time: maximum"


@given(
    st.integers(8, 13),
    st.sampled_from([90, 0, 35.3, -61]),
    st.floats(1, 6),
    st.sampled_from([3, 7, 30]),
)
def test_conservative_remapping_keeps_totals_and_constants(n, lat, stretch, resolution):
    source, target = CubicGrid(n, 10, lat, stretch), LatLonGrid.regular(resolution)
    matrix = conservative_matrix(source, target)
    rain = np.random.default_rng(n).random(source.size) ** 8
    total = target.areas(np.arange(target.size)) @ (matrix @ rain)
    assert total == pytest.approx(source.areas(np.arange(source.size)) @ rain, rel=1e-11)
    assert matrix.sum(axis=1) == pytest.approx(1, abs=1e-3)
    assert matrix.min() >= 0


def test_conservative_remapping_puts_rain_where_it_fell():
    source, region = CubicGrid(32, 0, 0, 3), LatLonGrid.regular(0.5, (-20, 20, -15, 15))
    cell = source.cells_holding(np.array([[1, -0.1, 0.1]]))
    remapped = conservative_matrix(source, region) @ (np.arange(source.size) == cell).astype(float)
    weights = remapped * region.areas(np.arange(region.size))
    assert weights.sum() == pytest.approx(source.areas(cell)[0])
    assert weights @ region.centres(np.arange(region.size)) / weights.sum() == pytest.approx(
        source.centres(cell)[0], abs=5e-4
    )


@pytest.mark.parametrize("calendar", ["standard", "julian", "noleap", "all_leap", "360_day"])
def test_the_whole_time_axis_follows_the_start_and_the_calendar(tmp_path, calendar):
    start = {"time__start": "1900-02-27T18:00", "time__calendar": calendar, "time__duration": "3d"}
    finished(tmp_path, initial__case="isothermal", **start, time__step="3h", output__h__every="12h")
    times = xr.load_dataset(
        tmp_path / "h.nc", decode_times=xr.coders.CFDatetimeCoder(use_cftime=True)
    ).time
    first = cftime.datetime(1900, 2, 27, 18, calendar=calendar)
    assert list(times.values) == [first + datetime.timedelta(hours=12 * k) for k in range(7)]
