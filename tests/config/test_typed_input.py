"""Settings and level tables as people save and type them, and the limits on what is asked."""

import contextlib
import unicodedata

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import SMALL

import ccam as package
from ccam.driver.settings import read_settings
from ccam.errors import InputError
from ccam.io.host.level_table import read_level_table

CLEAN = """# Café run
core = "ccm3"
[grid]
n = 12
lat = -25.5
[time]
start = 2022-01-01T06:00:00
step = "6h"
[nudging]
variables = ["wind", "pressure"]
[output.Daily]
mean = true
"""
SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: text.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "old mac": lambda text: text.replace("\n", "\r").encode("mac-roman"),
}


def loaded(tmp_path, data):
    (tmp_path / "run.toml").write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_settings(str(tmp_path / "run.toml"))


@pytest.mark.parametrize("form", SAVED)
def test_settings_may_be_saved_in_any_way(tmp_path, form):
    assert loaded(tmp_path, SAVED[form](CLEAN)) == loaded(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("[grid]\nn", "[GRID]\nN"),
        ("[output.Daily]\nmean = true", "[Output.Daily]\nMean = True"),
        ('"ccm3"', "CCM3"),
        ('"ccm3"', "“ccm3”"),
        (" = -25.5", "\xa0=\xa0−25.5"),
        ('"6h"', "6 hours  # a comment"),
        ('"6h"', '"PT6H"'),
        ('"6h"', '"0,25 days"'),
        ('"6h"', "06:00:00"),
        ('"6h"', '"0-06:00:00"'),
        ("T06:00:00", " 06:00"),
        ("T06:00:00", " 16:00 +10:00"),
        ("T06:00:00", " 11:30 UTC+5:30"),
        ("2022-01-01T06:00:00", '"2022/1/1 6:00 GMT"'),
        ("2022-01-01T06:00:00", "2021-12-31T22:00:00-08:00"),
        ('["wind", "pressure"]', "[Wind, Pressure]"),
    ],
)
def test_settings_may_be_typed_in_many_ways(tmp_path, clean, typed):
    assert loaded(tmp_path, CLEAN.replace(clean, typed)) == loaded(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("-25.5", "-25,5", "line 5: grid.lat.*comma"),
        ("2022-01-01T06:00:00", "01/02/2022", "line 7: .*day first or month first"),
        ("T06:00:00", " 06:00 EST", "line 7: .*offset"),
        ('"6h"', "6m", 'line 8: .*unit "m"'),
        ("n = 12", "n = 12\nn = 13", "line 5: not valid TOML"),
        ("n = 12", "n = 12\nN = 13", "n is given twice"),
        ("n = 12", 'orography = "données.nc"', "line 4: .*code page"),
        ("n = 12", r'orography = "data\new.nc"', "line 4: .*Separate folders with /"),
        ("lat =", "latt =", "line 5: grid.latt is not a setting"),
    ],
)
def test_what_is_ambiguous_is_refused_by_cause_and_line(tmp_path, clean, typed, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, CLEAN.replace(clean, typed).encode("cp1252"))


