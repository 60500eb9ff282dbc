"""Seeded columns of wild weather, on which schemes of the climate suite can run without a core."""

import cftime
import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.sources import Sea, Sources
from ccam.atmosphere.state import State
from ccam.atmosphere.thermodynamics import reported_saturation, standard_temperature
from ccam.config.levels import LevelSettings
from ccam.constants import CP_DRY
from ccam.driver.column.sites import columns_at
from ccam.driver.inputs import bundled_table
from ccam.io.level_sets import build_levels
from ccam.physics.climate.air import WATER
from ccam.physics.climate.budget import Preparation
from ccam.physics.climate.moisture import FUSION, VAPORISATION


def wild_state(seed=0, count=200, precision="float64"):
    """From polar to tropical, calm to stormy, and parched to supersaturated, with a tracer."""
    random = np.random.default_rng(seed)

    def each(low, high):
        return random.uniform(low, high, (count, 1))

    columns = columns_at(each(0, 360)[:, 0], each(-89, 89)[:, 0], 10 ** each(4, 5.5)[:, 0])
    levels = build_levels(LevelSettings(family="climate"))
    state = State.at_rest(columns, levels, precision, (*WATER, "dust"))
    state.land_fraction[:] = np.clip(each(-1, 2)[:, 0], 0, 1)
    state.surface_height[:] = state.land_fraction * 5000 * each(0, 1)[:, 0] ** 3
    state.surface_pressure[:] = each(96e3, 104e3)[:, 0] * np.exp(-state.surface_height / 8000)
    pressure, shape = state.pressure(), state.u.shape
    sigma = pressure / state.surface_pressure[:, None]
    noise = each(0, 3) * random.normal(size=shape)
    state.temperature[:] = standard_temperature(pressure) + each(-45, 22) * sigma + noise
    for wind in (state.u, state.v):
        wind[:] = each(-1, 1) ** 3 * (60 - 35 * sigma + 5 * random.normal(size=shape))
    relative = np.clip(each(-0.1, 1.1) + random.uniform(-0.2, 0.2, shape), 0, None)
    saturated = reported_saturation(state.temperature, pressure)
    state.tracers["hus"] = np.where(pressure > 1e4, relative * saturated, 3e-6)
    for name in ("clw", "cli"):
        is_cloudy = (random.random(shape) < each(-0.2, 0.5)) & (pressure > 1e4)
        state.tracers[name] = is_cloudy * 10 ** random.uniform(-8, -2.7, shape)
    state.tracers["dust"] = random.random(shape) * (random.random(shape) < 0.5)
    return state


class SteadySea:
    """Within a few kelvin of the air, and frozen where that is cold."""

    def __init__(self, state):
        air = state.temperature[:, -1] + 4.0 * np.sin(np.arange(state.columns.size))
        self._sea = Sea(np.clip(air, 271.35, 306.0), np.clip((271.0 - air) / 10.0, 0.0, 1.0))

    def at(self, date):
        return self._sea


class Schemes:
    """`Preparation`, and then these. Bundled tables are opened; give any other `inputs`."""

    def __init__(self, state, *kinds, step=1800, inputs=None, **sections):
        kinds = (Preparation, *kinds)
        tables = {name for kind in kinds for name in kind.inputs if name.endswith(".nc")}
        inputs = {name: bundled_table(name) for name in tables} | (inputs or {})
        sources = Sources(None, SteadySea(state), inputs=inputs)
        self.state, self.fields = state, state.diagnostics
        self.clock = Clock(cftime.datetime(2000, 7, 1, calendar="standard"), step, 10**9)
        for kind in kinds:
            kind.declare(state)
        self.processes = []
        for kind in kinds:
            settings = kind.section and kind.section[1](**sections.get(kind.section[0], {}))
            self.processes.append(kind(settings, state, self.clock, sources))
        self.air = self.processes[0].air

    def step(self):
        self.clock.tick()
        for process in self.processes:
            process.apply(self.state, self.clock)


def column_mass(state, values):
    return (values * state.thickness()).sum(axis=1) / state.planet.gravity


def column_water(state):
    return column_mass(state, sum(state.tracers[name].astype(float) for name in WATER))


def column_energy(state):
    """What every scheme keeps, but for its fluxes at the top and the ground. In J/m²."""
    latent = VAPORISATION * state.tracers["hus"] - FUSION * state.tracers["cli"]
    kinetic = 0.5 * (state.u**2 + state.v**2)
    return column_mass(state, CP_DRY * state.temperature.astype(float) + latent + kinetic)
