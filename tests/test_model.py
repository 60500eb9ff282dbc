"""The Python interface."""

import datetime

import numpy as np
import pytest
import xarray as xr
from support import mpirun

import ccam
import ccam.model
from ccam.constants import GRAVITY, R_DRY, RADIUS, ROTATION

SMALL = {"grid": {"n": 8, "truncation": "T10"}, "levels": {"count": 6}, "time": {"duration": "4h"}}
CORES = ["conformal-cubic", "ccm3", "csiro9"]


def test_the_public_names_are_few():
    assert set(ccam.__all__) == {
        "Atmosphere",
        "BlowUpError",
        "InputError",
        "Model",
        "ModelError",
        "Stopped",
        "__version__",
    }
    assert all(hasattr(ccam, name) for name in ccam.__all__)


def test_stepping_by_hand_equals_running(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    whole, by_hand = (
        ccam.Model("baroclinic-wave", **SMALL, output={"daily": {"every": "1h"}}) for _ in range(2)
    )
    whole.run()
    by_hand.step(3)
    by_hand.run(datetime.timedelta(minutes=30))
    assert (by_hand.time.hour, by_hand.finished, by_hand.history().sizes["time"]) == (2, False, 3)
    by_hand.run()
    xr.testing.assert_identical(whole.history(), by_hand.history("daily"))
    assert np.array_equal(whole.state().ua.astype("f4"), whole.history().ua[-1])
    assert not list(tmp_path.iterdir())
    with pytest.raises(ccam.InputError, match="Lengthen"):
        whole.step()


def test_the_state_comes_on_any_grid_and_levels():
    state = ccam.Model("baroclinic-steady", grid={"n": 24}).state(
        ["ua"], pressure_levels=[250], resolution=5
    )
    assert state.ua.dims == ("plev", "lat", "lon")
    assert state.ua[0].mean("lon").values == pytest.approx(
        35 * np.sin(np.radians(2 * state.lat.values)) ** 2, abs=0.3
    )


def test_split_and_cordex_history_comes_as_one_dataset():
    hourly = {
        "every": "1h",
        "variables": ["ps", "ta"],
        "pressure_levels": [850, 500],
        "split": "month",
    }
    streams = {"daily": hourly, "archive": hourly | {"cordex": True}}
    model = ccam.Model(
        "baroclinic-wave", **SMALL, output=streams, changes=["time.start=2000-01-31T22:00"]
    )
    model.run()
    assert model.history().ta.shape == (5, 2, 384)
    assert np.array_equal(model.history("archive").ta500, model.history().ta[:, 1])


@pytest.mark.parametrize("core", CORES)
def test_a_balanced_flow_from_functions_stays_steady_on_another_planet(core):
    radius, rotation = 0.3 * RADIUS, -2 * ROTATION

    def ps(lon, lat):
        return 9e4 * np.exp(
            (radius * rotation * 20 + 200) * np.cos(np.radians(lat)) ** 2 / (R_DRY * 250)
        )

    fields = {"ps": ps, "ta": 250.0, "ua": lambda lon, lat, p: 20 * np.cos(np.radians(lat))}
    planet = {"radius": radius, "rotation": rotation, "gravity": 3.7}
    model = ccam.Model(
        core=core,
        **SMALL | {"grid": {"n": 16, "truncation": "T10"}},
        initial={"case": "isothermal"},
        planet=planet,
        fields=fields,
    )
    model.run()
    state = model.state()
    assert abs(state.va).max() < 0.1
    assert float(state.areacella.sum()) == pytest.approx(4 * np.pi * radius**2)
    exact = -R_DRY * 250 / 3.7 * np.log(state.lev)
    assert abs(state.zg / exact - 1)[:3].max() < 0.003


def test_gravity_rescales_heights_and_nothing_else():
    def after(gravity):
        def hill(lon, lat):
            return (
                GRAVITY
                / gravity
                * 1500
                * np.exp(-(((lon - 90) / 30) ** 2) - ((lat - 40) / 20) ** 2)
            )

        model = ccam.Model(
            "baroclinic-wave", **SMALL, planet={"gravity": gravity}, fields={"orog": hill}
        )
        model.run()
        return model.state()

    earth, light = after(GRAVITY), after(2.0)
    assert abs(earth.va - light.va).max() < 1e-6 < abs(earth.va).max()
    assert (2.0 * light.zg).values == pytest.approx(GRAVITY * earth.zg.values)


@pytest.mark.parametrize("core", CORES)
def test_forcing_and_callbacks_are_plain_functions(core):
    model = ccam.Model(
        core=core, **SMALL, initial={"case": "isothermal"}, tracers={"age": {"value": 0}}
    )
    seen = []
    model.add_forcing(lambda air: {"ta": (290 - air.ta) / 86400, "age": 1e-6})
    model.add_callback(lambda model: seen.append(model.time.hour), every="2h")
    model.run()
    assert seen == [2, 4]
    assert model.state().ta.values == pytest.approx(290 - 10 * (1 - 1800 / 86400) ** 8, abs=1e-4)
    assert model.state().age.values == pytest.approx(0.0144)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"gird": {"n": 8}}, "Did you mean grid"),
        ({"fields": {"tas": 280}}, "Did you mean ta"),
        ({"fields": {"ta": lambda lon, lat, p: np.zeros(5)}}, "shape"),
        ({"fields": {"ta": 15.0}}, "initial state is not sound: temperature is 15 K"),
        ({"resume": True}, "needs an output folder"),
    ],
)
def test_mistakes_are_input_errors(arguments, message):
    with pytest.raises(ccam.InputError, match=message):
        ccam.Model("baroclinic-wave", **SMALL | arguments)


