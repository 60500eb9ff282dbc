import datetime

import numpy as np
import openpyxl
import pytest

from ccam.errors import InputError
from ccam.io.tables.dates import DATES, read_dates
from ccam.io.tables.places import PLACES, read_places
from ccam.io.tables.table import read_table

PLAIN = "name,lon,lat,height\nHobart,147.5,-42.75,51\nBogotá,-74.25,4.5,2547\n"


def places(tmp_path, content):
    path = tmp_path / "towns.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_places(read_table(path, PLACES))


def assert_towns(found):
    assert found.names == ["Hobart", "Bogotá"]
    expected = [[147.5, -74.25], [-42.75, 4.5], [51, 2547]]
    np.testing.assert_allclose(found[1:], expected, atol=0.2e-2, rtol=1e-4)


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", ",,\r\n"),
        PLAIN.replace(",", "   "),
        "# " + PLAIN,
        "sep=|\n" + PLAIN.replace(",", "|"),
        'Towns, by name\n# the 6" gauges\n\n' + PLAIN + ",,,\nSource: an atlas\n",
        "Station;Länge;Breite;Höhe (m)\nHobart;147,5;-42,75;51\nBogotá;-74,25;4,5;2.547\n",
        'Name, Latitude, Longitude, Elev\nHobart, −42.75, 147.5, 51\nBogotá, 4.5, -74.25, "2,547"',
        "site\tlon\tlat\talt\n\t°E\t°N\tft\nHobart\t147.5\t-42.75\t167.32\nBogotá\t-74.25\t4.5\t8356.3",
        "town,lon,lat,z\nHobart,147°30'E,42°45'00\"S,51 m\nBogotá,W 74 15,4.5N,2547 m\n",
        "name,lon,lat,elevation_km\nHobart,147.500,-42.750,0.051\nBogotá,-74.250,4.500,2.547\n",
    ],
)
def test_every_form_gives_the_same_places(tmp_path, content):
    assert_towns(places(tmp_path, content))


def test_a_workbook_is_read_from_the_sheet_that_has_the_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("towns")
    sheet.append(["name", "lon", "lat", "height"])
    sheet.append(["Hobart", 147.5, -42.75, 51])
    sheet.append(["Bogotá", "-74,25", 4.5, 2547])
    book.save(tmp_path / "towns.xlsx")
    assert_towns(read_places(read_table(tmp_path / "towns.xlsx", PLACES)))
    book.copy_worksheet(sheet)
    book.save(tmp_path / "towns.xlsx")
    with pytest.raises(InputError, match="sheets towns and towns Copy"):
        read_table(tmp_path / "towns.xlsx", PLACES)


def test_a_heading_may_count_longitude_westward(tmp_path):
    assert places(tmp_path, "name,lon (°W),lat\nReno,119.8,39.5").lon == [-119.8]


@pytest.mark.parametrize("flag", ["", "NA", "n/a", "-", "-999", "-9999.0", "9999", "1e20", "#N/A"])
def test_flags_are_missing_values(tmp_path, flag):
    height = places(tmp_path, PLAIN.replace("2547", flag)).height
    np.testing.assert_equal(height, [51, np.nan])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no header"),
        (PLAIN.split("\n", 1)[1], "no header"),
        ("name,lon,lat\n", "no rows"),
        (PLAIN.replace("147.5", "147,5"), "line 2: has 5 cells"),
        (PLAIN.replace("147.5,", ""), "line 2: has 3 cells"),
        (PLAIN.replace("2547", "2.547"), "line 3.*could be 2.547 or 2547"),
        (PLAIN + "Perth;115.9;-31.9;30", "line 4: has 1 cells"),
        (PLAIN.replace("2547", "high"), "line 3.*not a number"),
        (PLAIN.replace("2547", "25470"), "line 3.*outside"),
        (PLAIN.replace("lon,lat", "lat,lon"), "line 2.*swapped"),
        (PLAIN.replace("-42.75", "-42.75S"), "line 2.*both a sign"),
        (PLAIN.replace("-42.75", "42 75 S"), "line 2.*minutes"),
        (PLAIN.replace("Hobart", '"Hobart'), "line 2.*never closed"),
        (PLAIN.replace("height", "latitude"), "could be the lat"),
        (PLAIN.replace("height", "height (hPa)"), "Use m or ft"),
        (PLAIN.replace("height", "height of site"), "may be the height"),
        (PLAIN.replace("Bogotá", "Москва").encode("cp1251"), "line 3.*encoding"),
        (PLAIN.replace("Bogotá", "Łódź").encode("cp1250"), "line 3.*encoding"),
        (b"\xd0\xcf\x11\xe0", "xls"),
        (b"PK\3\4", "not an Excel workbook"),
    ],
)
def test_what_is_in_doubt_is_refused_by_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        places(tmp_path, content)


def dates(tmp_path, heading, cells):
    path = tmp_path / "dates.csv"
    path.write_text("\n".join(f"{cell};x" for cell in (heading, *cells)), "utf-8")
    return read_dates(read_table(path, DATES))


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("date", "%Y-%m-%dT%H:%M:%S"),
        ("Date", "%d/%m/%Y %H:%M"),
        ("time", "%m/%d/%Y %I:%M %p"),
        ("Datum", "%d.%m.%Y %H:%M"),
        ("date", "%A, %B %d, %Y %H:%M"),
        ("date", "%d-%b-%Y %H:%M"),
        ("MESS_DATUM", "%Y%m%d%H"),
        ("date;time", "%Y/%m/%d;%H%M"),
        ("year;month;day;hour", "%Y;%b;%d;%H"),
    ],
)
def test_spellings_of_dates(tmp_path, heading, form):
    start = datetime.datetime(2019, 12, 30)
    times = [start + datetime.timedelta(hours=84 * n) for n in range(20)]
    found = dates(tmp_path, heading, [time.strftime(form) for time in times])
    expected = [(time.year, time.month, time.day, 3600 * time.hour) for time in times]
    assert list(zip(*found[:4], strict=True)) == expected
    assert found.zone is None


def test_zones_months_and_a_stated_order(tmp_path):
    assert dates(tmp_path, "date", ["2020-01-01T00:00-03:30"]).zone == [-12600]
    assert dates(tmp_path, "time (UTC)", ["2020-01-01 06:00"]).zone == [0]
    assert np.ravel(dates(tmp_path, "month", ["2020-03"])[:3]).tolist() == [2020, 3, 0]
    assert np.ravel(dates(tmp_path, "month", ["März"])[:3]).tolist() == [0, 3, 0]
    assert dates(tmp_path, "date (dd/mm/yyyy)", ["01/02/2020"]).month == [2]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["01/01/2020", "01/02/2020"], "line 3.*day or the month first"),
        (["13/01/2020", "01/14/2020"], "line 3.*not in the order"),
        (["2021-02-29"], "not a date"),
        (["43831"], "count of days"),
        (["13/01/20"], "four digits"),
        (["2020-01-01 00:00Z", "2020-01-01 01:00"], "line 3.*no time zone"),
    ],
)
def test_doubtful_dates_are_refused(tmp_path, cells, cause):
    with pytest.raises(InputError, match=cause):
        dates(tmp_path, "date", cells)
