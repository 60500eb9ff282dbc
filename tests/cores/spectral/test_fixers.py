"""The spectral cores' tracer fixer keeps a tracer where it was."""

import numpy as np
import pytest
from cores.spectral.helpers import CORES, spectral
from support import mass

from ccam.cores.spectral.fixers import TracerFixer
from ccam.cores.spectral.transport import Advected
from ccam.grid import sphere


def angle_from(state, lon, lat):
    return sphere.angle_between(state.columns.position, sphere.to_vector(lon, lat))


@pytest.mark.parametrize("core", CORES)
@pytest.mark.parametrize(("precision", "round_off"), [("float64", 1e-12), ("float32", 2e-5)])
def test_a_sharp_cloud_keeps_its_mass_bounds_place_and_linear_relations(core, precision, round_off):
    names = ("cloud", "twin", "mirror", "speck")
    run = spectral(
        core,
        precision=precision,
        levels__family="ccm3",
        time__duration="2h",
        time__step="30min",
        **{f"tracers__{name}": "{}" for name in names},
    )
    state, tracers, distance = run.state, run.state.tracers, angle_from(run.state, 90, 30)
    shape = (distance < 0.3)[:, None] * (abs(np.arange(state.levels.count) - 11) < 3)
    tracers["cloud"], tracers["twin"], tracers["mirror"] = shape / 1024, 3 * shape + 2, 1 - shape
    tracers["speck"] = 0
    tracers["speck"][distance.argmin(), 14] = 1
    masses = [mass(state, tracers[name]) for name in names]
    run.run()

    cloud = 1024 * tracers["cloud"]
    assert abs(cloud - shape).max() > 0.1
    assert [mass(state, tracers[name]) for name in names] == pytest.approx(masses, rel=round_off)
    assert (cloud.min(), tracers["speck"].min()) == (0, 0)
    assert cloud.max() <= 1
    assert not cloud[distance > 1].any()
    assert not tracers["speck"][distance > 1].any()
    assert abs(tracers["twin"] - (3 * cloud + 2)).max() < 10 * round_off
    assert abs(tracers["mirror"] - (1 - cloud)).max() < 10 * round_off


@pytest.mark.parametrize("sign", [1, -1])
def test_the_correction_follows_the_error_of_interpolation(sign):
    """A storm's error is mended in the storm, though the tracer changed as much elsewhere."""
    state = spectral("ccm3", initial__case="baroclinic-steady", tracers__water="{}").state
    stack, storm = state.tracers.stack, angle_from(state, 150, 15) < 0.4
    stack[:] = 1
    exact = stack + 0.3 * np.cos(np.radians(state.columns.lon))[:, None] * ~storm[:, None]
    exact -= mass(state, exact[-1]) / mass(state) - 1
    error = sign * 0.01 * np.random.default_rng(0).random(stack.shape) * storm[:, None]
    advected = Advected(cubic=exact + error, linear=exact - 2 * error)
    TracerFixer(state.columns, state.levels, len(stack)).apply(
        state, state.surface_pressure, advected
    )
    assert stack == pytest.approx(exact, abs=1e-12)
