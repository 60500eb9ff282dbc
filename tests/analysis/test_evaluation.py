"""Scores against errors that are known, since they were put there."""

import csv
import html.parser
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from observations import (
    LAT,
    LON,
    STATIONS,
    dates,
    evaluate,
    gridded,
    long_table,
    rain,
    save,
    temperature,
    terrain,
)  # fmt: skip

from ccam.analysis.evaluation import account
from ccam.analysis.evaluation.findings import POOLED, WHOLE
from ccam.analysis.evaluation.scores import added_value, score
from ccam.errors import InputError
from ccam.grid.cubic import CubicGrid
from ccam.io.observed.times import day_number


def bias(findings, quantity, role=0):
    return findings.fields[quantity].scores[WHOLE][role].bias


def test_known_errors_are_found_and_terrain_earns_nothing(tmp_path):
    run = save(tmp_path, "run.nc", gridded(warmer=1.0, wetter=1.1))
    coarse = {"lon": np.arange(9.0, 18, 2), "lat": np.arange(43.0, 50, 2), "relief": 0.2}
    host = save(tmp_path, "host.nc", gridded(warmer=-4.0, wetter=0.8, **coarse))
    found = evaluate(run, save(tmp_path, "stations.csv", long_table()), host=host)
    tas, pr = found.fields["tas"], found.fields["pr"]
    errors = [(each.bias, each.rms, each.correlation) for each in tas.scores[POOLED]]
    np.testing.assert_allclose(errors, [(1, 1, 1), (-4, 4, 1)], atol=1e-4)
    assert [each.spread for each in pr.scores[POOLED]] == pytest.approx([1.1, 0.8], abs=1e-4)
    assert (tas.added[POOLED].gain, pr.added[POOLED].gain) == pytest.approx((75, 50), abs=0.01)
    expected = np.mean([rain(*at[:2], np.arange(1, 13)) for at in STATIONS.values()], axis=0)
    np.testing.assert_allclose(pr.cycle, np.outer([1, 1.1, 0.8], expected), rtol=1e-4)


@pytest.mark.parametrize(("spacing", "cells"), [(0.1, 96), (0.5, 96), (1.0, 24)])
def test_grids_are_compared_on_the_coarser(tmp_path, spacing, cells):
    lon, lat = (np.arange(a + spacing / 2, b, spacing) for a, b in ((10, 16), (44, 48)))
    month = dates(count=31)
    observed = save(tmp_path, "observed.nc", gridded(month, lon, lat, relief=3.0))
    found = evaluate(save(tmp_path, "run.nc", gridded(month, warmer=2.0)), observed)
    tas, pr = (found.fields[name].scores[WHOLE][0] for name in ("tas", "pr"))
    assert tas.size == cells
    assert (tas.bias, tas.rms, pr.rms) == pytest.approx((2, 2, 0), abs=2e-3)


def test_showers_are_averaged_before_wet_days_are_counted(tmp_path):
    """Every fine cell has 8 mm on one day in four, and so every coarse cell 2 mm each day."""
    month = dates(count=28)
    observed = gridded(month, np.arange(10.125, 16, 0.25), np.arange(44.125, 48, 0.25))[["pr"]]
    day, j, i = np.indices(observed.pr.shape)
    observed.pr[:] = 8.0 * (day % 4 == 2 * (j % 2) + i % 2) / 86400
    found = evaluate(save(tmp_path, "run.nc", gridded(month)), save(tmp_path, "o.nc", observed))
    assert found.fields["wet_days"].scores[WHOLE][0].observed == pytest.approx(31)


def test_wet_days_and_the_distribution_are_not_smeared_by_interpolation(tmp_path):
    month = dates("2011-04-01", 30)
    run = gridded(month)
    day, _, i = np.indices(run.pr.shape)
    run.pr[:] = 10.0 * (day % 2 == i % 2) / 86400
    rows = [f"A,12.5,46.5,2011-04-{n + 1:02},{(0, 0.9, 1.0, 20, 200)[n % 5]}" for n in range(30)]
    table = save(tmp_path, "a.csv", "\n".join(["name,lon,lat,date,rain (mm)", *rows]))
    found = evaluate(save(tmp_path, "run.nc", run), table)
    np.testing.assert_allclose(found.fields["wet_days"].means[WHOLE][:, 0], [18, 15], rtol=1e-6)
    expected = [[40, 20, 0, 0, 0, 20, 0, 0, 20], [50, 0, 0, 0, 50, 0, 0, 0, 0]]
    np.testing.assert_allclose(found.curves["rain frequency"], expected, rtol=1e-6)
    np.testing.assert_allclose(found.curves["rain amount"].sum(axis=1), [44.38, 5], rtol=1e-6)


