"""The single-column mode: its forcings against analytic answers, and what it refuses."""

import numpy as np
import pytest
import xarray as xr

from ccam.constants import DAY, KAPPA, ROTATION
from ccam.driver.column import case
from ccam.driver.column.large_scale import advect
from ccam.driver.column.settings import column_settings
from ccam.io.column.dephy import read_case
from ccam.io.host.netcdf import open_netcdf
from ccam.io.level_sets import build_levels
from ccam.physics.climate.budget import Completion, Preparation

HEIGHTS = np.array([0.0, 1000.0, 8000.0])
SINCE = {"units": "seconds since 2000-01-01 00:00:00"}


def definition(switches=(), **changes):
    """A dry, stable morning over heated land. Lists are profiles, and numbers are series."""
    given = {"ps": 1e5, "lat": 30.0, "lon": 0.0, "hfss": 100.0, "hfls": 50.0, "z0": 0.1}
    given |= {"theta": [300, 304, 332], "qv": [2e-3] * 3, "ua": [5] * 3, "va": [0] * 3} | changes
    file = xr.Dataset(coords={"t0": ("t0", [0.0], SINCE)})
    for name, values in given.items():
        if isinstance(values, list):
            file[name] = (("t0", f"lev_{name}"), [values])
            file[f"zh_{name}"] = (("t0", f"lev_{name}"), [HEIGHTS])
        elif values is not None:
            file[name] = ("t0", [values])
    return file.assign_attrs(
        {
            "start_date": "2000-01-01 00:00:00",
            "end_date": "2000-01-01 06:00:00",
            "radiation": "off",
            "surface_type": "land",
            "surface_forcing_temp": "surface_flux",
            "surface_forcing_moisture": "surface_flux",
            "surface_forcing_wind": "z0",
            **dict(switches),
        }
    )


@pytest.fixture
def forced(tmp_path, monkeypatch):
    """Run a case's forcing with no scheme. Return the record, and the levels inside the case."""
    monkeypatch.setattr(case, "CLIMATE", (Preparation, Completion))

    def results(file):
        file.to_netcdf(tmp_path / "case.nc")
        with open_netcdf(str(tmp_path / "case.nc")) as opened:
            values = case.run_case(read_case(opened), column_settings([]), []).values
        return values, values["zg"][0] < 3000

    return results


def test_wind_circles_the_geostrophic_once_a_day_at_30_north(forced):
    values, _ = forced(definition({"forc_geo": 1}, ug=[8] * 3, vg=[0] * 3))
    turn = ROTATION * DAY / 4
    assert values["ua"][-1] == pytest.approx(8 - 3 * np.cos(turn))
    assert values["va"][-1] == pytest.approx(3 * np.sin(turn))


def test_tendencies_and_nudging_act_on_the_variables_named(forced):
    still, low = forced(definition())
    switches = {"adv_theta": 1, "adv_rv": 1, "nudging_ua": 21600, "zh_nudging_ua": 1000}
    values, _ = forced(
        definition(switches, tntheta_adv=[1e-4] * 3, tnrv_adv=[1e-7] * 3, ua_nud=[0] * 3)
    )
    exner = (build_levels(column_settings([]).levels).eta[low]) ** KAPPA
    assert (values["ta"] - still["ta"])[-1, low] == pytest.approx(2.16 * exner)
    ratio = values["hus"][-1, low] / (1 - values["hus"][-1, low])
    assert ratio == pytest.approx(2e-3 / 0.998 + 2.16e-3, rel=1e-4)
    assert values["ua"][-1, low] == pytest.approx(np.where(values["zg"][0, low] > 1e3, 5 / np.e, 5))


def test_subsidence_warms_stable_air(forced):
    still, _ = forced(definition())
    values, _ = forced(definition({"forc_wa": 1}, wa=[0, -0.01, -0.01]))
    middle = abs(still["zg"][0] - 1900) < 500
    exner = still["ta"][0, middle] / (300 + 0.004 * still["zg"][0, middle])
    assert (values["ta"] - still["ta"])[-1, middle] == pytest.approx(0.864 * exner, rel=0.02)


def test_advection_makes_no_new_extremes_at_any_step():
    random = np.random.default_rng(0)
    edges = np.cumsum(random.uniform(500, 5000, 31))
    fields = 1.0 * (random.random((20, 30)) < 0.5)
    advect(fields, 2e4 * np.sin(np.linspace(0, 6, 29)), 0.5 * (edges[1:] + edges[:-1]), edges)
    assert -1e-12 < fields.min() < fields.max() < 1 + 1e-12


