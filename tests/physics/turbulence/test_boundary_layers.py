"""Idealised boundary layers, against similarity theory and the laws of their growth."""

import numpy as np
import pytest

from ccam.constants import CP_DRY, GRAVITY, KAPPA
from ccam.physics.climate.moisture import VAPORISATION
from ccam.physics.turbulence.scheme import Turbulence
from tests.columns import Schemes, column_mass, wild_state

ROUGHNESS, CORIOLIS = 0.1, 1e-4


class Layer:
    """One dry column, in which static energy rises by `lapse` K/m."""

    def __init__(self, step, lapse, wind=0.0):
        self.state = state = wild_state(count=1)
        state.surface_pressure[:], state.tracers.stack[:], state.u[:], state.v[:] = 1e5, 0, wind, 0
        state.temperature[:] = np.maximum(300 * (state.pressure() / 1e5) ** KAPPA, 200)
        self.run = Schemes(state, Turbulence, step=step)
        self.air, self.fields, self.step, self.wind = self.run.air, self.run.fields, step, wind
        self.height = self.air.height[0]
        for _ in range(4):
            state.temperature[:] = np.maximum(300 + (lapse - GRAVITY / CP_DRY) * self.height, 200)
            self.run.processes[0].apply(state, self.run.clock)

    @property
    def potential(self):
        return self.state.temperature[0] + GRAVITY / CP_DRY * self.height

    def advance(self, hours, heating=0.0):
        """Yield after each step. Heating is in K m/s, and the surface's drag is neutral."""
        state, fields, density = self.state, self.fields, self.air.density[0, -1]
        for _ in range(round(3600 * hours / self.step)):
            root = 0.4 / np.log(self.height[-1] / ROUGHNESS)
            fields["friction_velocity"][:] = root * np.hypot(state.u[0, -1], state.v[0, -1])
            fields["surface_drag"][:] = density * root * fields["friction_velocity"]
            fields["heat_flux"][:] = density * CP_DRY * heating
            wind = (state.u + 1j * state.v - self.wind) * np.exp(-1j * CORIOLIS * self.step)
            state.u[:], state.v[:] = self.wind + wind.real, wind.imag
            self.run.clock.tick()
            self.run.processes[1].apply(state, self.run.clock)  # the levels keep their heights
            yield


@pytest.mark.parametrize("step", [300, 3600])
def test_neutral_wind_follows_the_log_law(step):
    layer = Layer(step, lapse=0.0, wind=15.0)
    list(layer.advance(hours=36))
    speed = np.hypot(layer.state.u[0, -3:], layer.state.v[0, -3:])
    stress = np.hypot(layer.fields["tauu"], layer.fields["tauv"])[0]
    friction = np.sqrt(stress / layer.air.density[0, -1])
    law = friction / 0.4 * np.log(layer.height[-3:] / ROUGHNESS)
    np.testing.assert_allclose(speed, law, rtol=0.05)
    assert layer.fields["tke"][0, -1] == pytest.approx(4 * friction**2, rel=0.2)
    assert 10 < np.degrees(np.arctan2(layer.state.v[0, -1], layer.state.u[0, -1])) < 25


@pytest.mark.parametrize("step", [300, 1800, 3600])
@pytest.mark.parametrize(("heating", "lapse"), [(0.06, 0.003), (0.25, 0.005)])
def test_a_convective_layer_grows_by_entrainment(step, heating, lapse):
    """If a fifth of the heat is entrained, h² = 2.8 F t/γ, and it warms by 6 γ h/7."""
    layer = Layer(step, lapse)
    before = layer.potential
    list(layer.advance(hours=8, heating=heating))
    depth = np.sqrt(2.8 * heating * 8 * 3600 / lapse)
    assert layer.fields["zmla"][0] == pytest.approx(depth, rel=0.15)
    mixed = layer.potential[(layer.height > 0.15 * depth) & (layer.height < 0.75 * depth)]
    assert mixed.mean() - 300 == pytest.approx(6 / 7 * lapse * depth, rel=0.1)
    assert np.ptp(mixed) < 0.05 * lapse * depth
    cooled = np.minimum(layer.potential - before, 0.0)
    assert column_mass(layer.state, cooled)[0] < 0  # the mark of entrainment


@pytest.mark.parametrize(("wind", "heating"), [(8, -0.005), (15, -0.03), (25, -0.05), (5, 0.03)])
def test_hour_long_steps_do_not_flip_and_agree_with_short_ones(wind, heating):
    short, long = Layer(300, 0.004, wind), Layer(3600, 0.004, wind)
    list(short.advance(12, heating))
    mixing = np.array([long.fields["heat_diffusivity"][0] * 1 for _ in long.advance(12, heating)])
    flipping = abs(np.diff(mixing[3:], 4, axis=0)).mean(axis=0) / 16
    assert flipping.max() < 0.05 * mixing[3:].max()
    np.testing.assert_allclose(long.potential, short.potential, atol=0.5)
    assert long.fields["zmla"] == pytest.approx(short.fields["zmla"], rel=0.15)


def test_cooling_at_a_cloud_top_stirs_the_layer_below_and_entrains_from_above():
    """Forced much as the first night of DYCOMS-II was. Observed decks entrain at 2 to 7 mm/s."""
    layer = Layer(step=600, lapse=0.0)
    state, air, top = layer.state, layer.air, int(np.argmax(layer.height < 900))
    state.temperature[0, :top] += 10.0
    air.liquid[0, top : top + 2] = 4e-4, 1e-4
    state.temperature[0] += VAPORISATION / CP_DRY * air.liquid[0] - 12.0
    air.humidity[0, top:] = 0.009 - air.liquid[0, top:]
    air.humidity[0, top - 5 : top], state.tracers["dust"][0, :top] = 0.004, 1.0
    layer.fields["cloud_fraction"][0, top : top + 2], liquid = 1.0, air.liquid.copy()
    mass = air.thickness[0] / GRAVITY
    layer.fields["vapour_flux"][:] = 115.0 / VAPORISATION
    for _ in layer.advance(hours=2, heating=0.012):
        evaporated, air.liquid[:] = air.liquid - liquid, liquid  # stands in for the cloud scheme
        air.humidity[:] += evaporated
        state.temperature[:] -= VAPORISATION / CP_DRY * evaporated
        state.temperature[0, top] -= 60.0 * layer.step / (CP_DRY * mass[top])
    dust = state.tracers["dust"][0, top:]
    entrainment = dust @ mass[top:] / (air.density[0, top] * 7200)
    assert 0.002 < entrainment < 0.007
    assert dust[-1] > 0.3 * dust[0]