def test_daily_cycles_are_in_solar_time_whatever_the_clock(tmp_path):
    def wave(utc):  # at 150°E, peaking at 15 h
        return np.cos(np.pi * (utc + 10 - 15) / 12)

    hours = np.arange(96)
    run = gridded(dates(count=96, step="h"), LON + 137, LAT, relief=0.0)
    run.tas[:] = 290 + 4 * wave(hours)[:, None, None]
    run.pr[:] = (24 + 24 * wave(hours - 0.5))[:, None, None] / 86400
    rows = [
        f"A,150,46,0,{time:%Y-%m-%dT%H:%M}+11:00,{16.85 + 6 * wave(n)},{1 + wave(n - 0.5)}"
        for n, time in enumerate(dates("2011-01-01 11:00", 96, "h"))
    ]
    table = "\n".join(["name,lon,lat,height,time,temp (°C),rain (mm)", *rows])
    found = evaluate(save(tmp_path, "run.nc", run), save(tmp_path, "a.csv", table))
    local = wave(np.arange(24) - 10)
    np.testing.assert_allclose(
        found.curves["tas cycle"], 16.85 + np.outer([6, 4], local), atol=1e-3
    )
    np.testing.assert_allclose(found.curves["pr cycle"], [24 + 24 * local] * 2, atol=0.25)
    np.testing.assert_allclose(found.fields["dtr"].means[WHOLE][:, 0], [12, 8], atol=1e-3)


def test_shared_dates_are_used_unless_any_year_is_asked_for(tmp_path):
    observed = gridded(dates("2010-01-01", 36, "MS"))
    observed.tas[:12] += 3.0
    observed = save(tmp_path, "observed.nc", observed)
    run = save(tmp_path, "run.nc", gridded(dates("2011-03-01", 92)))
    found = evaluate(run, observed)
    assert bias(found, "tas") == pytest.approx(0, abs=1e-4)
    assert list(found.fields["tas"].means) == ["MAM", WHOLE]
    assert "Mar Apr May" in account.basis_rows(found)[0]
    assert bias(evaluate(run, observed, any_year=True), "tas") == pytest.approx(-1, abs=0.01)
    other = save(tmp_path, "other.nc", gridded(dates("0001-03-01", 90, calendar="360_day")))
    found = evaluate(other, observed)
    assert bias(found, "tas") == pytest.approx(-1, abs=0.01)
    assert "climates are compared" in next(account.methods(found))


def test_the_host_keeps_to_the_runs_dates_and_both_to_the_period(tmp_path):
    run, host = gridded(dates(count=24, step="MS")), gridded(dates("2010-01-01", 36, "MS"))
    host.tas[:12] += 9.0
    run.tas[:2] += 9.0
    run, host = save(tmp_path, "run.nc", run), save(tmp_path, "host.nc", host)
    table = save(tmp_path, "old.csv", long_table(dates("1990-01-01")))
    span = (day_number(2011, 3, 1), day_number(2012, 12, 31))
    found = evaluate(run, table, host=host, span=span)
    assert (bias(found, "tas"), bias(found, "tas", 1)) == pytest.approx((0, 0), abs=1e-4)


def test_a_station_with_few_days_in_a_month_loses_that_season(tmp_path):
    lines = [
        x
        for x in long_table().splitlines()
        if not ("Chur" in x and "2011-07-" in x and "-07-0" not in x)
    ]
    found = evaluate(save(tmp_path, "run.nc", gridded()), save(tmp_path, "a.csv", "\n".join(lines)))
    counts = {period: each[0].size for period, each in found.fields["pr"].scores.items()}
    assert counts == {"DJF": 3, "MAM": 3, "JJA": 2, "SON": 3, WHOLE: 2, POOLED: 11}


def test_a_last_day_in_a_new_season_does_not_count_as_a_season(tmp_path):
    run = gridded(dates(count=60))
    run.tas[-1] += 10.0
    found = evaluate(save(tmp_path, "run.nc", run), save(tmp_path, "a.csv", long_table()))
    assert found.fields["tas"].scores[POOLED][0].bias == pytest.approx(10 / 29.25, abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"times": dates("1990-01-01", 5)}, "under 20 days of January"), ({"wetter": 25.4}, "units")],
)
def test_doubtful_comparisons_carry_a_warning(tmp_path, changes, words):
    run, table = save(tmp_path, "run.nc", gridded(**changes)), save(tmp_path, "a.csv", long_table())
    (warning,) = account.warnings(evaluate(run, table))
    assert words in warning