def test_the_command_writes_a_column_that_gains_the_water_given(ccam):
    definition(qv=[2e-3, 1e-4, 0]).to_netcdf("morning.nc")
    assert ccam("column", "morning.nc", time__step="30min")[0] == 0
    column = xr.load_dataset("output/morning/column.nc")
    assert column.ta.shape == (12, 32)
    assert column.hfss.values == pytest.approx(100)
    assert float(column.prw[-1] - column.prw[0]) == pytest.approx(50 / 2.5e6 * 5.5 * 3600, rel=0.01)
    assert "--overwrite" in ccam("column", "morning.nc")[2]


def test_other_units_and_levels_from_the_top_give_the_same(forced):
    other = definition(qv=[2] * 3, ps=1000.0).isel(lev_theta=slice(None, None, -1))
    other.qv.attrs["units"], other.ps.attrs["units"] = "g/kg", "hPa"
    assert forced(other)[0]["zg"] == pytest.approx(forced(definition())[0]["zg"])


@pytest.mark.parametrize(
    ("file", "message"),
    [
        (definition(theta=None), "needs thetal or theta or ta"),
        (definition(qv=[2] * 3), "qv runs from 2 to 2"),
        (definition(ua=[5, np.nan, 5]), "ua lacks 1 of its 3 values"),
        (definition(z0=None), "needs z0"),
        (definition({"forc_geo": 1}), "needs ug"),
        (definition({"adv_ta": "yes"}), "adv_ta should be a number"),
        (definition({"surface_forcing_moisture": "mrsos"}), "is mrsos. ccam can run"),
        (definition({"end_date": "noon"}), "needs the attribute end_date"),
        (definition().drop_vars("zh_ua"), "needs zh_ua or pa_ua"),
        (definition().isel(lev_ua=[0, 2, 1]), "out of order"),
    ],
)
def test_a_bad_case_is_refused(ccam, file, message):
    file.to_netcdf("bad.nc")
    status, _, error = ccam("column", "bad.nc")
    assert (status, "bad.nc" in error, message in error) == (2, True, True), error


@pytest.mark.parametrize("change", ["grid.n=8", "time.duration=1d", "time.step=7min"])
def test_a_setting_that_cannot_act_is_refused(ccam, change):
    definition().to_netcdf("case.nc")
    status, _, error = ccam("column", "case.nc", "--set", change)
    assert (status, change.partition("=")[0] in error) == (2, True)


def site(**changes):
    """Two fine days, with a shower."""
    hours = np.arange(1.0, 49.0)
    given = {
        "SWdown": np.maximum(-800 * np.cos(hours * np.pi / 12), 0),
        "LWdown": 330.0,
        "RH": 60.0,
    }
    given |= {"Tair": 293.0, "Psurf": 1e5, "Wind": 3.0, "Precip": 1e-3 * (hours == 20)} | changes
    fields = {key: ("time", value + 0 * hours) for key, value in given.items() if value is not None}
    time = ("time", hours, {"units": "hours since 2000-07-01"})
    return xr.Dataset(fields, {"time": time}, {"latitude": 48.0, "longitude": 2.0})


def test_a_meadow_evaporates_more_than_bare_ground(ccam):
    site().to_netcdf("site.nc")
    runs = {}
    for cover in ("grassland", "barren"):
        assert ccam("column", "site.nc", "--output", cover, site__cover=cover)[0] == 0
        runs[cover] = xr.load_dataset(f"{cover}/column.nc")
    meadow = runs["grassland"]
    assert meadow.hfls.mean() > runs["barren"].hfls.mean() > 0
    gained = 3600 * (meadow.pr - meadow.evspsbl - meadow.mrro)[1:].sum()
    assert float(meadow.mrso[-1] - meadow.mrso[0]) == pytest.approx(float(gained), abs=0.2)


@pytest.mark.parametrize(
    ("file", "message"),
    [
        (site(Wind=None), "needs Wind"),
        (site(Tair=20.0), "Tair runs from 20"),
        (site(RH=0.6), "fraction"),
        (site().drop_isel(time=5), "evenly spaced"),
        (site(Tair=None, SWdown=None), "neither"),
    ],
)
def test_a_bad_site_is_refused(ccam, file, message):
    test_a_bad_case_is_refused(ccam, file, message)
