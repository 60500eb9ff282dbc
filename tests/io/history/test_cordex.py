"""CORDEX files, held against the archive's CMOR tables."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from netCDF4 import Dataset
from support import simulation

from ccam import InputError, Model
from ccam.atmosphere.clock import Period
from ccam.io.history import archive

CORE = "tas tasmax tasmin pr evspsbl huss hurs ps psl sfcWind uas vas clt rsds rlds orog sftlf"
MIDDLE = "UNNAMED_ERA5_evaluation_r1i1p1f1_UNNAMED_ccam-py_v1-r1"
SMALL = {"grid": {"n": 8}, "levels": {"count": 4}, "weather_map": False}


@pytest.fixture(scope="module")
def tables(data):
    paths = (data / "cordex-tables").glob("*.json")
    return {path.stem.partition("_")[2]: json.loads(path.read_text()) for path in paths}


def frozen(folder, start, step, duration, suite="regional", **streams):
    """Write the streams of a run in which nothing changes."""
    time = f"{{ start = {start}, step = '{step}', duration = '{duration}' }}"
    run = simulation(folder, physics__suite=suite, time=time, **streams)
    run.core.step, run.processes = lambda state, clock: None, []
    run.run()
    return run


def load(folder, pattern):
    (path,) = folder.glob(f"{pattern}*.nc")
    return xr.load_dataset(path)


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    """All that the archive knows, for a month, and for some hours."""
    folder = tmp_path_factory.mktemp("cordex")
    labels = "{ domain_id = 'AUS-50i', driving_experiment_id = 'ssp370' }"
    common = f"resolution = 10, cordex = {labels}, pressure_levels = 850"
    every = f"{common}, variables = {list(archive.ENTRIES)}"
    monthly = every.replace("'prhmax', ", "")  # which the archive has only by day
    frozen(
        folder, "2001-02-01", "1d", "1mo", "climate", output__mon=f"{{ every = '1mo', {monthly} }}"
    )
    frozen(folder, "2001-02-01", "1d", "1d", "climate", output__day=f"{{ {every} }}")
    frozen(
        folder,
        "2001-02-01",
        "1h",
        "1h",
        output__1hr=f"{{ every = '1h', {common}, variables = ['core', 'tos', 'ts'] }}",
    )
    return folder


def test_every_file_is_as_the_tables_have_it(everything, tables):
    axes = tables["coordinate"]["axis_entry"]
    for path in everything.glob("*/*.nc"):
        with Dataset(path) as file:
            name = file.variable_id
            entry, field = tables[file.frequency]["variable_entry"][name], file[name]
            for key in [
                "standard_name",
                "long_name",
                "units",
                "cell_methods",
                "cell_measures",
                "positive",
            ]:
                assert getattr(field, key, "") == entry[key], (path.name, key)
            on_grid = [k for k in file.variables if file[k].dimensions[-2:] == ("lat", "lon")]
            assert on_grid == [name]
            assert field.dtype == np.float32
            assert getattr(file, "external_variables", "") == entry["cell_measures"][6:]
            assert file[field.grid_mapping].grid_mapping_name == "latitude_longitude"
            assert file["crs"].earth_radius > 6e6
            for axis in (axes[key] for key in entry["dimensions"].split()):
                ours = file[axis["out_name"]]
                for key in ("standard_name", "long_name", "axis", "positive"):
                    assert getattr(ours, key, "") == axis[key], (path.name, key)
                assert not axis["value"] or ours[...] == float(axis["value"])
                assert axis["must_have_bounds"] == "no" or ours.bounds
            assert ("time_bnds" in file.variables) == ("time" in entry["dimensions"].split())


def test_labels_follow_the_controlled_vocabulary(everything, tables):
    words, file = tables["CV"]["CV"], load(everything / "day", "tas_")
    assert set(words["required_global_attributes"]) <= set(file.attrs)
    assert [file.license] == words["license"]
    assert (file.domain, file.ccam_format_version) == ("Australasia", 2)
    assert file.driving_experiment == archive.EXPERIMENTS["ssp370"]
    assert {key[:3]: each["domain"] for key, each in words["domain_id"].items()} == archive.DOMAINS
    known = {
        key: each["driving_experiment"] for key, each in words["driving_experiment_id"].items()
    }
    assert known == archive.EXPERIMENTS


def test_core_is_whole(everything):
    hourly = {path.name.partition("_")[0] for path in everything.glob("1hr/*")}
    extra = {"tos", "ts", "areacella", "areacello"}
    assert hourly - extra == set(CORE.split()) - {"tasmax", "tasmin"}
    assert set(archive.core_variables(Period(1, 0))) == set(CORE.split())


def test_one_table_can_ask_for_every_frequency():
    stream = {"cordex": True, "every": ["1h", "1d", "1mo"], "variables": "CORE", "resolution": 30}
    model = Model(**SMALL, physics={"suite": "regional"}, output={"c": stream}, check=True)
    means = {name: each["mean"] for name, each in model.settings["output"].items()}
    assert means == {"c-1h": False, "c-1d": True, "c-1mo": True}


@pytest.mark.parametrize("resolution", ["", "resolution = 15,"])
def test_land_and_sea_are_averaged_over_their_own_parts(tmp_path, resolution):
    stream = f"{{ cordex = true, {resolution} variables = ['mrso', 'tos', 'sftlf'] }}"
    period = "{ start = 2001-02-01, step = '1d', duration = '1d' }"
    run = simulation(tmp_path, physics__suite="regional", time=period, output__c=stream)
    run.core.step, run.processes = lambda state, clock: None, []
    land = run.state.land_fraction
    land[land > 0.6] = 1.0
    run.state.diagnostics["mrso"][:] = 75.0 * land
    run.state.diagnostics["tos"][:] = np.where(land < 1.0, 293.15, 250.0)
    run.run()
    soil, sea, share, area = (
        load(tmp_path / "c", name)[name].values.ravel()
        for name in ("mrso", "tos", "sftlf", "areacella")
    )
    assert {0.0, 100.0} < set(share)
    assert soil == pytest.approx(np.where(share > 0, 75.0, np.nan), nan_ok=True)
    assert sea == pytest.approx(np.where(share < 100, 20.0, np.nan), nan_ok=True)
    assert area.sum() == pytest.approx(5.1e14, rel=1e-3)


def test_windows_count_from_midnight_and_leave_out_a_partial_first_one(tmp_path):
    run = simulation(
        tmp_path,
        physics__suite="regional",
        time="{ start = 2001-01-31T15:00:00, step = '3h', duration = '36h' }",
        output__d="{ cordex = true, variables = 'tas' }",
        output__h="{ cordex = true, every = '6h', variables = ['tas', 'pr'] }",
        output__m="{ cordex = true, every = '1mo', variables = 'tas' }",
    )

    def hours_since_start(state, clock):
        state.diagnostics["tas"][:] = (clock.elapsed + clock.step) / 3600

    run.core.step, run.processes = hours_since_start, []
    run.run()
    day = load(tmp_path / "d", f"tas_{MIDDLE}_day_20010201-20010201")
    assert day.time_bnds.values.astype("M8[h]").astype(str).tolist() == [
        ["2001-02-01T00", "2001-02-02T00"]
    ]
    assert day.tas.values == pytest.approx(9 + 12)
    snapshots = load(tmp_path / "h", f"tas_{MIDDLE}_6hr_200101311800-200102020000")
    assert snapshots.tas[:, 0].values.tolist() == [3, 9, 15, 21, 27, 33]
    assert load(tmp_path / "h", f"pr_{MIDDLE}_6hr_200101312100-200102012100").sizes["time"] == 5
    assert not list(tmp_path.glob("m/tas*"))
    assert "output.m has no whole window in the run, so it will write nothing." in run.plan.notes


def test_a_step_that_misses_midnight_is_refused():
    with pytest.raises(InputError, match="windows begin at 2001-01-02 00:00"):
        simulation(
            time="{ start = 2001-01-01T01:00:00, step = '2h', duration = '2d' }",
            output__c="{ cordex = true, variables = 'ps' }",
        )


@pytest.mark.parametrize(
    ("every", "spans"),
    [
        ("6h", ["202001010000-202012311800", "202101010000-202112311800"]),
        ("1d", ["20200101-20201231", "20210101-20251231", "20260101-20301231"]),
        ("1mo", ["202001-202012", "202101-203012", "203101-203112"]),
    ],
)
def test_files_span_the_archives_years(every, spans):
    period = "{ start = 2020-01-01, step = '6h', duration = '12y' }"
    stream = f"{{ cordex = true, every = '{every}', variables = 'ps' }}"
    files = simulation(Path("unused"), time=period, output__c=stream).streams[0].files
    window = files.schedule.first()
    for span in spans:
        assert files._path(window).stem.endswith(span)
        window = files.schedule.after(files.schedule.last_in_part(window))


def test_a_version_puts_files_in_the_archives_tree_which_resumes_and_is_overwritten(tmp_path):
    stream = {"every": "1h", "variables": "ps", "resolution": 10, "bounds": [280, 330, -50, 10]}
    run = SMALL | {
        "folder": tmp_path,
        "output": {"c": stream | {"cordex": {"version": "v20260131"}}},
    }
    Model(**run, time={"duration": "1h"}).run()
    model = Model(**run, time={"duration": "2h"}, resume=True)
    model.run()
    tree = "c/CORDEX-CMIP6/DD/UNNAMED/UNNAMED/ERA5/evaluation/r1i1p1f1/ccam-py/v1-r1"
    assert list(tmp_path.glob(f"{tree}/1hr/ps/v20260131/*")) == model.files[:1]
    history = model.history()
    assert (history.sizes["time"], float(history.lon[0])) == (3, -75)
    assert "areacella" in history.coords
    Model(**SMALL, folder=tmp_path, overwrite=True).close()
    assert not (tmp_path / "c").exists()
