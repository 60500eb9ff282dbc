"""Water and energy of the surface, under seeded wild weather."""

import numpy as np
import pytest

from ccam.atmosphere.land import SOIL_THICKNESS, Land, LandState
from ccam.physics.climate.moisture import FREEZING, FUSION, STEFAN_BOLTZMANN, VAPORISATION
from ccam.physics.surface.layout import SEA_ICE
from ccam.physics.surface.scheme import Ground, SurfaceExchange
from ccam.physics.surface.soil import FULL, HEAT_CAPACITY
from tests.columns import Schemes, wild_state


def wild_land(state, random):
    count = state.columns.size
    cover = random.random((count, 16)) ** 30
    air = state.temperature[:, -1:].astype(float)
    start = LandState(
        np.array([0.0, 0.3, 2.0]),
        air + random.uniform(-10, 10, (count, 3)),
        random.uniform(-1.5, 3, (count, 3)),
        (random.random(count) < 0.5) * 10 ** random.uniform(-2, 3.5, count),
    )
    albedo, sand, clay = random.uniform((0.08, 5, 3), (0.45, 92, 60), (count, 3)).T
    return Land(
        cover / cover.sum(axis=1, keepdims=True),
        albedo,
        sand,
        np.minimum(clay, 100 - sand),
        random.random((count, 12)),
        np.full((count, 12), np.nan),
        start,
    )


def wild_run(seed, step):
    state, random = wild_state(seed, 400), np.random.default_rng(seed)
    land = wild_land(state, random)
    run = Schemes(state, SurfaceExchange, Ground, step=step, inputs={"land": land})
    exchange = run.processes[1]
    exchange.stores.is_lake[::3] = state.land_fraction[::3] < 1
    exchange.stores.lake_ice[::6] *= 5
    exchange.surface.sea_ice[::3] = 0
    exchange.apply(state, run.clock)
    return run, random


def stored(run):
    surface, stores = run.processes[1].surface, run.processes[1].stores
    land = run.state.land_fraction
    water = stores.soil_water.sum(1) + stores.snow_mass.sum(1) + stores.leaf_water
    soil = HEAT_CAPACITY * SOIL_THICKNESS * (stores.soil_temperature - FREEZING)
    heat = (soil - FUSION * stores.soil_ice).sum(1) + stores.snow_enthalpy.sum(1)
    ice = (surface.sea_ice["capacity"] * (stores.sea_ice_temperature - FREEZING)).sum(1)
    lake = 4.19e7 * (stores.lake_temperature - FREEZING) - 917 * FUSION * stores.lake_ice
    ice *= surface.tiles["fraction"][:, SEA_ICE]
    return land * water, land * heat + ice + (1 - land) * lake


def wild_step(run, random):
    """The air answers the fluxes as a mixed layer 300 m deep would, or for a spell not at all."""
    f, count, seconds = run.fields, run.state.columns.size, run.clock.step

    def sometimes(most):
        return most * random.random(count) ** 3 * (random.random(count) < 0.5)

    f["cos_zenith"][:] = sometimes(1.0) ** 0.3
    f["rsds"][:] = 1100 * f["cos_zenith"]
    f["rsdsdir"][:] = f["rsds"] * random.random(count)
    f["rsus"][:] = f["rsds"] * (f["albedo_visible"] + f["albedo_infrared"]) / 2
    black = STEFAN_BOLTZMANN * run.state.temperature[:, -1] ** 4
    f["rlds"][:] = random.uniform(0.6, 1, count) * black
    f["pr"][:] = sometimes(0.02) * (np.arange(count) % 3 > 0)
    f["prsn"][:], f["prc"][:] = f["pr"] * np.clip(random.uniform(-3, 2, (2, count)), 0, 1)
    run.clock.tick()
    run.processes[1].apply(run.state, run.clock)
    response = seconds / 300.0 * (random.random(count) < 0.7)
    matrix = np.array(
        [[f[f"{flux}_flux_by_{by}"] for by in ("energy", "water")] for flux in ("heat", "vapour")]
    ).transpose(2, 0, 1)
    unchanged = np.stack([f["heat_flux"], f["vapour_flux"]], axis=1)[..., None]
    fluxes = np.linalg.solve(np.eye(2) - response[:, None, None] * matrix, unchanged)[..., 0].T
    f["hfss"][:], f["evspsbl"][:] = fluxes
    f["energy_change"][:], f["water_change"][:] = response * fluxes
    run.processes[2].apply(run.state, run.clock)


@pytest.mark.parametrize(("seed", "step"), [(18, 3600), (1, 1200), (2, 120)])
def test_water_and_energy_are_kept_and_nothing_leaves_its_range(seed, step):
    run, random = wild_run(seed, step)
    f, stores, sites = run.fields, run.processes[1].stores, run.processes[1].surface.sites
    for _ in range(100):
        water, heat = stored(run)
        wild_step(run, random)
        new_water, new_heat = stored(run)
        gain = f["pr"] - f["evspsbl"] - f["mrro"] - f["water_to_sea"]
        np.testing.assert_allclose(new_water - water, step * gain, rtol=0, atol=1e-10)
        gain = f["rsds"] - f["rsus"] + f["rlds"] - f["rlus"] - f["hfss"] - f["heat_to_sea"]
        gain -= VAPORISATION * f["evspsbl"] + FUSION * f["prsn"]
        np.testing.assert_allclose((new_heat - heat) / step, gain, rtol=0, atol=1e-7)

        assert not (stores.lake_ice * (stores.lake_temperature - FREEZING)).any()
        assert all(np.isfinite(values).all() for values in (*f.values(), *stores))
        for amount in (stores.soil_ice, stores.snow_mass, stores.leaf_water, f["huss"]):
            assert amount.min() >= 0.0
        assert f["mrro"].min() > -1e-12
        assert (stores.soil_ice <= stores.soil_water).all()
        assert (stores.soil_water <= sites["porosity"][:, None] * FULL + 1e-9).all()
        for values in (stores.skin_temperature, stores.soil_temperature, f["tas"]):
            assert 170.0 < values.min() < values.max() < 375.0
        assert stores.soil_temperature.max() < 340.0
        assert max(f["heat_flux_by_energy"].max(), f["vapour_flux_by_water"].max()) <= 0.0
        assert 0.0 < f["albedo_visible_direct"].min() < f["albedo_visible"].max() < 1.0


def test_a_resumed_surface_keeps_its_bits():
    (run, random), (resumed, _) = wild_run(3, 1800), wild_run(3, 1800)
    for _ in range(30):
        wild_step(run, random)
    resumed.clock.elapsed = run.clock.elapsed
    for old, new in (
        (run.fields, resumed.fields),
        (run.processes[1].carried, resumed.processes[1].carried),
    ):
        for name, values in old.items():
            new[name][:] = values
    for each in (run, resumed):
        random = np.random.default_rng(9)
        for _ in range(5):
            wild_step(each, random)
    np.testing.assert_equal(resumed.fields, run.fields)
    np.testing.assert_equal(resumed.processes[1].carried, run.processes[1].carried)
