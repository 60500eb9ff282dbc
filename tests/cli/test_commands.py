import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import SMALL, simulation

from ccam.config.presets import presets
from ccam.config.values import parse_period
from ccam.driver.settings import read_settings
from ccam.errors import BlowUpError

ROOT = Path(__file__).parents[2]


def test_the_default_run_shows_progress_and_names_its_files(ccam, tmp_path):
    status, output, _ = ccam("run", grid__n=12, time__duration="6h")
    assert status == 0
    assert all(
        text in output
        for text in ("100%  2011-01-15 18:00", "days/hour", "max wind", "Where the time went")
    )
    named = [line.strip() for line in output.split("Files:")[1].splitlines() if line]
    assert sorted(named) == sorted(
        str(path.relative_to(tmp_path)) for path in tmp_path.glob("output/*/[!.]*.*")
    )
    assert (tmp_path / "output/australia/weather_map.png").stat().st_size > 50_000


@pytest.mark.parametrize("name", [name for name in presets() if name != "downscale"])
def test_every_preset_runs(ccam, name):
    assert ccam("run", name, **SMALL, grid__stretch=1)[0] == 0
    assert tomllib.loads(ccam("presets", name)[1])
    assert name in ccam("presets")[1]


def test_a_level_file_replaces_the_levels_of_the_default_run(ccam, tmp_path):
    (tmp_path / "levels.txt").write_text("0 0\n0 0.2\n0 0.5\n0 0.8\n0 0.95\n0 1\n")
    assert ccam("run", **SMALL, levels__file="levels.txt")[0] == 0
    assert xr.load_dataset(tmp_path / "output/australia/history.nc").sizes["lev"] == 5


def test_the_downscaling_presets_chain(ccam, tmp_path):
    small = SMALL | {"time__duration": "1d"}
    assert ccam("run", "global-host", **small)[0] == 0
    status, output, _ = ccam("run", "downscale", **small, grid__stretch=4)
    assert (status, "host.nc: tos (dated)" in output) == (0, True)
    assert float(
        xr.load_dataset(tmp_path / "output/downscale/daily.nc").tas.mean()
    ) == pytest.approx(295, abs=6)


def test_output_is_replaced_only_on_request_and_only_by_a_sound_run(ccam, tmp_path):
    run, file = ("run", "baroclinic-wave", "--output", "out"), tmp_path / "out/daily.nc"
    assert ccam(*run, **SMALL)[0] == 0
    (tmp_path / "out/notes.txt").write_text("mine")
    before = file.read_bytes()
    status, _, error = ccam(*run, **SMALL)
    assert (status, "--overwrite" in error) == (2, True)
    assert ccam(*run, "--overwrite", **SMALL, output__daily__variables="nonsense")[0] == 2
    assert ccam(*run, "--overwrite", "--check", **SMALL)[0] == 0
    assert file.read_bytes() == before
    assert ccam(*run, "--overwrite", **SMALL | {"grid__n": 9})[0] == 0
    assert xr.load_dataset(file).sizes["cell"] == 486
    assert (tmp_path / "out/notes.txt").exists()


def test_a_run_never_overwrites_its_own_input(ccam):
    assert ccam("run", "--output", "out", **SMALL, physics__suite="regional")[0] == 0
    status, _, error = ccam(
        "run", "--output", "out", "--overwrite", **SMALL, initial__files="out/history.nc"
    )
    assert (status, "both input and output" in error) == (2, True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("grid.strech=2", "grid.strech is not a setting. Did you mean stretch?"),
        ("output.history.evry=1h", "Did you mean every?"),
        ("nudging.methd=global", "Did you mean method?"),
        ("grid.n=4", "grid.n = 4: should be greater than or equal to 8"),
        ("grid.stretch=30", "Raise grid.n from 8 to 30"),
        ("grid.n=true", "grid.n"),
        ("grid.lat=nan", "grid.lat"),
        ("grid=3", "grid should be a section"),
        ("grid.resolution_km=5000", "Lower n"),
        ("time.step=7min", "not a whole number of 7min steps"),
        ("time.step=5m", 'the unit "m"'),
        ("time.duration=-1d", "should be a duration"),
        ("time.start=2011-02-30", "no such time"),
        ("initial.case=baroclinic", "should be one of"),
        ("output.history.variables=[tass]", "Did you mean tas?"),
        ("output.history.bounds=[0, 10, 0, 10]", "needs a resolution"),
        ("output.../x.every=1h", "plain name"),
        ("levels.top=0.01", "fixes its own top"),
        ("tracers.ta.value=1", "Choose another"),
        ("nudging.efolding=6h", "nudging.files is missing"),
        ("grid.file=nowhere.toml", "No such file"),
        ("grid.truncation=Q42", 'should be like "T42"'),
        ("grid.truncation={ m = 9, n = 9, k = 30 }", "at most their sum"),
        ("grid.n", "KEY=VALUE"),
    ],
)
def test_bad_settings_get_one_clear_message(ccam, tmp_path, change, message):
    status, _, error = ccam("run", "--set", "grid.n=8", "--set", change)
    assert (status, error.count("error:"), "Traceback" in error) == (2, 1, False)
    assert message in error
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "arguments", [["run", "--nonsense"], ["run", "austrlia"], ["levels", "Q"], ["presets", "x"], []]
)
def test_bad_arguments_give_status_2(ccam, arguments):
    status, _, error = ccam(*arguments)
    assert (status, error.startswith("ccam: error:")) == (2, True)