SCRIPT = """
import ccam, numpy as np
model = ccam.Model("held-suarez", grid=dict(n=8), levels=dict(count=6), time=dict(duration="2h"),
    fields=dict(ua=lambda lon, lat, p: np.cos(np.radians(lat))),
    output=dict(means=dict(every="1h")))
model.add_forcing(lambda air: dict(va=1e-4 * np.sin(np.radians(air.lon))))
model.run()
totals = float(model.state().va.std()), float(model.history().ua.mean())
"""


def test_a_script_gives_the_same_answer_on_every_rank_under_mpirun(tmp_path):
    alone = {}
    exec(SCRIPT, alone)
    result = mpirun(2, "-c", SCRIPT + "print(f'{totals}\\n', end='')", cwd=tmp_path)
    assert result.stdout.splitlines() == [str(alone["totals"])] * 2, result.stderr


@pytest.mark.parametrize(
    "fault",
    [
        "1 / model.is_root",
        "model.add_forcing(lambda air: {'ua': 1 / model.is_root})",
        "model.add_forcing(lambda air: {'ua': 1 / 0})",
    ],
)
def test_a_script_that_fails_ends_every_rank_with_one_traceback(tmp_path, fault):
    result = mpirun(2, "-c", SCRIPT.replace("model.run()", f"{fault}; model.run()"), cwd=tmp_path)
    assert (result.returncode != 0, "ZeroDivisionError" in result.stderr) == (True, True)
    assert result.stderr.count("Traceback") == 1, result.stderr


def test_a_script_may_catch_a_refusal_and_carry_on_under_mpirun(tmp_path):
    script = """
import contextlib, ccam
model = ccam.Model("held-suarez", grid=dict(n=8), levels=dict(count=6))
for mistake in (model.history, lambda: model.state(["nothing"]), lambda: model.step(0.5)):
    with contextlib.suppress(ccam.InputError):
        mistake()
    model.step(2.0)
print(f"{model.time.hour}\\n", end="")
"""
    assert mpirun(2, "-c", script, cwd=tmp_path).stdout == "3\n3\n"


def test_closing_an_unfinished_run_leaves_a_checkpoint(tmp_path):
    for hour in (1, 2):
        with ccam.Model("baroclinic-wave", folder=tmp_path, resume=True, **SMALL) as model:
            model.run("1h")
        assert model.time.hour == hour


def test_monthly_callbacks_follow_the_calendar():
    time = {"start": "2001-01-30", "duration": "31d", "step": "2h"}
    model, dates = ccam.Model("baroclinic-steady", **SMALL | {"time": time}), []
    model.add_callback(lambda model: dates.append((model.time.month, model.time.day)), "1mo")
    model.run()
    assert dates == [(2, 1), (3, 1)]


def test_a_check_builds_no_core_until_it_is_asked_for_its_state(monkeypatch):
    built, build = [], ccam.model.build
    monkeypatch.setattr(ccam.model, "build", lambda plan: built.append(plan) or build(plan))
    with ccam.Model(grid={"n": 8}, physics={"suite": "regional"}, check=True) as model:
        assert "tas" in model.variables
        assert not built
    assert 280 < model.state("tas").tas.mean() < 295
