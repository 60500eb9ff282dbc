"""The surface against analytic solutions, and against three observed sites."""

import numpy as np
import pytest
from scipy.integrate import quad

from ccam.atmosphere.land import SOIL_THICKNESS
from ccam.physics.climate.moisture import SUBLIMATION
from ccam.physics.surface import conduction, layout
from ccam.physics.surface.conduction import Substrate
from ccam.physics.surface.similarity import Weather, transfer
from tests.physics.surface.test_surface_budgets import wild_run
from validation.surface import monthly_latent_heat, simulate, snow_scores, tower_scores


def stable_gradient(zeta, of_heat):
    """Beljaars and Holtslag's phi, of which the model holds the integral."""
    growth = np.sqrt(1 + 2 * zeta / 3) if of_heat else 1.0
    return 1 + zeta * (growth + 2 / 3 * np.exp(-0.35 * zeta) * (6 - 0.35 * zeta))


@pytest.mark.parametrize("length", [-5.0, -200.0, 1e9, 100.0, 10.0])
def test_transfer_is_the_integral_of_the_flux_profile_laws(length):
    def integral(roughness, of_heat):
        def gradient(log_height):
            zeta = np.exp(log_height) / length
            if zeta > 0:
                return stable_gradient(zeta, of_heat)
            return (1 - 16 * zeta) ** (-0.5 if of_heat else -0.25)

        return quad(gradient, np.log(roughness), np.log(20 + roughness))[0]

    momentum, heat, speed = integral(0.1, False), integral(0.01, True), 3.0
    buoyancy = -(speed**2) * heat / (length * momentum**2)
    air = Weather(20.0, np.sqrt(speed**2 - 0.25), 280.0, 0.0, 1.0, 1e5, 0.0, 9.8, 0.0, 0.0)
    found = transfer(air, buoyancy, 0.1, 0.01)
    assert found.momentum == pytest.approx(0.16 * speed / momentum**2, rel=0.05)
    assert found.heat == pytest.approx(0.16 * speed / (momentum * heat), rel=0.05)


def test_sea_ice_conducts_through_its_snow_and_ice_in_series():
    run, _ = wild_run(0, 86400)
    exchange, ground = run.processes[1:]
    f = run.fields
    f["rlds"][:] = 160.0
    for _ in range(200):
        exchange.apply(run.state, run.clock)
        f["hfss"][:], f["evspsbl"][:] = f["heat_flux"], f["vapour_flux"]
        ground.apply(run.state, run.clock)
    frozen = (run.state.land_fraction == 0) & (f["siconc"] == 100) & (run.state.columns.lat > 0)
    frozen &= exchange.stores.is_lake == 0
    assert frozen.sum() > 3
    ice = exchange.surface.tiles[:, layout.SEA_ICE]
    np.testing.assert_allclose(ice["fraction"][frozen], 0.98)
    conducted = 1.5 * (271.35 - ice["skin"]) / (1.8 / 2.03 + 0.18 / 0.31)
    lost = ice["emission"] - 0.98 * 160.0 + ice["heat"] + SUBLIMATION * ice["vapour"]
    np.testing.assert_allclose(lost[frozen], conducted[frozen], rtol=1e-3)


def test_lake_ice_grows_by_stefans_law():
    """The square of its thickness grows with the frost at its top. A gale holds that steady."""
    run, _ = wild_run(0, 21600)
    exchange, ground = run.processes[1:]
    f, stores = run.fields, exchange.stores
    run.air.temperature[:], run.air.humidity[:], run.air.u[:], f["rlds"][:] = 253, 7e-4, 40, 230
    stores.lake_temperature[:], stores.lake_ice[:], frost = 273.15, 0.2, 0.0
    for _ in range(400):
        exchange.apply(run.state, run.clock)
        f["hfss"][:], f["evspsbl"][:] = f["heat_flux"], f["vapour_flux"]
        ground.apply(run.state, run.clock)
        frost += 21600 * (273.15 - stores.skin_temperature[:, layout.SEA_ICE])
    lakes = (stores.is_lake > 0) & (run.state.surface_height < 500)
    expected = np.sqrt(0.2**2 + 2 * frost[lakes] / (917 * 3.337e5 * (1 / 2.03 + 0.1 / 0.31)))
    assert lakes.sum() > 20
    np.testing.assert_allclose(stores.lake_ice[lakes], expected, rtol=0.1)
    assert (f["siconc"][lakes] == 100).all()


def test_the_daily_wave_in_the_soil_is_damped_as_in_theory():
    """Under a flux F cos(wt), a uniform soil's surface swings by F / sqrt(k C w)."""
    eliminate, flux_below = (
        getattr(f, "py_func", f) for f in (conduction.eliminate, conduction.flux_below)
    )
    layers = np.zeros(layout.SOIL_LAYERS, layout.LAYER)
    layers["capacity"], layers["resistance"] = 2e6 * SOIL_THICKNESS, 0.5 * SOIL_THICKNESS / 1.2
    seconds, frequency, surface = 900.0, 2 * np.pi / 86400, []
    for step in range(5 * 96):
        flux = 100.0 * np.cos(frequency * seconds * step)
        top = eliminate(layers, Substrate(0.0, np.inf), seconds)
        surface.append(top.temperature + top.resistance * flux)
        for layer in layers:
            below = flux_below(layer, flux, np.inf)
            layer.temperature += seconds * (flux - below) / layer.capacity
            flux = below
    assert np.ptp(surface[-96:]) / 2 == pytest.approx(100 / np.sqrt(2.4e6 * frequency), rel=0.1)


def test_snow_at_col_de_porte(data):
    scores = snow_scores(*simulate("col_de_porte", data / "physics/land"))
    assert scores["depth"] < 0.2
    assert scores["amount"] < 70.0
    assert scores["skin"] < 2.5
    assert abs(scores["days late"]) <= 12


def test_fluxes_over_crops_at_bondville(data):
    scores = tower_scores(*simulate("bondville", data / "physics/land"))
    assert scores["sensible"] < 50.0
    assert scores["latent"] < 55.0
    assert scores["skin"] < 2.5
    assert max(abs(scores["sensible bias"]), abs(scores["latent bias"])) < 15.0


def test_fluxes_over_desert_shrubs_at_walnut_gulch(data):
    model, seen = simulate("walnut_gulch", data / "physics/land")
    scores, monthly = tower_scores(model, seen), monthly_latent_heat(model)
    assert scores["sensible"] < 65.0
    assert scores["latent"] < 40.0
    assert monthly[1:3].min() > 40.0  # August and September
    assert monthly[4:7].max() < 25.0  # November to January
