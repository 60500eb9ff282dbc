"""Mass, water and energy in the spectral cores."""

import numba
import numpy as np
import pytest
from cores.spectral.helpers import (
    CORES,
    energy,
    over_a_mountain,
    spectral,
)
from support import mass, rms

from ccam.constants import P0, R_DRY
from ccam.cores.spectral.column import Profiles, advect_vertically, integrate_hydrostatic
from ccam.cores.spectral.fields import Layers

FRICTIONLESS = {"dynamics__k2": 0, "dynamics__k4": 0}


@pytest.mark.parametrize("core", CORES)
def test_float32_follows_float64_and_keeps_mass(core):
    runs = [
        spectral(core, precision=bits, time__duration="1d", levels__count=10)
        for bits in ("float64", "float32")
    ]
    before = mass(runs[1].state)
    for run in runs:
        run.run()
    double, single = (run.state for run in runs)
    assert runs[1].core._fields.u.dtype == np.float32
    assert rms(double.columns, single.surface_pressure - double.surface_pressure) < 0.5
    assert mass(single) == pytest.approx(before, rel=1e-14)


@pytest.mark.parametrize("core", CORES)
def test_the_vertical_differences_conserve_energy_to_round_off(core):
    """(3.a.72) and E2 to E6 for conversion; (3.a.61) and E8 for advection."""
    run = spectral(core, levels__family="csiro9", levels__count=24)
    fields, layers, state = run.core._fields, run.core._equations.layers, run.state
    ps, c = state.surface_pressure, int(state.surface_height.argmax()) - 2
    slope = fields.pressure_gradient[c] * (ps[c] if core == "ccm3" else P0)
    climb, thickness = fields.u[c] * slope[0] + fields.v[c] * slope[1], state.thickness()[c]
    if core == "ccm3":
        outflow = fields.divergence[c] * thickness + climb * layers[Layers.B_THICKNESS]
    else:
        outflow = fields.divergence[c] * P0 * layers[Layers.ETA_THICKNESS]

    virtual, geopotential, advection = column_terms(
        run.core._equations, fields, state.tracers["hus"], c
    )
    kinetic = (
        outflow @ geopotential
        - (R_DRY * virtual * layers[Layers.B] * climb / state.pressure()[c]) @ thickness
    )
    internal = (R_DRY * virtual * fields.omega_over_p[c]) @ thickness
    assert kinetic == pytest.approx(-internal, rel=1e-12)
    stretching = np.diff(fields.vertical_mass_flux[c], prepend=0)
    assert stretching + outflow == pytest.approx(
        layers[Layers.B_THICKNESS] * outflow.sum(), abs=1e-13
    )
    assert fields.u[c] @ advection == pytest.approx(0.5 * fields.u[c] ** 2 @ stretching, rel=1e-12)


def column_terms(equations, fields, humidity, c):
    profiles = Profiles(*np.zeros((6, fields.u.shape[1])))
    fill_profiles(equations, fields, humidity, c, profiles)
    above_ground = profiles.geopotential - equations.surface_geopotential[c]
    return profiles.virtual_temperature, above_ground, profiles.u_advection


@numba.njit
def fill_profiles(equations, fields, humidity, c, profiles):
    integrate_hydrostatic(equations, fields, humidity, c, profiles)
    advect_vertically(fields.vertical_mass_flux[c], fields.u[c], profiles.u_advection)


@pytest.mark.parametrize("core", CORES)
@pytest.mark.parametrize("family", ["A1", "csiro9"])
def test_energy_drift_falls_with_the_time_step(core, family):
    drifts = []
    for step in ("30min", "15min", "450s"):
        run = over_a_mountain(
            core,
            levels__family=family,
            levels__count=9,
            time__step=step,
            time__duration="2d",
            **FRICTIONLESS,
        )
        before = energy(run.state)
        run.run()
        drifts.append(abs(energy(run.state) / before - 1))
    print(core, family, drifts)
    assert drifts[0] > drifts[1] > drifts[2]
    assert drifts[0] > 2 * drifts[2]


def test_csiro9_keeps_mass_with_no_fixer():
    run = spectral("csiro9", "R21", levels__family="csiro9", levels__count=9, time__duration="2d")
    before = mass(run.state)
    run.run()
    assert (mass(run.state), run.core.mass_correction) == (pytest.approx(before, rel=1e-14), 0)


@pytest.mark.parametrize("core", CORES)
def test_water_dry_air_and_tracers_are_kept_with_physics(core):
    run = spectral(
        core,
        physics__suite="regional",
        levels__family="ccm3",
        time__duration="1d",
        tracers__one="{}",
        tracers__bell="{ radius_km = 5000, lat = 80 }",
    )
    state = run.state
    before = [mass(state, q) for q in (1 - state.tracers["hus"], state.tracers["bell"])]
    run.run()
    assert [
        mass(state, q) for q in (1 - state.tracers["hus"], state.tracers["bell"])
    ] == pytest.approx(before, rel=1e-13)
    assert state.tracers.stack.min() >= 0
    assert state.tracers["one"] == pytest.approx(1, abs=0.01)
