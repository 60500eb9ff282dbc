"""Transport and its fixer keep a tracer where it was."""

import numpy as np
import pytest
from cores.spectral.helpers import CORES, spectral
from support import mass

from ccam.cores.spectral.transport import Transport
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


def test_the_fixer_may_act_only_where_interpolation_is_unsure():
    """A straight slope changes as much as a storm does, but is interpolated without error."""
    run = spectral("ccm3", initial__case="baroclinic-steady")
    state, still = run.state, run.core._fields
    distance, lat = angle_from(state, 150, 15), state.columns.lat
    tracer = 0 * state.u + (lat / 50 + 1.0 * (distance < 0.3))[:, None]
    flow = still._replace(u=0 * still.u, v=0 * still.v + 30, vertical_mass_flux=0 * still.u)
    transport = Transport(state.columns, state.levels, 1, np.dtype(float))
    value, low, high = (each[0] for each in transport.advect(tracer[None], flow, flow, 3600))
    slope = (distance > 0.7) & (abs(lat) < 70)
    assert np.all((low <= value) & (value <= high))
    assert abs(value - tracer)[slope].min() > 0.01
    assert (high - low)[slope].max() < 1e-12
    assert (high - low)[distance < 0.7].max() > 0.01
