"""The same stations' values in any form of table give the same result, or a named cause."""

import calendar
import csv
import datetime
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from observations import STATIONS, dates, evaluate, gridded, long_table, save, station_rows

from ccam.analysis.evaluation.findings import WHOLE
from ccam.errors import InputError
from ccam.io.observed.quantities import Hints
from ccam.io.observed.sources import open_observations
from ccam.io.observed.times import MONTH_DAYS, day_number

DAILY = list(station_rows(dates(count=40)))
MONTHLY = list(station_rows(dates(count=12, step="MS")))
LIST = "name,lon,lat,height\n" + "".join(f"{n},{x},{y},{z}\n" for n, (x, y, z) in STATIONS.items())
ACROSS = ",".join(calendar.month_abbr[1:])


def text(*lines):
    return "\n".join(x if isinstance(x, str) else ",".join(map(str, x)) for x in lines)


def day(row):
    return row[4].strftime("%Y-%m-%d")


def by_station(rows):
    return [[row for row in rows if row[0] == name] for name in STATIONS]


def stations_across(column):
    return [
        (day(each[0]), *(r[column] for r in each)) for each in zip(*by_station(DAILY), strict=True)
    ]


FORMS = {
    "positions apart": {
        "values.csv": text("station,date,pr_mm,tas_C", *((r[0], day(r), *r[5:]) for r in DAILY)),
        "list.csv": LIST,
    },
    "variable and value": {
        "values.csv": text(
            "name,lon,lat,alt,date,variable,value,unit",
            *((*r[:4], day(r), "PRCP", r[5], "mm") for r in DAILY),
            *((*r[:4], day(r), "TAVG", 1.8 * r[6] + 32, "°F") for r in DAILY),
            (*DAILY[0][:4], "2011-01-01", "SNOW", 3, "cm"),
        )
    },
    "monthly totals": {
        "values.csv": text(
            "name,lon,lat,alt,year,month,rain (mm),tmean (C)",
            *((*r[:4], 2011, r[4].month, r[5] * r[4].daysinmonth, r[6]) for r in MONTHLY),
        )
    },
    "months dated by their first days": {
        "values.csv": text(
            "name,lon,lat,alt,date,rain (mm),tmean (C)",
            *((*r[:4], day(r), r[5] * r[4].daysinmonth, r[6]) for r in MONTHLY),
        )
    },
    "normals across": {
        "a.csv": text(
            "Mean monthly rainfall (mm)",
            f"name,lon,lat,alt,{ACROSS},Annual",
            *((*s[0][:4], *(MONTH_DAYS * [r[5] for r in s]), 0) for s in by_station(MONTHLY)),
        ),
        "b.csv": text(
            f"name,element,year,{ACROSS}",
            *((s[0][0], "tas (degC)", 2011, *(r[6] for r in s)) for s in by_station(MONTHLY)),
        ),
    },
    "stations across": {
        "rain.csv": text("date,Aosta (mm),Bozen (mm),Chur (mm)", *stations_across(5)),
        "other.csv": text(
            "Daily mean temperature (°C)",
            ("date", *STATIONS),
            *zip(("lon", "lat", "height (m)"), *STATIONS.values(), strict=True),
            *stations_across(6),
        ),
    },
    "a file for each": {
        f"{n}.csv": text(
            *(
                f"# {k}: {v}"
                for k, v in zip(("Station", "Lon", "Lat", "Elevation"), s[0], strict=False)
            ),
            "date,rain,temperature",
            ",mm,degC",
            *((day(r), *r[5:]) for r in s),
        )
        for n, s in enumerate(by_station(DAILY))
    },
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return save(tmp_path_factory.mktemp("run"), "run.nc", gridded())


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_table(run, tmp_path, form):
    found = evaluate(run, *(save(tmp_path, *file) for file in FORMS[form].items()))
    assert found.comparison.sites.names == list(STATIONS)
    for name in ("pr", "tas"):
        scores = found.fields[name].scores[WHOLE][0]
        assert (scores.size, scores.rms) == pytest.approx((3, 0), abs=2e-4)


TABLE = long_table(dates(count=3))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TABLE.replace(" (mm)", ""), "rain: it has no units"),
        (TABLE.replace("degC", "K"), "line 2.*outside"),
        (TABLE.replace("01-02,3", "01-01,4"), "line 2 and .*line 3: Aosta has two values of pr"),
        (TABLE.replace("580,2011-01-03", "980,2011-01-03"), "line 4: Aosta is at 980 m"),
        (TABLE.replace("2011-01-03", "2011-01"), "line 4: is a month among days"),
        (TABLE.replace("date", "when"), 'no column "date"'),
        (TABLE.replace("rain", "R24").replace("temperature", "T24"), "--names pr=RR: R24"),
        (TABLE.replace("lon,lat", "a,b"), 'line 2: the position of "Aosta"'),
        (f"name,lon,lat,{ACROSS}\nA,1,2{',3' * 12}", "does not say what its values are"),
        (f"Highest temperature\nname,lon,lat,{ACROSS}\nA,1,2{',3' * 12}", "does not say what"),
        (text(("name,lon,lat", *range(1, 32)), ("A,1,2", *range(31))), "days across"),
        (LIST, "no values with dates"),
    ],
)
def test_doubtful_tables_are_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        open_observations([save(tmp_path, "table.csv", content)], Hints())