def test_without_the_hosts_terrain_neither_is_moved(tmp_path):
    run = save(tmp_path, "run.nc", gridded())
    host = save(tmp_path, "host.nc", gridded().drop_vars("orog"))
    found = evaluate(run, save(tmp_path, "a.csv", long_table()), host=host)
    assert found.fields["tas"].added[POOLED].gain == 0
    assert "not corrected for height" in next(account.warnings(found))


def test_a_run_at_points_is_matched_by_position_and_not_moved_twice(tmp_path):
    lon, lat, height = np.array(list(STATIONS.values()))[::-1].T
    times = dates(count=31)
    tas = np.tile(temperature(lon, lat, 1, height) + 273.15, (31, 1))
    run = xr.Dataset(
        {
            "tas": (("time", "station"), tas, {"units": "K"}),
            "orog": ("station", terrain(lon, lat), {"units": "m"}),
            "station_height": ("station", height, {"units": "m"}),
        },
        {"time": times, "lon": ("station", lon), "lat": ("station", lat)},
    )
    run = save(tmp_path, "run.nc", run)
    for observed in (save(tmp_path, "a.csv", long_table()), save(tmp_path, "o.nc", gridded())):
        scores = evaluate(run, observed).fields["tas"].scores[WHOLE][0]
        assert (scores.size, scores.rms) == pytest.approx((3, 0), abs=1e-4)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"lon": LON - 100}, "no station within"), ({"times": dates("2011-06-01", 9)}, "nothing to")],
)
def test_what_cannot_be_compared_is_refused(tmp_path, changes, cause):
    table = save(tmp_path, "a.csv", long_table(dates(count=40)))
    with pytest.raises(InputError, match=cause):
        evaluate(save(tmp_path, "run.nc", gridded(**changes)), table)


def test_scores_are_numpys_and_the_interval_holds_the_truth():
    random = np.random.default_rng(1)
    x, y = random.normal(size=(2, 50))
    weights = random.integers(1, 4, 50)
    a, b = x.repeat(weights), y.repeat(weights)
    expected = a.mean(), (b - a).mean(), np.mean((b - a) ** 2) ** 0.5, np.corrcoef(a, b)[0, 1]
    assert score(x, y, weights)[1:] == pytest.approx((*expected, b.std() / a.std()))
    tiles, hits = np.arange(360) // 10, 0
    for _ in range(100):  # all ten sites of a tile err alike
        values = (random.normal(size=(3, 1, 36)) * [[[0]], [[1]], [[2]]]).repeat(10, axis=-1)
        added = added_value(values, np.ones(360), tiles)
        hits += added.low < 50 < added.high
    assert 80 <= hits <= 97


