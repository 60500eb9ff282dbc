"""A new process is one file. This one is that file, and then its tests."""

from typing import ClassVar

import numpy as np
import pytest
from pydantic import Field

import ccam
from ccam.atmosphere.process import Carried, Cost, Process
from ccam.atmosphere.variables import Variable
from ccam.config.section import Section
from ccam.physics import suites
from tools import make_reference


class LagSettings(Section):
    """Drawing temperature towards its own recent mean."""

    share: float = Field(default=0.1, description="Of the gap that closes in a step", ge=0, le=1)


class Lag(Process):
    section = ("lag", LagSettings)
    carries: ClassVar = {"recent_temperature": Carried(on_levels=True)}
    reports: ClassVar = {"tlag": Variable(None, "Lag of temperature", "K", on_levels=True)}
    cost = Cost(nanoseconds=1e8, fields=2)

    def __init__(self, settings, state, clock, sources):
        super().__init__(settings, state, clock, sources)
        self.carried["recent_temperature"][:] = state.temperature

    def apply(self, state, clock):
        recent, gap = self.carried["recent_temperature"], state.diagnostics["tlag"]
        gap[:] = state.temperature - recent
        recent += self.settings.share * gap
        state.temperature -= self.settings.share * gap


@pytest.fixture(autouse=True)
def defined(monkeypatch):
    monkeypatch.setattr(suites, "_SUITES", dict(suites.suites()))
    suites.define_suite("lag", Lag)


def model(folder=None, share=0.3, **more):
    return ccam.Model(
        folder=folder,
        grid={"n": 8},
        levels={"count": 6},
        time={"duration": "2h"},
        physics={"suite": "lag", "lag": {"share": share}},
        output={"h": {"every": "1h", "variables": ["ta", "tlag"], "precision": "float64"}},
        weather_map=False,
        **more,
    )


def test_it_resumes_with_the_same_bits_and_appears_in_output(tmp_path):
    whole = model()
    whole.run()
    with model(tmp_path) as first:
        first.run("1h")
    second = model(tmp_path, resume=True)
    second.run()
    assert second.history().identical(whole.history())
    assert whole.history().tlag.units == "K"
    assert abs(whole.history().tlag[-1]).max() > 0.1
    assert whole.state("tlag", pressure_levels=[500]).tlag.sizes["plev"] == 1


def test_its_setting_acts_and_is_checked(tmp_path):
    runs = [model(share=share) for share in (0.0, 0.5)]
    for run in runs:
        run.run()
    assert not np.array_equal(runs[0].state().ta, runs[1].state().ta)
    with pytest.raises(ccam.InputError, match=r"physics\.lag\.share = 2"):
        model(share=2)
    with pytest.raises(ccam.InputError, match="Did you mean share"):
        model(changes=["physics.lag.shar=0.2"])
    with model(tmp_path) as first:
        first.step()
    with pytest.raises(ccam.InputError, match=r"physics\.lag\.share is 0\.5, but was 0\.3"):
        model(tmp_path, share=0.5, resume=True)


def test_the_estimate_and_the_reference_pages_follow():
    assert "minutes" in str(model(check=True)).split("Time")[1]
    assert "## `[physics.lag]`" in make_reference.settings_page()
    assert "| `tlag` | K | Lag of temperature | levels |  | `lag` |" in (
        make_reference.variables_page()
    )


def test_two_processes_cannot_carry_one_name():
    with pytest.raises(ValueError, match="same name"):
        suites.define_suite("twice", Lag, Lag)


def test_a_resumed_run_keeps_a_setting_that_is_left_to_its_default(tmp_path):
    """So a release may tune a default without changing the runs that are under way."""
    small = {"grid": {"n": 8}, "levels": {"count": 4}, "folder": tmp_path}
    with ccam.Model(**small, physics={"suite": "lag", "lag": {"share": 0.3}}) as first:
        first.step()
    resumed = ccam.Model(**small, physics={"suite": "lag"}, resume=True)
    assert resumed.settings["physics"]["lag"] == {"share": 0.3}


def test_another_suite_warns_that_it_ignores_the_table_and_does_not_record_it():
    other = ccam.Model(grid={"n": 8}, physics={"lag": {"share": 0.3}}, check=True)
    assert "Warning  the none suite does not read physics.lag" in str(other)
    assert set(other.settings["physics"]) == {"suite", "sea"}