def test_a_name_typed_two_ways_is_one_station(tmp_path):
    path = save(tmp_path, "a.csv", TABLE.replace("Aosta", "AOSTA.", 1))
    assert open_observations([path], Hints())[0].sites.names == ["AOSTA.", "Bozen", "Chur"]


def test_traces_flags_and_tenths(tmp_path):
    rows = ("A,1,2,2011-01-01,T,-99", "A,1,2,2011-01-02,999,-9999")
    path = save(tmp_path, "a.csv", text("name,lon,lat,date,rain (mm),TG (0.1 °C)", *rows))
    (source,) = open_observations([path], Hints())
    values = [list(each.read([0, 1], 0, [])) for each in source.series]
    np.testing.assert_allclose(values, [[0, np.nan], [-9.9, np.nan]], rtol=1e-6)


def test_hours_without_a_zone_are_noted_or_moved(tmp_path):
    rows = (f"A,1,2,2011-01-01 {hour}:00,5" for hour in range(10, 20))
    path = save(tmp_path, "a.csv", text("name,lon,lat,time,temp (C)", *rows))
    (source,) = open_observations([path], Hints())
    assert "taken to be UTC" in source.notes[0]
    (source,) = open_observations([path], Hints(utc_offset=9.5))
    assert source.series[0].times.seconds[0] == 1800


@st.composite
def saved_tables(draw):
    """Return a table's bytes, and the names, height, first day and values that it holds."""

    def one(*choices):
        return draw(st.sampled_from(choices))

    letters = st.text("abÉü;,\"'#= -1", max_size=6).map(lambda s: " ".join(f"S{s}".split()))
    names = [
        f"{name}x{n}" for n, name in enumerate(draw(st.lists(letters, min_size=1, max_size=3)))
    ]
    first = draw(st.dates(datetime.date(1950, 1, 1), datetime.date(2030, 1, 1)))
    height, count = draw(st.integers(-50, 4000)), draw(st.integers(2, 15))
    rain = draw(st.lists(st.none() | st.integers(0, 90_000), min_size=count, max_size=count))
    rain = np.array([1234, *rain[1:]], float) / 1000
    separator, flag = one(",", ";", "\t", "|"), one("", "NA", "-999", "-99.9", "M")
    marks = str.maketrans(*one((".,", ".,"), (".,", ",."), (".,", ",\xa0")))
    form = one("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d %b %Y")
    lon, grouping = one("-3.5", "3.5W", "3°30'W", "356.5"), one("", ",")
    order = draw(st.permutations(range(6)))

    rows = [[one("Station", "NAME"), "Longitude", "lat", "Elevation [m]", "Date", "Rain (mm)"]]
    for name in names:
        for n, value in enumerate(rain):
            cells = [lon, "40.25", f"{height:{grouping}}", flag if np.isnan(value) else str(value)]
            cells = [cell.translate(marks) for cell in cells]
            rows.append([name, *cells[:3], f"{first + datetime.timedelta(n):{form}}", cells[3]])
    file = io.StringIO(newline="")
    file.write(one("", f"sep={separator}\n", "Rain at our stations, by date\n\n", "# exported\n"))
    style = {"lineterminator": one("\n", "\r\n", "\r"), "quoting": one(0, 1)}
    extra = [""] * one(0, 2)
    csv.writer(file, delimiter=separator, **style).writerows(
        [r[n] for n in order] + extra for r in rows
    )
    data = file.getvalue().encode(one("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    return data, names, height, first, rain


@settings(max_examples=120)
@given(saved=saved_tables())
def test_any_way_of_saving_gives_the_truth_or_names_an_ambiguity(tmp_path_factory, saved):
    data, names, height, first, rain = saved
    try:
        (source,) = open_observations(
            [save(tmp_path_factory.getbasetemp(), "a.csv", data)], Hints()
        )
    except InputError as error:
        assert any(cause in str(error) for cause in ("could be", "month first", "encoding"))
        return
    sites, (series,) = source.sites, source.series
    assert sites.names == names
    assert {*zip(sites.lon, sites.lat, sites.height, strict=True)} == {(-3.5, 40.25, height)}
    assert series.times.day[0] == day_number(first.year, first.month, first.day)
    values = list(series.read(np.arange(len(rain)), np.arange(len(names)), []))
    np.testing.assert_allclose(values, np.tile(rain[:, None], len(names)), rtol=1e-6)


@settings(max_examples=150)
@given(
    place=st.integers(0, len(TABLE)),
    cut=st.integers(0, 9),
    junk=st.text(',;"\n#-.e9 \0°²', max_size=3),
)
def test_damage_never_crashes_the_reader(tmp_path_factory, place, cut, junk):
    path = save(
        tmp_path_factory.getbasetemp(), "a.csv", TABLE[:place] + junk + TABLE[place + cut :]
    )
    try:
        assert open_observations([path], Hints())[0].series
    except InputError as error:
        assert "a.csv" in str(error)
