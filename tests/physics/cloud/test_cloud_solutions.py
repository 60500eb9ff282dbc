"""Cloud against solutions that are known."""

import numpy as np
import pytest
from scipy.optimize import brentq

from ccam.kernels.compiler import kernel
from ccam.physics.climate.moisture import over_ice, over_water
from ccam.physics.cloud.scheme import CloudCover, Microphysics
from tests.columns import Schemes
from tests.physics.soundings import saturated, still_air

HEATING = 2.5e6 / 1004.5


def level_near(state, pressure):
    return abs(state.pressure()[0] - pressure).argmin()


@kernel
def saturation(temperature, pressure, is_ice):
    return (over_ice(temperature, pressure) if is_ice else over_water(temperature, pressure))[0]


def saturate(state, k, is_ice=False):
    state.tracers["hus"][0, k] = saturation(state.temperature[0, k], state.pressure()[0, k], is_ice)


@pytest.mark.parametrize("relative", [0.7, 0.9, 1.0, 1.1, 1.5])
def test_cloud_is_that_of_many_parcels_each_adjusted_alone(relative):
    state = still_air(285.0)
    k = level_near(state, 8e4)
    pressure = state.pressure()[0, k]
    water = state.tracers["hus"][0, k] = relative * saturated(285.0, pressure)
    widths = {"critical_humidity_surface": 0.8, "critical_humidity_aloft": 0.8}
    run = Schemes(state, CloudCover, cloud=widths)
    run.step()

    def condensed(total):
        def excess(liquid):
            return total - liquid - saturated(285.0 + HEATING * liquid, pressure)

        return brentq(excess, 0.0, total) if excess(0.0) > 0 else 0.0

    spread = 0.2 * saturated(state.temperature[0, k], pressure) * np.linspace(-1, 1, 400)
    liquid = np.array([condensed(water + each) for each in spread])
    assert run.fields["cloud_fraction"][0, k] == pytest.approx((liquid > 0).mean(), abs=0.02)
    assert state.tracers["clw"][0, k] == pytest.approx(liquid.mean(), rel=0.05)


def test_narrow_cells_need_more_humidity_for_cloud():
    state = still_air(280.0, widths=(1e4, 1e5))
    k = level_near(state, 6e4)
    state.tracers["hus"][:, k] = 0.87 * saturated(280.0, state.pressure()[:, k])
    run = Schemes(state, CloudCover)
    run.step()
    narrow, wide = run.fields["cloud_fraction"][:, k]
    assert narrow == 0.0 < wide


def test_ice_settles_out_of_a_layer_as_its_equation_says():
    """With v = v0 (q/q0)^(1/6), dq/dt = -v q/dz gives q = q0 (1 + v0 t/(6 dz))^-6."""
    state = still_air(215.0)
    k = level_near(state, 3e4)
    saturate(state, k, is_ice=True)
    run = Schemes(state, Microphysics, step=20, cloud={"snow_threshold": 1, "ice_fall_speed": 0.3})
    density, depth = run.air.density[0, k], -np.diff(run.air.interface_height[0])[k]
    first = state.tracers["cli"][0, k] = 64e-5 / density
    for _ in range(90):
        run.step()
    exact = first * (1 + 2 * 0.3 * 1800 / (6 * depth)) ** -6
    assert exact < 0.5 * first
    assert state.tracers["cli"][0, k] == pytest.approx(exact, rel=0.02)


def test_fog_drizzles_at_the_published_rates():
    state = still_air(285.0)
    saturate(state, -1)
    state.tracers["clw"][0, -1] = 1e-3
    run = Schemes(state, Microphysics, step=1, cloud={"rain_enhancement": 1, "droplets_sea": 70})
    run.step()
    mass = run.air.thickness[0, -1] / run.air.gravity
    formed = mass * 1350 * 1e-3**2.47 * 70**-1.79
    speed = 4 * (3600 * 0.5 * formed) ** 0.25
    collected = mass * 67 * (1e-3 * 0.5 * formed / (speed * run.air.density[0, -1])) ** 1.15
    assert run.fields["pr"][0] == pytest.approx(formed + collected, rel=0.005)


@pytest.mark.parametrize(
    ("ground", "relative", "arrives"), [(265, 0.9, "snow"), (290, 0.9, "rain"), (290, 0.1, None)]
)
def test_snow_melts_in_warm_air_and_evaporates_in_dry(ground, relative, arrives):
    state = still_air(255.0)
    k = level_near(state, 5e4)
    below = slice(k + 1, None)
    state.temperature[0, below] = ground
    state.tracers["hus"][0, below] = relative * saturated(ground, state.pressure()[0, below])
    saturate(state, k, is_ice=True)
    state.tracers["cli"][0, k] = 3e-4
    run = Schemes(state, Microphysics)
    run.step()
    snow, rain = run.fields["prsn"][0], (run.fields["pr"] - run.fields["prsn"])[0]
    assert (snow > 1e-6, rain > 1e-6) == (arrives == "snow", arrives == "rain")


def test_ice_grows_at_the_expense_of_supercooled_droplets():
    """Rotstayn's q^(2/3) grows linearly. At -15 C and 800 hPa, q is 0.03 g/kg in half an hour."""
    grown = []
    for step in (60, 1800):
        state = still_air(258.15)
        k = level_near(state, 8e4)
        saturate(state, k)
        state.tracers["clw"][0, k] = 5e-4
        alone = {"ice_fall_speed": 0, "snow_threshold": 1, "rain_enhancement": 0, "ice_nuclei": 1}
        run = Schemes(state, Microphysics, step=step, cloud=alone | {"cloud_top_deposition": 1})
        for _ in range(1800 // step):
            run.step()
        grown.append(state.tracers["cli"][0, k])
        assert state.tracers["clw"][0, k] < 5e-4 - 0.7 * grown[-1]
    assert grown == pytest.approx([3e-5, 3e-5], rel=0.2)
