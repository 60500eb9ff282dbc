"""Hybrid levels: the operators of one column, each against its own exact answer."""

import numba
import numpy as np
import pytest
from support import finished, rms

from ccam.constants import KAPPA, P0, R_DRY
from ccam.cores.cubic.continuity import Layers, Motion, solve_continuity
from ccam.cores.cubic.modes import vertical_modes
from ccam.cores.cubic.vertical import Hydrostatic, MassField, Vertical, integrate_height
from ccam.grid.hybrid import climate_levels, designed_levels, published_levels
from ccam.grid.levels import Levels, sigma_levels
from ccam.kernels.arrays import with_padding

FLOAT = np.dtype(float)
HYBRID = [published_levels("ccm3"), designed_levels(18), climate_levels(32)]


@numba.njit
def integrate(spans, log_ps, mass):
    integrate_height(spans, 0.0, log_ps, 0, mass, np.zeros(len(spans.span) + 4))


def hydrostatic(levels, ps, profile):
    p = levels.pressure(np.array([ps]))
    mass = MassField(*(with_padding(profile(p), float) for _ in range(4)))
    integrate(Hydrostatic.of(Vertical.of(levels), FLOAT), np.log(ps / P0), mass)
    return p[0], MassField._make(each[0, : levels.count] for each in mass)


@pytest.mark.parametrize("levels", HYBRID)
@pytest.mark.parametrize("ps", [104_000.0, 52_000.0])
def test_heights_are_those_of_an_isothermal_atmosphere(levels, ps):
    p, mass = hydrostatic(levels, ps, lambda p: 0 * p + 250)
    assert mass.geopotential == pytest.approx(R_DRY * 250 * np.log(ps / p), abs=0.05)
    assert mass.log_p == pytest.approx(np.log(p / P0 / levels.eta), abs=1e-7)
    assert mass.effective_temperature == pytest.approx(250, abs=1e-3)


def test_heights_converge_faster_than_trapezoids():
    """Below 400 hPa, where even 18 levels are close enough to take the cubic in full."""

    def error(count):
        p, mass = hydrostatic(sigma_levels("A1", count), P0, lambda p: 288 * (p / P0) ** 0.19)
        return abs(mass.geopotential - R_DRY * 288 * (1 - (p / P0) ** 0.19) / 0.19)[p > 4e4].max()

    assert error(18) < 0.3
    assert error(18) / error(36) > 10


def test_the_deep_top_layers_take_trapezoids():
    """The cubic there lets gravity waves grow in `mountain-rest` at C96."""
    weights = Vertical.of(sigma_levels("uniform", 15)).quadrature
    assert weights[:, :2].T.tolist() == [[0, 0.5, 0.5, 0]] * 2


@numba.njit
def continuity(layers, per_ps, side, divergence, terrain_rate, motion):
    return solve_continuity(layers, 900.0, per_ps, side, divergence, terrain_rate, motion)


@pytest.mark.parametrize("levels", HYBRID)
def test_pressure_follows_the_mass_that_converges_above(levels):
    """ω = V·∇p - ∫∇·(V dp), with ∇ln ps taken wholly as terrain."""
    ps, count = 61_000.0, levels.count
    divergence, climb = np.random.default_rng(0).normal(0, 1e-5, (2, count))
    rows = with_padding(np.stack([0 * climb, divergence, climb, climb, climb, climb]), float)
    motion = Motion(*rows[3:])
    change = continuity(Layers.of(Vertical.of(levels), FLOAT), P0 / ps, *rows[:3], motion)

    outflow = levels.thickness(np.array(ps)) * divergence + ps * np.diff(levels.b_half) * climb
    omega = ps * levels.b_full * climb - np.cumsum(outflow) + 0.5 * outflow
    assert change == pytest.approx(-900 * outflow.sum() / ps)
    assert motion.omega_over_p[:count] == pytest.approx(omega / levels.pressure(np.array(ps)))


def test_irregular_levels_have_sound_modes_led_by_lambs_wave():
    random = np.random.default_rng(0)
    for count in random.integers(20, 60, 30):
        depths = np.exp(random.normal(0, 0.7, count)) * np.linspace(0.01, 1, count) ** 2
        levels = Levels.from_sigma(np.r_[0, np.cumsum(depths) / depths.sum()])
        fastest = vertical_modes(Vertical.of(levels), 300.0).speed_squared[0]
        assert fastest**0.5 == pytest.approx((R_DRY * 300 / (1 - KAPPA)) ** 0.5, rel=0.02)


def test_the_wave_is_the_same_on_hybrid_levels():
    wave = {"initial__case": "baroclinic-wave", "grid__n": 12, "time__duration": "4d"}
    sigma, hybrid = (
        finished(**wave, time__step="1h", levels__count=18, levels__family=family)
        for family in ("A1", "csiro9")
    )
    assert hybrid.levels.a_half.any()
    signal = rms(sigma.columns, sigma.surface_pressure - P0)
    assert rms(sigma.columns, hybrid.surface_pressure - sigma.surface_pressure) < 0.05 * signal


def test_hybrid_levels_give_less_false_wind_aloft():
    def wind(family):
        rest = {"initial__case": "rest", "grid__n": 16, "time__duration": "2d"}
        state = finished(**rest, levels__count=18, levels__family=family)
        return rms(state.columns, np.hypot(state.u, state.v)[:, state.levels.eta < 0.1])

    assert wind("csiro9") < wind("A1") / 3
