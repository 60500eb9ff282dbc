"""Seasons, calendars, and runs that are broken and resumed."""

import numpy as np
import pytest
from hosts import atmosphere
from seas import assert_same, changed, columns, read, save, sea
from support import SMALL, assert_same_output, mpirun, options, simulation

from ccam.errors import InputError


def undated(first):
    return sea(6.0, range(first, first + 12)).assign_coords(time=np.arange(12))


@pytest.mark.parametrize("first", [1, 6, 11])
def test_a_climatology_that_starts_in_another_month_is_refused_until_that_is_said(tmp_path, first):
    files = save(tmp_path, undated(first))
    with pytest.raises(InputError, match=f"physics.sea.first_month = {first + 1}"):
        read(files)
    assert_same(read(files, first_month=first + 1), read(save(tmp_path, undated(0))), 1e-9, 1e-9)


def test_twelve_dated_months_serve_other_years_only_on_request(tmp_path):
    files = save(tmp_path, sea(6.0, range(12)))
    with pytest.raises(InputError, match="first_month"):
        read(files, date=(2030, 7, 1))
    climatology = read(save(tmp_path, undated(0)), date=(2030, 7, 1))
    assert_same(read(files, date=(2030, 7, 1), first_month=1), climatology, 1e-9, 1e-9)


def daily(calendar, days):
    """A sea that gains 0.1 K a day from 1 February 2012."""
    data = sea(30.0, [0] * days, masked=False)[["tos"]]
    time = {"units": "days since 2012-02-01", "calendar": calendar}
    data = data.assign_coords(time=("time", np.arange(float(days)), time))
    return changed(data, "tos", 0 * data.tos + 290.0 + 0.1 * data.time)


@pytest.mark.parametrize(
    ("own", "run", "date", "days"),
    [
        ("standard", "360_day", (2012, 2, 30), 29 * 29 / 30),
        ("noleap", "standard", (2012, 2, 29), 28 * 28 / 29),
        ("360_day", "standard", (2012, 3, 31), 30 + 30 * 30 / 31),
        ("standard", "noleap", (2012, 3, 11), 39),
    ],
)
def test_a_date_is_as_far_through_the_month_on_any_calendar(tmp_path, own, run, date, days):
    found = read(save(tmp_path, daily(own, 62)), date=date, calendar=run)
    assert found.tos == pytest.approx(290.0 + 0.1 * days, abs=1e-5)


def test_a_host_runs_with_a_sea_on_another_calendar(tmp_path):
    water = daily("standard", 3)
    water.time.attrs["units"] = "days since 2022-01-01"
    host, files = save(tmp_path, atmosphere(calendar="360_day"), water)
    run = simulation(nudging__files=host, physics__suite="regional", physics__sea__files=files)
    run.run()
    assert run.state.diagnostics["tos"] == pytest.approx(290.0 + 0.1 / 12, abs=2e-3)


def test_mid_month_ice_is_clipped_only_after_it_is_interpolated(tmp_path):
    data = sea(6.0, [0, 1])
    pack = (data.lat > 70) * (300.0 - 400.0 * (data.time > 30)) + 0 * data.siconc
    data = changed(data, "siconc", pack, units="%").rename(siconc="siconcbcs")
    files, pole = save(tmp_path, data), columns().lat > 84
    assert read(files, date=(2011, 1, 25)).ice[pole] == pytest.approx(1.0)
    assert read(files, date=(2011, 2, 4)).ice[pole] == pytest.approx(0.52, abs=0.03)


def test_a_region_in_the_hosts_sea_has_the_same_bits_resumed_on_other_ranks(ccam, tmp_path):
    host = atmosphere([0], moist=True)
    host["sst"] = (host.ps.dims, sea(lon=host.lon.values, lat=host.lat.values).tos.values)
    host.sst.attrs["units"] = "K"
    region = sea(lon=np.arange(150.0, 230.0, 2), lat=np.arange(-40.0, 20.0, 2))[["tos"]]
    start, files = save(tmp_path, host, changed(region, "tos", region.tos + 3))
    run = SMALL | {
        "initial__files": start,
        "physics__suite": "regional",
        "physics__sea__files": files,
        "output__h__every": "1h",
        "output__h__variables": '["tos", "siconc", "ts"]',
        "time__step": "30min",
    }
    status, printed, error = ccam("run", "--output", "whole", **run)
    assert status == 0 and "bundled climatology" not in printed + error
    assert ccam("run", "--output", "parts", **run | {"time__duration": "1h"})[0] == 0
    result = mpirun(
        3, "-m", "ccam.run", "--output", "parts", "--resume", *options(run), cwd=tmp_path
    )
    assert result.returncode == 0, result.stderr
    assert_same_output(tmp_path / "whole", tmp_path / "parts", "h*.nc")


def test_first_month_is_refused_where_it_would_do_nothing(tmp_path):
    with pytest.raises(InputError, match="twelve records"):
        read(save(tmp_path, sea(6.0)), first_month=7)


def test_warming_changes_open_water_and_leaves_the_ice():
    usual, warm, cold = (read(warming=kelvin) for kelvin in (0, 4, -4))
    assert np.array_equal(warm.ice, usual.ice)
    assert (warm.tos - usual.tos)[usual.ice == 0] == pytest.approx(4)
    assert (warm.tos - usual.tos)[usual.ice == 1] == pytest.approx(0)
    assert cold.tos == pytest.approx(np.maximum(usual.tos - 4 * (1 - usual.ice), 271.35))
    with pytest.raises(InputError, match="own sea"):
        simulation(initial__case="tropical-cyclone", physics__sea__warming=4)


def test_the_climate_suites_sea_freezes_hudson_bay_in_winter():
    on, sea = columns(), read(climatology="oisst", date=(2011, 2, 15))
    assert sea.ice[np.hypot((on.lon - 274 + 180) % 360 - 180, on.lat - 60).argmin()] > 0.9
    assert simulation(physics__suite="climate").settings.physics.sea.climatology == "oisst"
    assert simulation(physics__suite="regional").settings.physics.sea.climatology is None


def test_the_bundled_antarctic_pack_is_as_loose_as_satellites_see():
    """In September it covers 0.8 to 0.9 of its extent, and less in a mean of many years' edges."""
    on = columns(32)
    found = read(on=on, climatology="oisst", date=(2011, 9, 15))
    pack = found.wet & (on.lat < 0) & (found.ice > 0.15)
    assert 0.7 < np.average(found.ice[pack], weights=on.area[pack]) < 0.9


def test_a_regional_sea_without_ice_hides_the_bundled_ice(tmp_path):
    thawed = sea(2.0, lon=np.arange(150.0, 260.0, 2.0), lat=np.arange(-78.0, -40.0, 2.0))[["tos"]]
    files = save(tmp_path, changed(thawed, "tos", 0 * thawed.tos + 275.0))
    on, usual = columns(), read(climatology="oisst", date=(2011, 9, 15))
    found = read(files, climatology="oisst", date=(2011, 9, 15), cross_check=False)
    inside = found.wet & (abs(on.lon % 360 - 205) < 25) & (abs(on.lat + 67) < 4)
    outside = found.wet & (abs(on.lon % 360 - 20) < 60)
    assert usual.ice[inside].max() > 0.7 and found.ice[inside].max() < 0.05
    assert np.array_equal(found.ice[outside], usual.ice[outside])