@pytest.mark.parametrize("text", ["6h", "6 hours", "PT6H", "0.25d", "5h 60min", 21600])
def test_durations_are_read_as_people_write_them(text):
    assert parse_period(text).seconds == 21600


@given(st.text("0123456789.,-PTdhmins yoe", max_size=8))
def test_any_duration_is_positive_or_refused(text):
    try:
        period = parse_period(text)
    except ValueError as error:
        assert "should" in str(error)
    else:
        assert period.months + period.seconds > 0
        assert parse_period(str(period)) == period


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_paths_are_relative_to_the_settings_file(tmp_path, encoding):
    path = tmp_path / "my run.toml"
    path.write_text(
        '[initial]\r\nfiles = "données/*.nc"\r\n[time]\r\nstart = 2022-01-01T10:00:00+10:00',
        encoding,
    )
    settings = read_settings(str(path))
    assert settings.initial.files == [f"{tmp_path}/données/*.nc"]
    assert settings.time.start == "2022-01-01T00:00:00"


@pytest.mark.parametrize(("field", "value"), [("temperature", np.nan), ("u", 900.0)])
def test_a_blow_up_names_field_place_and_time(field, value):
    run = simulation(grid__n=9, grid__lon=135, grid__lat=-25)

    class Spoiler:
        def apply(self, state, clock):
            getattr(state, field)[(9 + 4) * 9 + 4, 2] = value

    run.processes = [Spoiler()]
    name = {"u": "wind speed"}.get(field, field)
    with pytest.raises(
        BlowUpError, match=f"2011-01-15 12:30.*{name} is .* 135.0°E 25.0°S, level 3 of 6"
    ):
        run.run()


def test_an_unstable_run_ends_with_status_3_and_readable_history(ccam, tmp_path):
    unstable = {"time__step": "1d", "time__duration": "90d", "dynamics__reference_temperature": 200}
    status, _, error = ccam("run", "baroclinic-wave", **SMALL | unstable)
    assert (status, "blew up" in error) == (3, True)
    assert np.isfinite(xr.load_dataset(tmp_path / "output/baroclinic-wave/daily.nc").ta).all()


def test_a_grid_file_is_written_drawn_and_used(ccam, tmp_path):
    arguments = (
        "grid",
        "--n",
        12,
        "--lon",
        85,
        "--lat",
        30,
        "--resolution-km",
        200,
        "--output",
        "g.nc",
    )
    status, output, _ = ccam(*arguments, "--plot", "g.png")
    assert (status, "200.0 km nominal" in output, "Time step  1800 s" in output) == (0, True, True)
    assert (tmp_path / "g.png").stat().st_size > 50_000
    assert ccam(*arguments)[0] == 2

    file = xr.load_dataset(tmp_path / "g.nc")
    assert file.orog.max() > 4500
    (file.assign(orog=file.orog * 0.5)).assign_attrs(file.attrs).to_netcdf(tmp_path / "half.nc")
    state = simulation(grid__file=tmp_path / "half.nc", grid__n=12).state
    assert np.array_equal(state.surface_height, 0.5 * file.orog)
    assert np.array_equal(state.columns.lon, file.lon)


@pytest.mark.parametrize(
    "domain", sorted((ROOT / "grids").glob("*.toml")), ids=lambda path: path.stem
)
def test_named_domains_serve_both_commands(ccam, domain):
    assert ccam("grid", domain)[0] == 0
    grid = simulation(grid__file=domain, grid__n=24).state.columns.grid
    table = tomllib.loads(domain.read_text())
    assert (grid.n, grid.lon, grid.lat) == (24, table["lon"], table["lat"])
