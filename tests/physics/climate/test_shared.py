"""The saturation curves, the geometry, and the mass that water adds."""

import numpy as np
import pytest

from ccam.atmosphere.variables import geopotential_height
from ccam.constants import CP_DRY
from ccam.kernels.blocks import gather
from ccam.kernels.compiler import kernel
from ccam.kernels.masks import least
from ccam.physics.climate import moisture
from ccam.physics.climate.budget import Completion
from ccam.physics.climate.moisture import over_ice, over_water, saturation_adjustment
from ccam.physics.climate.scheme import Scheme
from tests.columns import Schemes, column_energy, column_mass, column_water, wild_state

ONE = np.ones(1)


@kernel
def saturation(temperature, pressure):
    return over_water(temperature, pressure), over_ice(temperature, pressure)


@kernel
def adjusted(cloudless, water, pressure, frozen):
    none = 0.0 * gather(ONE, 0, ONE)
    found = saturation_adjustment(cloudless, water, pressure, frozen + none, none, none == 0.0)
    return least(found[0]), least(found[1])


@pytest.mark.parametrize(
    ("temperature", "water", "ice"),
    [(210.0, 1.2335, 0.70202), (240.0, 37.667, 27.272), (273.16, 611.657, 611.657)],
)
def test_saturation_has_murphy_and_koops_check_values(temperature, water, ice):
    curves = zip(saturation(temperature, 8e4), saturation(temperature + 0.01, 8e4), strict=True)
    for ((humidity, slope), (warmer, _)), vapour in zip(curves, (water, ice), strict=True):
        assert humidity * 8e4 / (0.62189 + 0.37811 * humidity) == pytest.approx(vapour, rel=3e-4)
        assert slope == pytest.approx((warmer - humidity) / 0.01, rel=0.02)


@pytest.mark.parametrize("temperature", [np.nan, np.inf, -np.inf, 0.0, 1e30])
def test_a_blown_up_temperature_gives_a_finite_humidity(temperature):
    assert 0.0 <= saturation(temperature, 1e5)[0][0] < 1.0


def test_adjustment_leaves_a_parcel_saturated_or_clear():
    random = np.random.default_rng(1)
    for cloudless, excess, frozen in random.uniform((220, 0.5, 0), (300, 2, 1), (200, 3)):
        water = excess * saturation(cloudless, 7e4)[0][0]
        temperature, condensate = adjusted(cloudless, water, 7e4, frozen)
        (on_water, _), (on_ice, _) = saturation(temperature, 7e4)
        vapour = min(water, on_water + frozen * (on_ice - on_water))
        assert water - condensate == pytest.approx(vapour, rel=1e-3)
        heat = (moisture.VAPORISATION + frozen * moisture.FUSION) * condensate
        assert CP_DRY * (temperature - cloudless) == pytest.approx(heat, abs=1e-8)


def test_heights_are_those_of_the_output():
    state = wild_state()
    air, heights = Schemes(state).air, geopotential_height(state) - state.surface_height[:, None]
    np.testing.assert_allclose(air.height, heights, rtol=0.02)
    assert (air.interface_height[:, :-1] > air.height).all()
    assert (air.interface_height[:, 1:] < air.height).all()


def test_filling_negative_water_keeps_water_and_energy():
    state = wild_state()
    schemes = Schemes(state)
    state.tracers["hus"][:, -4:] += 1e-3  # enough to draw on
    state.tracers.stack[:3, :, 10:20:3] -= 1e-5
    water, energy = column_water(state), column_energy(state)
    schemes.step()
    assert state.tracers.stack.min() == 0.0
    np.testing.assert_allclose(column_water(state), water, rtol=1e-13)
    np.testing.assert_allclose(column_energy(state), energy, rtol=1e-14)


def test_rain_takes_its_weight_and_leaves_dry_air_and_tracers():
    class Rain(Scheme):
        def apply(self, state, clock):
            self.air.liquid[:] = 0.0

    def kept():
        return column_mass(state, 1.0) - column_water(state), column_mass(state, dust)

    state = wild_state()
    dust, pressure = state.tracers["dust"], state.surface_pressure.copy()
    before, rain = kept(), column_mass(state, state.tracers["clw"])
    Schemes(state, Rain, Completion).step()
    np.testing.assert_allclose(kept(), before, rtol=1e-13)
    np.testing.assert_allclose(pressure - state.surface_pressure, 9.80616 * rain, atol=1e-9)
