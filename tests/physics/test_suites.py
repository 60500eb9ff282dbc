import cftime
import numba
import numpy as np
import pytest
from support import finished, mass, simulation

from ccam.atmosphere.thermodynamics import saturation
from ccam.atmosphere.variables import evaluate
from ccam.constants import CP_DRY, DAY, GRAVITY, LATENT_HEAT, P0
from ccam.grid import sphere
from ccam.physics.air import air_of
from ccam.physics.compact.convection import convect
from ccam.physics.compact.radiation import STEFAN_BOLTZMANN, Radiation, radiate
from ccam.physics.condensation import condense
from ccam.physics.mixing import eliminate, factorise, substitute
from ccam.physics.sun import Sun

REAL = {"grid__n": 12, "levels__count": 18, "physics__suite": "regional"}


def enthalpy(air):
    return ((CP_DRY * air.temperature + LATENT_HEAT * air.humidity) * air.thickness).sum(
        axis=1
    ) / GRAVITY


def water(air):
    return (air.humidity * air.thickness).sum(axis=1) / GRAVITY


def test_saturation_has_its_published_value():
    assert numba.njit(lambda: saturation(300.0, 1e5))()[0] == pytest.approx(0.02239432, rel=1e-4)


def test_jablonowski_williamson_has_its_published_values():
    state = simulation(
        initial__case="baroclinic-steady", grid__n=9, levels__family="uniform", levels__count=5
    ).state
    pole, equator = np.argmax(state.columns.lat), np.argmin(abs(state.columns.lat))
    assert GRAVITY * state.surface_height[[equator, pole]] == pytest.approx(
        [1106.224, -3093.501], abs=0.02
    )
    assert state.temperature[[equator, pole], 2] == pytest.approx([267.5967, 239.4105], abs=1e-3)


def test_the_cyclone_has_its_published_strength():
    state = simulation(
        initial__case="tropical-cyclone",
        grid__n=25,
        grid__lon=180,
        grid__lat=10,
        grid__stretch=12,
        levels__count=40,
    ).state
    speed = np.hypot(state.u, state.v)[:, -1]
    radius = 6371 * sphere.angle_between(
        state.columns.position[speed.argmax()], sphere.to_vector(180, 10)
    )
    assert (speed.max(), radius) == (pytest.approx(20.0, abs=0.1), pytest.approx(250, abs=25))
    assert state.surface_pressure.min() == pytest.approx(101_500 - 1115)


def test_held_suarez_forcing_has_its_published_rates():
    run = simulation(
        initial__case="held-suarez",
        grid__n=9,
        grid__lat=45,
        levels__family="uniform",
        levels__count=5,
    )
    state, column = run.state, (9 + 4) * 9 + 4
    state.temperature[:], state.u[:] = 250.0, 10.0
    run.processes[0].apply(state, run.clock)
    per_day = DAY / run.clock.step
    assert (state.temperature[column, 2] - 250) * per_day == pytest.approx(
        (236.6386 - 250) / 40, rel=1e-4
    )
    assert (state.u[column] - 10) * per_day == pytest.approx(
        [0, 0, 0, 0, -10 * 0.2 / 0.3], abs=1e-9
    )


def test_mixing_solves_its_equations():
    random = np.random.default_rng(0)
    link = np.r_[0, random.uniform(0, 50, 6), 0]
    thickness = random.uniform(1, 2, 7)
    old = random.random(7)
    new, gain = old.copy(), np.empty(7)
    factorise.py_func(link, thickness, gain)
    eliminate.py_func(link, thickness, gain, new)
    substitute.py_func(link, gain, 0.3, new)
    assert thickness * (new - old) == pytest.approx(
        np.diff(np.r_[0, link[1:-1] * np.diff(new), 0.3])
    )


@pytest.mark.parametrize(
    "scheme", [convect, lambda air, seconds, rain: condense(air, seconds, 0.3, rain)]
)
def test_rain_schemes_keep_energy_and_account_for_water(scheme):
    air = air_of(simulation(**REAL).state)
    air.humidity[:] *= 1.2
    energy, held, rain = enthalpy(air), water(air), np.zeros(len(air.water))
    scheme(air, 1800.0, rain)
    assert enthalpy(air) == pytest.approx(energy, rel=1e-13)
    assert held - water(air) == pytest.approx(1800 * rain, abs=1e-11)
    assert (rain.min(), air.humidity.min() >= 0) == (0, True)
    assert (rain > 0).mean() > 0.05


def test_dry_air_does_not_convect():
    air = air_of(simulation(**REAL).state)
    air.humidity[:] = 0
    before, rain = air.temperature.copy(), np.ones(len(air.water))
    convect(air, 1800.0, rain)
    assert np.array_equal(air.temperature, before)
    assert not rain.any()


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_the_sun_follows_the_day_and_the_year(calendar):
    columns = simulation(grid__n=24).state.columns
    june, december = (
        Sun(cftime.datetime(2001, month, 21, 12, calendar=calendar)) for month in (6, 12)
    )
    assert np.degrees([june.declination, december.declination]) == pytest.approx(
        [23.44, -23.44], abs=0.03
    )
    assert (june.irradiance, december.irradiance) == pytest.approx((1317, 1406), abs=2)
    assert june.cos_zenith(sphere.to_vector(0, 23.44)) > 0.9999
    assert columns.mean(june.cos_zenith(columns.position)) == pytest.approx(0.25, abs=1e-3)
    assert columns.mean(june.daily_mean(columns.position)) == pytest.approx(
        june.irradiance / 4, rel=1e-3
    )


