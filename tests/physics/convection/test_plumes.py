"""The plume against parcel theory, and what convection does to a tropical column."""

import numpy as np
import pytest
from scipy.optimize import brentq

from ccam.kernels.blocks import new_profiles, write
from ccam.kernels.compiler import kernel
from ccam.kernels.masks import least
from ccam.physics.cloud.scheme import CloudCover, Microphysics
from ccam.physics.convection.column import Column, Extent, Place, Plume, read_column
from ccam.physics.convection.scheme import Convection
from ccam.physics.convection.settings import Constants, ConvectionSettings
from ccam.physics.convection.updraught import FIRST_KINETIC, lift
from tests.columns import Schemes, column_mass
from tests.physics.soundings import saturated, still_air, tropical

CP, LATENT = 1004.5, 2.5e6


@kernel
def lift_first_column(air, is_deep, constants, profiles, extent):
    count = air.u.shape[1] + 1
    column, plume = new_profiles(Column, count, air.u), new_profiles(Plume, count, air.u)
    read_column(air, 0, column)
    zero = 0.0 * column.height[0]
    place, origin = Place(zero, zero + 1.0, zero + 1.0, air.gravity, count - 2), zero + (count - 2)
    found = lift(column, place, plume, origin, zero == 0.0, zero + 30.0, is_deep, constants)
    for n in range(len(plume)):
        write(plume[n], profiles[n], 0)
    for n in range(len(found)):
        extent[n] = least(found[n])


def lifted(state, is_deep, **changes):
    air = Schemes(state).air
    profiles = np.zeros((len(Plume._fields), *air.interface_height.shape))
    constants, extent = Constants(**ConvectionSettings().model_dump() | changes), np.zeros(6)
    lift_first_column(air, is_deep, constants, profiles, extent)
    column = air._make(each[0] if np.ndim(each) == 2 else each for each in air)
    return column, Plume(*profiles[:, 0]), Extent(*extent[:4].astype(int), *extent[4:])


def test_an_undiluted_plume_follows_the_reversible_adiabat():
    column, plume, extent = lifted(tropical(), True, deep_entrainment=0.0, rain_rate=0.0)
    water = plume.vapour[extent.source]
    moist = plume.energy[extent.source] + LATENT * water
    warm = [k for k in range(extent.top, extent.base + 1) if column.temperature[k] > 268]
    assert len(warm) > 5
    for k in warm:
        potential, pressure = column.gravity * column.height[k], column.pressure[k]

        def imbalance(t, potential=potential, pressure=pressure):
            return CP * t + potential + LATENT * saturated(t, pressure) - moist

        exact = brentq(imbalance, 200, 320)
        assert (plume.energy[k] - potential) / CP == pytest.approx(exact, abs=0.03)
        assert plume.liquid[k] == pytest.approx(water - saturated(exact, pressure), abs=2e-5)
    rising = slice(warm[0], extent.source)
    work = (plume.buoyancy[:-1] * -np.diff(column.interface_height))[rising].sum()
    assert plume.kinetic[warm[0]] == pytest.approx(FIRST_KINETIC + work / 3)


def test_entrainment_dilutes_as_its_equation_says():
    """In water that falls linearly with height, the excess obeys de/dz = slope - e c/z."""
    state = tropical()
    height = Schemes(state).air.height
    slope, c = 4e-6, 1.2
    state.tracers["hus"] = np.clip(0.0178 - slope * (height - 500).clip(0), 0, None)
    column, plume, extent = lifted(state, False, shallow_entrainment=c, rain_rate=0.0)
    layers = np.arange(extent.top, extent.base)
    layers = layers[column.humidity[layers] > 0]
    excess, z = (plume.vapour + plume.liquid)[layers] - column.humidity[layers], height[0, layers]
    exact = slope * z / (1 + c) + (excess[-1] - slope * z[-1] / (1 + c)) * (z / z[-1]) ** -c
    assert len(layers) > 3
    np.testing.assert_allclose(excess, exact, rtol=0.03)


def test_dry_air_lowers_the_cloud_top():
    moist, dry = (lifted(tropical(humidity=each), True)[2] for each in (0.9, 0.3))
    assert moist.depth > 6e4
    assert dry.depth < 0.5 * moist.depth


def test_stable_air_is_left_alone():
    state = still_air(270.0)
    state.tracers["hus"] = np.minimum(0.9 * saturated(270.0, state.pressure()), 3e-3)
    run = Schemes(state, Convection)
    run.step()
    assert (state.temperature == 270.0).all()
    assert not run.fields["convective_mass_flux"].any()


def test_deep_convection_weakens_as_cells_shrink():
    run = Schemes(tropical(widths=(3e3, 1e4, 3e4, 1e5)), Convection, step=300)
    run.step()
    rain = run.fields["prc"]
    assert (np.diff(rain) > 0).all()
    assert rain[0] < 0.15 * rain[-1]