def test_station_scores_agree_with_an_independent_script(data, tmp_path):
    if not (script := data.parent / "score.py").exists():
        pytest.skip(f"{script} is absent")
    grid = CubicGrid(24, 10.5, 46.5, 5.0)
    lon, lat = grid.lon_lat(np.arange(grid.size))
    months = dates(count=11, step="MS")
    month, waves = np.array(months.month)[:, None], np.sin(np.radians(20 * lon)) * np.cos(lat / 3)
    orog = 500 + 400 * waves
    fields = {
        "pr": (("time", "cell"), (2 + waves + month / 9) / 86400, {"units": "kg m-2 s-1"}),
        "tas": (
            ("time", "cell"),
            275 + temperature(10, lat, month, orog).clip(-30, 30),
            {"units": "K"},
        ),
        "orog": ("cell", orog, {"units": "m"}),
        "sftlf": ("cell", np.full(grid.size, 100.0), {"units": "%"}),
    }
    axes = {"time": months, "lon": ("cell", lon), "lat": ("cell", lat)}
    run, bounds = (
        save(tmp_path, "run.nc", xr.Dataset(fields, axes, grid.attributes)),
        (2, 19, 41, 52),
    )
    command = [sys.executable, script, "region", run, run, *map(str, bounds)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    count, rain_rms, correlation, _, tas_rms = (float(line.split()[-1]) for line in lines[1:])
    found = evaluate(run, str(data / "observed/stations.nc"), bounds=bounds)
    pr, tas = (found.fields[name].scores[POOLED][0] for name in ("pr", "tas"))
    assert len(found.lon) == count
    assert (pr.rms, pr.correlation, tas.rms) == pytest.approx(
        (rain_rms, correlation, tas_rms), abs=0.02
    )


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_the_report_stands_alone_and_names_stay_text(ccam, tmp_path):
    names = ["<script>alert(1)</script>", "=1+2", r"$\oops$ & 東京"]
    table = long_table(dates(count=90)).replace("temperature", "unused")
    for old, new in zip(STATIONS, names, strict=True):
        table = table.replace(old, new)
    save(tmp_path, "@<b>$x^$.csv", table)
    save(tmp_path, "run.nc", gridded(wetter=1.5))
    save(tmp_path, "host.nc", gridded(wetter=2.0))
    command = ["evaluate", "run.nc", "--host", "host.nc", "--observed", "@<b>$x^$.csv"]
    status, printed, error = ccam(*command)
    assert (status, error) == (0, "")
    assert "+50 %" in printed

    page = Page((tmp_path / "report.html").read_text("utf-8"))
    assert set(names) <= set(page.texts)
    assert not {"script", "b", "link"} & page.tags
    assert len(page.links) == 7
    assert all(link.startswith("data:image/png") for link in page.links)
    tables = {
        path.stem: list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
        for path in tmp_path.glob("report-*.csv")
    }
    assert {row["station"] for row in tables["report-sites"]} == {names[0], "'=1+2", names[2]}
    assert {row["observations"][:2] for rows in tables.values() for row in rows} == {"'@"}
    assert float(tables["report-scores"][0]["added_value_percent"]) == pytest.approx(50, abs=0.01)
    for row in tables["report-sites"] + tables["report-cycles"]:
        if row["quantity"] == "pr":
            assert float(row["run"]) == pytest.approx(1.5 * float(row["observed"]), rel=1e-4)

    assert "exists" in ccam(*command, "--output", "report.html")[2]
    (tmp_path / "report-sites.csv").write_text(table, "utf-8")
    error = ccam(*command[:-1], "report-sites.csv", "--output", "report.html", "--overwrite")[2]
    assert "among the observations" in error


@pytest.mark.parametrize(
    "words",
    ["--bounds 0 10 50 40", "--period 2012 2011", "--period 1/2/2011 2012", "--units mm",
     "--names rain=RR", "--utc-offset 600", "--output report.pdf", "--host absent.nc"],
)  # fmt: skip
def test_bad_options_are_named(ccam, tmp_path, words):
    save(tmp_path, "run.nc", gridded(dates(count=3)))
    status, _, error = ccam("evaluate", "run.nc", "--observed", "run.nc", *words.split())
    assert status == 2
    assert words.split()[0] in error


def test_every_kind_of_stream_of_one_run_tells_the_same(ccam, tmp_path):
    save(tmp_path, "towns.csv", "name,lon,lat,height\nA,81,49,580\nB,91,53,1260\nC,71,51,90")
    both, box = 'variables = ["pr", "tas"]', "resolution = 2.0\nbounds = [66, 96, 44, 58]"
    settings = f"""
        grid.n = 8
        levels.count = 6
        time.duration = "2d"
        initial.case = "real-weather"
        physics.suite = "regional"
        weather_map = false
        [output.native]\nevery = "3h"\n{both}
        [output.towns]\nevery = "3h"\n{both}\npoints = "towns.csv"
        [output.snapshots]\nevery = "1d"\n{both}
        [output.daily]\nevery = "1d"\nmean = true\n{both}\n{box}
        [output.archive]\nevery = "3h"\nvariables = ["pr", "tas", "orog"]\n{box}\ncordex = true
    """
    assert ccam("run", save(tmp_path, "run.toml", settings), "--output", "out")[0] == 0
    found = evaluate("out/native.nc", "out/towns.nc", host="out/archive")
    assert found.comparison.sites.names == ["A", "B", "C"]
    assert found.bases["pr"].period.is_simultaneous
    assert len(found.bases["pr"].period.days[0]) == 1  # the run begins and ends at noon
    native, regular = found.fields["tas"].scores[WHOLE]
    assert native.rms < 1e-3  # far from the sea, both interpolate alike
    assert regular.rms < 1.0  # cubically
    assert found.fields["pr"].scores[WHOLE][0].rms < 1e-3
    assert {"tas cycle", "pr cycle"} <= set(found.curves)

    with xr.open_dataset("out/daily.nc") as daily:
        expected = 86400 * daily.pr.mean("time").sel(lon=81, lat=49).item()
    found = evaluate(
        "out/daily.nc", save(tmp_path, "a.csv", long_table().replace("11.1,45.2", "81,49"))
    )
    assert found.fields["pr"].means[WHOLE][1, 0] == pytest.approx(expected, rel=1e-5)
    found = evaluate("out/snapshots.nc", "a.csv")
    assert "tas" not in found.fields
    assert any("snapshots over 6 hours apart" in note for note in account.notes(found))
    with pytest.raises(InputError, match="different grids"):
        evaluate("out", "a.csv")