def test_longwave_heating_is_the_divergence_of_its_fluxes():
    state = simulation(
        **REAL | {"levels__family": "uniform", "levels__count": 4}
    ).state  # no stratosphere
    air, light = air_of(state), Radiation(*np.zeros((len(Radiation._fields), state.columns.size)))
    light.surface_temperature[:] = air.temperature[:, -1] + 8
    low, energy = air.pressure[:, 0] > 1e4, enthalpy(air)
    radiate(air, light, 1361.0, 600.0)
    net = STEFAN_BOLTZMANN * light.surface_temperature**4 - light.longwave_down - light.outgoing
    assert ((enthalpy(air) - energy) / 600)[low] == pytest.approx(net[low], abs=1e-6)


@pytest.mark.parametrize(
    "setup",
    [
        REAL,
        {"initial__case": "moist-held-suarez", "levels__count": 12},
        {"initial__case": "tropical-cyclone", "levels__count": 12},
    ],
)
def test_water_budget_closes_and_dry_mass_is_kept(setup):
    run = simulation(**setup, time__duration="1d", tracers__smoke="{ radius_km = 5000 }")
    state, columns = run.state, run.state.columns
    held = columns.mean(evaluate("prw", state))
    dry = mass(state, 1 - state.tracers["hus"])
    smoke = mass(state, state.tracers["smoke"])
    gained = 0.0
    for _ in run.steps():
        if run.clock.elapsed:
            gained += run.clock.step * columns.mean(
                state.diagnostics["evspsbl"] - state.diagnostics["pr"]
            )
    assert abs(gained) > 0.01
    assert columns.mean(evaluate("prw", state)) - held == pytest.approx(gained, abs=1e-10)
    assert mass(state, 1 - state.tracers["hus"]) == pytest.approx(dry, rel=1e-13)
    assert mass(state, state.tracers["smoke"]) == pytest.approx(smoke, rel=1e-13)
    assert state.tracers["hus"].min() >= 0


def test_simple_physics_matches_its_formulas_at_the_surface():
    run = simulation(initial__case="held-suarez", physics__suite="simple", levels__count=18)
    state = run.state
    state.u[:], state.temperature[:] = 10.0, 290.0
    height = 287 * 290 / (2 * GRAVITY) * np.log(1 / state.levels.b_half[-2])
    thickness = state.thickness()
    run.processes[0].apply(state, run.clock)
    slowing, exchange = (rate * 10 * 1800 / height for rate in (7e-4 + 6.5e-4, 0.0011))
    lost = ((10 - state.u) * thickness).sum(axis=1)
    assert lost == pytest.approx(10 * slowing / (1 + slowing) * thickness[:, -1])
    saturated = saturation.py_func(302.15, P0)[0]
    expected = exchange / (1 + exchange) * saturated * thickness[:, -1] / (GRAVITY * 1800)
    assert state.diagnostics["evspsbl"] == pytest.approx(expected)


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_regional_weather_is_earthlike(precision):
    run = simulation(**REAL, time__duration="3d", precision=precision)
    state, columns = run.state, run.state.columns
    records = [
        {name: evaluate(name, state).copy() for name in state.diagnostics} for _ in run.steps()
    ][-48:]
    day = {name: np.array([record[name] for record in records]) for name in state.diagnostics}
    means = {name: columns.mean(values.mean(axis=0)) for name, values in day.items()}
    assert 1.5 < means["pr"] * DAY < 4
    assert 220 < means["rlut"] < 255
    assert 170 < means["rsds"] < 215
    assert 283 < means["tas"] < 289
    swing = np.ptp(day["tas"], axis=0)
    tropics = abs(columns.lat) < 30
    assert np.median(swing[tropics & (state.land_fraction > 0.95)]) > 6
    assert np.median(swing[tropics & (state.land_fraction < 0.01)]) < 1
    assert np.all(
        np.hypot(day["uas"][-1], day["vas"][-1]) <= np.hypot(state.u, state.v)[:, -1] + 1e-5
    )


def test_the_sea_comes_from_a_setting():
    state = finished(**REAL, physics__sea__temperature=290)
    assert np.all(state.diagnostics["ts"][state.land_fraction == 0] == pytest.approx(290))


def test_screen_humidity_and_wind_speed_match_the_tables():
    state = simulation(physics__suite="regional").state
    # Saturation is 23.39 hPa at 20 °C, and half of that under 1000 hPa is 7.307 g/kg.
    state.surface_pressure[:] = 1e5
    for name, value in {"tas": 293.15, "huss": 7.307e-3, "uas": -3.0, "vas": 4.0}.items():
        state.diagnostics[name][:] = value
    assert evaluate("hurs", state) == pytest.approx(50.0, abs=0.1)
    assert evaluate("sfcWind", state) == pytest.approx(5.0)


def test_longwave_at_the_ground_lies_between_a_dry_clear_skys_and_a_black_bodys():
    state = finished(physics__suite="regional", levels__count=18)
    black = STEFAN_BOLTZMANN * evaluate("tas", state) ** 4
    assert 0.7 < state.columns.mean(evaluate("rlds", state)) / state.columns.mean(black) < 1.0


@pytest.mark.parametrize(("humidity", "cover"), [(0.0, 0.0), (0.05, 100.0)])
def test_dry_air_is_clear_and_saturated_air_is_overcast(humidity, cover):
    state = simulation(physics__suite="regional").state
    state.tracers["hus"] = humidity
    radiation = Radiation(*np.zeros((len(Radiation._fields), state.columns.size)))
    radiate(air_of(state), radiation, 1361.0, 0.0)
    assert radiation.cloud_percent == pytest.approx(cover)
