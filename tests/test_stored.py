"""Files that earlier releases wrote. Add to tests/stored with each new format, and change none."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import ccam as package

STORED = Path(__file__).parent / "stored"


def test_a_grid_file_of_version_1_gives_its_grid_and_terrain(ccam):
    saved = xr.load_dataset(STORED / "grid-1.nc")
    state = package.Model(grid={"file": STORED / "grid-1.nc"}).state()
    assert saved.ccam_format_version == 1
    assert np.array_equal(state.orog, saved.orog)
    assert state.lon.values == pytest.approx(saved.lon.values, abs=1e-10)
    assert ccam("plot", STORED / "grid-1.nc", "spacing", "--cells")[0] == 0


def test_history_of_version_1_is_drawn_and_starts_a_run(ccam):
    saved = xr.load_dataset(STORED / "history-1.nc")
    start = {"files": STORED / "history-1.nc"}
    state = package.Model(
        grid={"file": STORED / "grid-1.nc"}, levels={"count": 4}, initial=start
    ).state()
    assert state.ta.values == pytest.approx(saved.ta[0].values, abs=1e-3)
    assert ccam("plot", STORED / "history-1.nc", "psl")[0] == 0


@pytest.mark.parametrize("core", ["conformal-cubic", "ccm3"])
def test_a_checkpoint_of_version_1_resumes(tmp_path, core):
    """The stored mean is that of the unbroken run. Another processor may round differently."""
    folder = shutil.copytree(STORED / f"checkpoint-1-{core}", tmp_path / "run")
    model = package.Model(
        STORED / "checkpoint-1.toml", core=core, folder=folder, resume=True, time={"duration": "2h"}
    )
    assert model.time.hour == 13
    model.run()
    expected = np.load(STORED / f"checkpoint-1-{core}.npy")
    assert model.history().tas.values[0] == pytest.approx(expected, abs=0.02)


def resumed(tmp_path, name, source=None, **changes):
    """Finish a stored run. Return its model, and its files as they were."""
    folder = shutil.copytree(STORED / name, tmp_path / name)
    before = {path.relative_to(folder): xr.load_dataset(path) for path in folder.rglob("*.nc")}
    model = package.Model(source or STORED / f"{name}.toml", folder=folder, resume=True, **changes)
    model.run()
    assert sorted(model.files) == sorted(folder.rglob("*.nc"))
    for path, old in before.items():
        new = xr.load_dataset(folder / path)
        xr.testing.assert_equal(new.sel(time=old.time) if "time" in old else new, old)
    return model


def test_a_cordex_run_of_version_1_goes_on_as_it_began(tmp_path):
    model = resumed(tmp_path, "cordex-1")
    assert "goes on as it began" in str(model)
    first, second = (xr.load_dataset(path) for path in model.files if path.name[:3] == "tos")
    assert (first.sizes["time"], second.sizes["time"]) == (2, 2)
    assert first.tos.attrs == second.tos.attrs
    assert (second.ccam_format_version, second.license) == (1, first.license)
    whole = model.history()
    assert (whole.time_bnds.dt.hour == 12).all()
    assert (whole.time_bnds[1:, 0] == whole.time_bnds[:-1, 1].values).all()
    assert float(abs(whole.tos.diff("time")).mean()) < 0.3  # so the broken day is a whole mean
    assert whole.mrso.notnull().all()


def test_monthly_extremes_of_version_1_go_on_as_they_began(tmp_path):
    """The run is resumed twice, so that the rule must pass through a newer checkpoint."""
    folder = shutil.copytree(STORED / "monthly-1", tmp_path / "run")
    for duration in ("1d", None):
        with package.Model(STORED / "monthly-1.toml", folder=folder, resume=True) as model:
            model.run(duration)
    assert "not means over its days" in str(model)
    days, months = model.history("daily").tasmax, model.history("monthly").tasmax
    assert months.cell_methods == "area: mean time: maximum"
    assert np.array_equal(model.history("archive").tasmax, months)
    assert (days.sizes["time"], months.sizes["time"]) == (30, 2)
    assert (months[1] >= days[2:].max("time") - 1e-3).all()  # remapping is done last
    assert float((months[1] - days[2:].max("time")).max()) < 10


AUSTRALIA = ["grid.n=8", "levels.count=4", "precision=float32", "weather_map=false"]
AUSTRALIA += ["output.australia.resolution=10", "time.duration=6h"]


def test_a_run_from_a_preset_of_version_1_resumes(tmp_path):
    model = resumed(tmp_path, "australia-1", "australia", changes=AUSTRALIA)
    for name in ("history", "australia"):
        history = model.history(name)
        assert history.time.dt.hour.values.tolist() == [12, 18]
        assert float(abs(history.psl.diff("time")).mean()) < 500


def test_the_default_run_of_version_1_keeps_its_physics_through_every_resume(ccam, tmp_path):
    folder = shutil.copytree(STORED / "australia-1", tmp_path / "output/australia")
    command = ["run", "--resume", *(f"--set={change}" for change in AUSTRALIA)]
    for duration in ("4h", "5h"):  # the second resumes from a checkpoint of today's version
        assert ccam(*command, time__duration=duration)[0] == 0
    model = package.Model("australia", folder=folder, resume=True, check=True, changes=AUSTRALIA)
    assert model.time.hour == 17
    assert (model.settings["physics"]["suite"], model.settings["levels"]["family"]) == (
        "regional",
        "A1",
    )
    assert (
        'physics.suite is "climate", but was "regional"'
        in ccam(*command, physics__suite="climate")[2]
    )
    assert (
        "contradict"
        in ccam(*command, "global-host", "--output", folder, output__australia__every="6h")[2]
    )


@pytest.mark.parametrize("name", sorted(path.name for path in STORED.glob("run-*-*")))
def test_a_run_of_a_later_version_resumes_and_is_drawn(ccam, tmp_path, name):
    """tests/stored/store.py makes these. Another processor may round differently."""
    _, version, core = name.split("-", 2)
    model = resumed(tmp_path, name, STORED / f"run-{version}.toml", core=core)
    assert "as it began" not in str(model)
    expected = np.load(STORED / name / "unbroken.npy")
    assert model.history("monthly").tasmax.values == pytest.approx(expected, abs=0.05)
    assert float(model.history("archive").tos.mean()) == pytest.approx(14, abs=4)
    assert ccam("plot", next(STORED.glob(f"{name}/archive/tos_*")), "tos")[0] == 0


def test_overwriting_a_run_of_version_1_leaves_none_of_it(tmp_path):
    folder = shutil.copytree(STORED / "monthly-1", tmp_path / "run")
    package.Model(folder=folder, overwrite=True, grid={"n": 8}, levels={"count": 4}).close()
    assert [path.name for path in folder.glob("[a-z]*") if path.name != "checkpoints"] == [
        "history.nc"
    ]


def test_a_newer_format_is_refused(ccam, tmp_path):
    xr.load_dataset(STORED / "grid-1.nc").assign_attrs(ccam_format_version=2).to_netcdf(
        tmp_path / "new.nc"
    )
    assert "Upgrade ccam" in ccam("run", grid__file="new.nc")[2]


def test_hybrid_levels_that_were_taken_as_sigma_stay_so_through_every_resume(tmp_path):
    folder = shutil.copytree(STORED / "hybrid-as-sigma-1", tmp_path / "run")
    settings = STORED / "hybrid-as-sigma-1.toml"
    for duration in ("2h", "3h"):  # the second resumes from a checkpoint of today's version
        model = package.Model(settings, folder=folder, resume=True, time={"duration": duration})
        model.run()
        assert not model.state().ap.any()
    assert model.history().sizes["time"] == 4
    assert package.Model(settings).state().ap.any()