def test_heating_by_the_ground_delays_rain_over_land():
    state = tropical(widths=(1e5, 1e5, 1e5))
    state.land_fraction[:] = 1.0
    settings = {"heating_delay": 1, "deep_entrainment": 0.0012}  # Bechtold's, without our additions
    settings |= dict.fromkeys(("land_excess", "cold_pools", "rain_exposure"), 0)
    run = Schemes(state, Convection, step=3600, convection=settings)
    sounding = state.temperature.copy(), state.tracers.stack.copy()
    run.fields["previous_temperature"][:] = state.temperature - [[1.0], [0.0], [-1.0]]  # in an hour
    run.fields["previous_water"][:] = state.tracers["hus"]
    for _ in range(6):
        state.temperature[:], state.tracers.stack[:] = sounding
        run.step()
    morning, afternoon, evening = run.fields["prc"]
    assert 0 < morning < afternoon < evening
    assert morning < 0.5 * evening


def test_showers_help_the_next_ones_through_dry_air():
    run = Schemes(tropical(humidity=0.55, widths=(1e5, 1e5)), Convection, step=600)
    convection = run.processes[-1]
    convection.carried["organisation"][:] = 0.0, 1.0
    run.step()
    first, following = run.fields["convective_mass_flux"]
    assert np.flatnonzero(following)[0] < np.flatnonzero(first)[0]  # it reaches higher


@pytest.mark.parametrize("step", [300, 1800])
def test_cold_pools_fade_in_three_hours_without_rain(step):
    run = Schemes(still_air(280.0), Convection, step=step)
    organisation = run.processes[-1].carried["organisation"]
    organisation[:] = 1.0
    for _ in range(3 * 3600 // step):
        run.step()
    assert not run.fields["prc"].any()
    assert organisation == pytest.approx(np.exp(-1), rel=0.1)


def test_rain_that_falls_beside_its_cloud_moistens_the_air_there():
    runs = [
        Schemes(tropical(humidity=0.6), Convection, convection={"rain_exposure": share})
        for share in (0.0, 0.5)
    ]
    for run in runs:
        run.step()
    sheltered, exposed = runs
    beside = abs(exposed.state.pressure() - 6.5e4) < 1e4
    assert (exposed.air.humidity[beside] > sheltered.air.humidity[beside]).all()
    assert 0 < exposed.fields["prc"][0] < sheltered.fields["prc"][0]


def test_a_storm_lifts_tracers_and_momentum_and_cools_the_ground():
    state = tropical()
    low, high = state.pressure()[0] > 9.5e4, state.pressure()[0] < 4e4
    state.tracers["dust"][0, low], state.u[:] = 1.0, 20 * (1 - state.pressure() / 1e5)
    before = state.temperature.copy(), state.u.copy()
    run = Schemes(state, Convection)
    run.step()
    warming, quickening = (state.temperature - before[0])[0], (state.u - before[1])[0]
    assert column_mass(state, state.tracers["dust"] * high) > 1.0
    assert state.tracers["dust"].max() <= 1.0 + 1e-12
    assert state.tracers["cli"][0, high].max() > 0
    assert warming[-1] < 0 < warming[high].max()
    assert quickening[high].sum() < 0 < quickening[low].sum()


def equilibrium_rain(step):
    """Cool the troposphere by 2 K a day, over a sea that warms and moistens a mixed layer."""
    state = tropical()
    run, rain = Schemes(state, CloudCover, Convection, Microphysics, step=step), []
    air, pressure = run.air, state.pressure()[0]
    mixed = pressure > 9.4e4
    weights, potential = air.thickness[0, mixed], air.gravity / CP * air.height[0, mixed]
    renewed = 0.012 * step / (weights.sum() / air.gravity)
    run.fields["zmla"][:], run.fields["hfss"][:], run.fields["evspsbl"][:] = 500.0, 15.0, 6e-5
    for _ in range(16 * 86400 // step):
        run.fields["previous_temperature"][:] = state.temperature - LATENT / CP * air.liquid
        run.fields["previous_water"][:] = air.humidity + air.liquid
        state.temperature[0, pressure > 1.5e4] -= 2.0 * step / 86400
        for values, sea, offset in ((air.temperature, 302.0, potential), (air.humidity, 0.024, 0)):
            mean = np.average(values[0, mixed] + offset, weights=weights)
            values[0, mixed] = mean + renewed * (sea - mean) - offset
        run.step()
        rain.append(86400 * run.fields["pr"][0])
    return np.array(rain[len(rain) // 2 :])


def test_forced_convection_rains_smoothly_and_alike_at_any_step():
    short, long = equilibrium_rain(600), equilibrium_rain(3600)
    assert long.mean() == pytest.approx(short.mean(), rel=0.1)
    for rain in (short, long):
        assert rain.mean() == pytest.approx(2.0 * CP * 8.5e4 / 9.8 / LATENT, rel=0.25)
        assert abs(np.diff(rain, 2)).mean() / 4 < 0.05 * rain.mean()
