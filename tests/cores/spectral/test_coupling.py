"""How the spectral cores take up physics."""

import numpy as np
import pytest
from cores.spectral.helpers import CORES, spectral


def shear_after_mixing(core, coupling):
    """Mix the wind of the lowest layers wholly at each step, as a deep boundary layer does."""
    steps = {"time__step": "1h", "time__duration": "20h", "dynamics__coupling": coupling}
    run = spectral(core, "T10", initial__case="baroclinic-steady", levels__count=12, **steps)
    state, shears = run.state, []
    for _ in run.steps():
        shears.append(abs(np.diff(state.v[:, -3:])).max())
        for wind in (state.u, state.v):
            wind[:, -3:] = wind[:, -3:].mean(axis=1, keepdims=True)
    return max(shears[-4:]) / max(shears[:4])


@pytest.mark.parametrize("core", CORES)
def test_strong_mixing_does_not_feed_the_computational_mode(core):
    assert shear_after_mixing(core, "sequential") < 1.5
    assert shear_after_mixing(core, "parallel") > 5


@pytest.mark.parametrize("core", CORES)
def test_the_climate_levels_carry_real_weather(core):
    levels = {"levels__family": "climate", "levels__count": 32}
    run = spectral(core, **levels, physics__suite="regional", time__duration="54h")
    run.run()
    assert run.settings.dynamics.coupling == "sequential"
    assert np.hypot(run.state.u, run.state.v)[:, -6:].max() < 40


def test_mild_forcing_needs_no_second_synthesis():
    assert spectral("ccm3", initial__case="held-suarez").settings.dynamics.coupling == "parallel"