def test_paths_may_hold_spaces_accents_and_a_tilde(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (path := tmp_path / "mes données.txt").touch()
    typed = unicodedata.normalize("NFD", 'levels.file = "~/mes données.txt"')
    assert path.samefile(loaded(tmp_path, typed).levels.file)


TABLE = "0 0\n2000.5 0\n8000 0.25\n3000 0.75\n0 1\n"
TABLES = {
    "title": "Niveaux du modèle, 2022\n\nA (Pa)   B\n" + TABLE,
    "semicolons": "sep=;\nA;B\n" + TABLE.replace(" ", ";").replace(".", ",") + ";\n",
    "tabs": TABLE.replace(" ", "\t").replace(".", ","),
    "commas": "a,b\n" + TABLE.replace(" ", ","),
    "quoted": '"0","0"\n"2000,5","0"\n"8000","0,25"\n"3000","0,75"\n"0","1"\n',
    "fortran": TABLE.replace("0.25", "2.5D-1"),
    "named": "B,A [Pa],p\n0,0,0\n0,2000.5,20\n0.25,8000,330\n0.75,3000,780\n1,0,1000\n",
    "remarks": "A,B,Remarks\n" + TABLE.replace(" ", ",").replace("\n", ",checked twice\n"),
    "numbered": "".join(f"{k} {line}\n" for k, line in enumerate(TABLE.splitlines())),
}


@pytest.mark.parametrize("saved", ["mark", "utf-16", "code page"])
@pytest.mark.parametrize("form", TABLES)
def test_level_tables_may_be_typed_and_saved_in_many_ways(tmp_path, form, saved):
    (tmp_path / "table").write_bytes(SAVED[saved](TABLES[form]))
    assert read_level_table(str(tmp_path / "table")).T.ravel().tolist() == list(
        map(float, TABLE.split())
    )


def test_a_comma_that_may_separate_thousands_is_refused(tmp_path):
    (tmp_path / "table").write_text(TABLE.replace(" ", ";").replace("8000", "8,000"))
    with pytest.raises(InputError, match=r"line 3: a comma"):
        read_level_table(str(tmp_path / "table"))


@pytest.mark.parametrize("slip", ["n/a", "#N/A", "#DIV/0!", "about 5", "nan"])
@pytest.mark.parametrize("line", [2, 4])
def test_a_spoilt_row_is_never_passed_over(tmp_path, slip, line):
    lines = TABLES["commas"].splitlines()
    lines[line - 1] = f"{slip},{lines[line - 1].split(',')[1]}"
    (tmp_path / "table").write_text("\n".join(lines))
    with pytest.raises(InputError, match=f"line {line}: expected"):
        read_level_table(str(tmp_path / "table"))


def test_check_estimates_the_cost_and_writes_nothing(ccam, tmp_path):
    status, output, _ = ccam(
        "run", "--check", **SMALL | {"time__duration": "9000y"}, output__history__every="1h"
    )
    assert (status, list(tmp_path.iterdir())) == (0, [])
    assert all(
        word in output for word in ("Memory   about", "TB of history", "Time     about", "Warning")
    )


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "--set=grid.n=3072", "--set=levels.count=200"],
        ["run", "--set=core=ccm3", "--set=grid.truncation=T1279", "--set=levels.count=200"],
        ["grid", "--n=3072"],
    ],
)
def test_a_size_beyond_the_machine_is_refused(ccam, monkeypatch, arguments):
    monkeypatch.setattr("ccam.driver.cost.installed_memory", lambda: 16e9)
    status, _, error = ccam(*arguments)
    assert (status, "which has 16 GB" in error) == (2, True)


def test_users_text_cannot_command_the_terminal(ccam):
    _, output, error = ccam("run", "[red]\x1b[2Jx\x07")
    assert "\x1b" not in output + error
    assert r"[red]\x1b[2Jx\x07" in error


@pytest.mark.parametrize("name", ["../up", "/tmp/x", "a/b", "..", "[bold]x", "a b"])
def test_a_streams_name_cannot_lead_outside_the_folder(tmp_path, name):
    with pytest.raises(InputError, match="plain name"):
        loaded(tmp_path, f'[output."{name}"]')


VALUES = st.sampled_from(
    [
        "0",
        "-1",
        "1e400",
        "9" * 5000,
        "nan",
        "true",
        '""',
        "[]",
        "[[1]]",
        "{}",
        "{ a = 1 }",
        "x",
        "1,5",
        '"\\u0000"',
        "~nobody/x",
        "0001-01-01T00:00:00+10:00",
        "P",
    ]
)


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, len(CLEAN)), st.integers(0, 6), st.text(max_size=4) | VALUES)
def test_any_slip_in_a_settings_file_is_read_or_refused(tmp_path, at, length, slip):
    try:
        assert loaded(tmp_path, CLEAN[:at] + slip + CLEAN[at + length :]).grid.n >= 8
    except InputError as error:
        assert "run.toml" in str(error)


KEYS = """
core precision threads planet.radius grid.n grid.stretch grid.file grid.tiles grid.truncation
levels.top levels.file time.start time.step time.duration initial.files initial.names nudging
nudging.sigma_range physics.sea tracers.x output.h output.h.bounds output.h.cordex checkpoint.every
"""


@settings(max_examples=300)
@given(st.sampled_from(KEYS.split()), VALUES)
def test_any_value_of_any_key_is_read_or_refused(key, value):
    try:
        assert read_settings(None, [f"{key}={value}"]).grid.n >= 8
    except InputError as error:
        assert key.split(".")[0] in str(error)


@settings(max_examples=30)
@given(
    core=st.sampled_from(["conformal-cubic", "conformal-cubic", "ccm3", "csiro9"]),
    n=st.integers(8, 15),
    lon=st.floats(-360, 360),
    lat=st.floats(-90, 90),
    stretch=st.floats(1, 12),
    family=st.sampled_from(["A1", "A2", "B", "uniform", "csiro9"]),
    count=st.integers(4, 60),
    suite=st.sampled_from(["none", "regional"]),
)
def test_any_grid_and_levels_run_soundly_or_are_refused(
    core, n, lon, lat, stretch, family, count, suite
):
    grid = {"n": n, "lon": lon, "lat": lat, "stretch": stretch, "truncation": f"T{n}"}
    rest = {"levels": {"family": family, "count": count}, "physics": {"suite": suite}}
    with contextlib.suppress(InputError):
        model = package.Model(core=core, grid=grid, **rest, time={"duration": "3h"})
        model.run()
        assert np.isfinite(model.state(["ta"]).ta).all()
