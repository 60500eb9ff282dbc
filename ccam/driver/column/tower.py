"""Driving the land surface alone with the weather that was measured above it."""

import dataclasses
import math
from pathlib import Path

import numpy as np

from ccam.atmosphere.land import Land
from ccam.atmosphere.sources import FixedSea
from ccam.atmosphere.state import State
from ccam.atmosphere.thermodynamics import LAPSE_EXPONENT, SEA_FREEZING, standard_pressure
from ccam.config import Settings
from ccam.config.loading import validate
from ccam.constants import LAPSE_RATE, R_DRY
from ccam.driver.column.settings import COVER_NAMES, SiteSettings
from ccam.driver.column.sites import columns_at
from ccam.driver.column.stepping import build_processes, column_clock, open_sources, reported
from ccam.io.column.output import ColumnRecord
from ccam.io.column.site import SiteWeather
from ccam.io.level_sets import build_levels
from ccam.kernels.arrays import Array
from ccam.physics.climate.air import WATER, Air, air_of
from ccam.physics.climate.budget import Preparation
from ccam.physics.surface.scheme import Ground, SurfaceExchange

_SUITE = (Preparation, SurfaceExchange, Ground)
_WIDTH = 1e3
_ROUGHNESS = 0.03  # m, for bringing the wind to the thermometer's height
_FORCING = {"rsds": "SWdown", "rlds": "LWdown", "pr": "Precip", "prsn": "Snowf"}
_NOWHERE = {"lon": 0.0, "lat": 45.0, "cover": "grassland"}


def run_site(weather: SiteWeather, settings: Settings, notes: list[str]) -> ColumnRecord:
    """Return the last of the repeats."""
    site, records = _site(weather, dict(settings)["site"], notes), weather.records
    columns, levels = (
        columns_at(site.lon or 0.0, site.lat or 0.0, _WIDTH),
        build_levels(settings.levels),
    )
    state = State.at_rest(columns, levels, "float64", WATER)
    state.land_fraction[:], state.surface_height[:] = 1.0, site.altitude
    state.temperature[:], state.surface_pressure[:] = records["Tair"][0], records["Psurf"][0]
    length = weather.interval * len(records["Tair"])
    clock = column_clock(weather.start, length, settings, weather.interval)

    sources = open_sources(
        _SUITE, settings, state, clock, FixedSea(np.full(1, SEA_FREEZING)), notes
    )
    land = _land_at(site, weather, sources.inputs["land"], settings)
    sources = dataclasses.replace(sources, inputs={"land": land})
    _, exchange, ground = build_processes(_SUITE, settings, state, clock, sources)
    fields, air = state.diagnostics, sources.shared("air", lambda: air_of(state))
    given = _lowest_level(air, site, records)
    given += [(fields[name], records[source]) for name, source in _FORCING.items()]
    names = [*_FORCING, "rsus", "hfss", "evspsbl", *reported((Ground,), state)]
    record = ColumnRecord(state, clock, names)

    for repeat in range(1, site.repeats + 1):
        for step in range(clock.duration // clock.step):
            clock.elapsed = (step + 1) * clock.step
            for field, values in given:
                field[0] = values[step]
            albedo = 0.5 * (fields["albedo_visible"][0] + fields["albedo_infrared"][0])
            fields["rsus"][0] = albedo * fields["rsds"][0]
            exchange.apply(state, clock)
            # The measured air already holds its response to these fluxes.
            fields["hfss"][:], fields["evspsbl"][:] = fields["heat_flux"], fields["vapour_flux"]
            ground.apply(state, clock)
            if repeat == site.repeats:
                record.take()
    return record


def _site(weather: SiteWeather, given: SiteSettings, notes: list[str]) -> SiteSettings:
    """The settings come before the file, and the file before a guess."""
    known = weather.place | given.model_dump(exclude_unset=True)
    if not {"lon", "lat"} <= set(known):
        known = _NOWHERE | known
        notes.append(
            f"Warning: the file gives no place, so it is taken to be {known['cover']} at "
            f"{known['lat']:g}°N {known['lon']:g}°E. Set site.lat, site.lon and site.cover."
        )
    if "height" not in known:
        notes.append(f"The weather is taken to be that at site.height = {given.height:g} m.")
    ratio = weather.records["Psurf"].mean() / float(standard_pressure(np.zeros(())))
    known.setdefault("altitude", float(288.15 / LAPSE_RATE * (1.0 - ratio**LAPSE_EXPONENT)))
    return validate(SiteSettings, known, Path(), "the site")


def _land_at(site: SiteSettings, weather: SiteWeather, land: Land, settings: Settings) -> Land:
    if weather.growing_season is not None:
        land = land._replace(growing_season=weather.growing_season[None])
    if site.cover:
        land = land._replace(cover=np.array([[float(name == site.cover) for name in COVER_NAMES]]))
    if dict(settings.physics)["land"].earlier_run:
        return land
    return land._replace(start=land.start._replace(snow=np.zeros(1)))


def _lowest_level(
    air: Air, site: SiteSettings, records: dict[str, Array]
) -> list[tuple[Array, Array]]:
    """Move the level to the thermometer. Return each of its fields with the values to give it."""
    air.height[:, -1], mast = site.height, site.wind_height or site.height
    wind = records["Wind"] * math.log(site.height / _ROUGHNESS) / math.log(mast / _ROUGHNESS)
    return [
        (air.u[:, -1], wind),
        (air.temperature[:, -1], records["Tair"]),
        (air.humidity[:, -1], records["Qair"]),
        (air.density[:, -1], records["Psurf"] / (R_DRY * records["Tair"])),
        (air.interface_pressure[:, -1], records["Psurf"]),
        (air.surface_pressure, records["Psurf"]),
    ]
