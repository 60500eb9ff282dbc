"""Choosing where a run's sea comes from, and opening it."""

from collections.abc import Sequence
from typing import NamedTuple

import cftime
import numpy as np

from ccam import data
from ccam.atmosphere.clock import Clock
from ccam.atmosphere.sources import FixedSea, Sea, SeaSource
from ccam.atmosphere.state import State
from ccam.atmosphere.thermodynamics import SEA_FREEZING
from ccam.config import SeaSettings
from ccam.constants import DAY
from ccam.errors import InputError
from ccam.grid.latlon import LatLonGrid
from ccam.io.host.catalogue import Host, hosts_by_area
from ccam.io.host.series import to_stamp

_LONGEST_FIXED_SEA = 31 * DAY


def resolve_sea(sea: SeaSettings, clock: Clock, hosts: Sequence[Host]) -> SeaSettings:
    """Choose a source, unless the user has. `hosts` are those of the run, best first."""
    if sea.source or sea.temperature:
        return sea
    host = next((host for host in hosts if _lasts(host, clock)), None)
    if not sea.files:
        return sea.changed(source="host" if host else "climatology")
    # A resumed run opens its initial files only if the settings say that the sea needs them.
    if host and host.key != "nudging" and not any(map(_is_on_whole_grid, _scan(sea))):
        return sea.changed(source="host")
    return sea


class WarmedSea(NamedTuple):
    """The ice stays as it is, and keeps its share of the water at its old temperature."""

    source: SeaSource
    warming: float

    def at(self, date: cftime.datetime) -> Sea:
        temperature, ice, uncovered = self.source.at(date)
        coldest = np.minimum(temperature, SEA_FREEZING)
        return Sea(np.maximum(temperature + self.warming * (1.0 - ice), coldest), ice, uncovered)


def open_sea(
    settings: SeaSettings, state: State, clock: Clock, hosts: Sequence[Host], notes: list[str]
) -> SeaSource | None:
    """Return the sea that the settings name, if they name any."""
    sea = _open_as_given(settings, state, clock, hosts, notes)
    if not settings.warming:
        return sea
    if sea is None:
        raise InputError(
            "physics.sea.warming cannot change a test case's own sea. "
            "Give physics.sea.temperature, files or source as well."
        )
    notes.append(f"Open water is changed by {settings.warming:+g} K.")
    return WarmedSea(sea, settings.warming)


def _open_as_given(
    settings: SeaSettings, state: State, clock: Clock, hosts: Sequence[Host], notes: list[str]
) -> SeaSource | None:
    if settings.temperature:
        return FixedSea(np.full(state.columns.size, settings.temperature))
    if not (settings.files or settings.source):
        return None
    # Runs without a sea are spared SciPy's search trees, which are slow to import.
    from ccam.io.boundary.sea.field import open_fields
    from ccam.io.boundary.sea.geography import INLAND_WATER
    from ccam.io.boundary.sea.temperature_and_ice import LayeredSea, water_of

    world, period = state.columns.world, (clock.now, clock.date(clock.duration))
    climatology = INLAND_WATER if settings.climatology == "oisst" else data.SEA_TEMPERATURE
    water = water_of(state, settings.lakes)
    areas = world.on_root(lambda: _scan(settings)) if settings.files else []
    fields = open_fields(areas, settings, period, water)
    unused = areas[0].unused if areas else []
    if settings.first_month and not any(field.is_climatology for field in fields):
        raise InputError(
            "physics.sea.first_month is set, but no field in physics.sea.files has twelve records."
        )
    if not any(field.is_global and field.key != "siconc" for field in fields):
        plain, host = SeaSettings(lakes=settings.lakes), _host(settings, clock, hosts)
        if host is None:
            bundled = plain.changed(files=[climatology])
            areas = world.on_root(lambda: _scan(bundled))
            fields = open_fields(areas, plain, period, water) + fields
        else:
            try:
                fields = open_fields(host.by_area(), plain, period, water, need_globe=True) + fields
            except InputError as error:
                raise InputError(f'{error} Or set physics.sea.source = "climatology".') from None

    temperatures = [field for field in fields if field.key != "siconc"]
    ice = [field for field in fields if field.key == "siconc"]
    for title, layers in (("Sea temperature", temperatures), ("Sea ice", ice)):
        origin = ", blended into ".join(map(str, reversed(layers)))
        origin = origin.replace(climatology, "the bundled climatology")
        notes += [f"{title} comes from {origin}."] if layers else []
    if unused and not any(field.key == "siconc" for field in fields):
        notes.append(
            f"Sea ice follows from the temperature. If it is among {', '.join(unused)}, say so, "
            'as in physics.sea.names.siconc = "NAME".'
        )
    notes += [note for field in fields for note in field.notes]
    sea = LayeredSea(temperatures, ice, water, state)
    notes += sea.cross_check(clock.now)
    return sea


def _scan(settings: SeaSettings) -> list[Host]:
    areas = hosts_by_area(settings, "physics.sea")
    if not any(area.first_of("tos", "ts") for area in areas):
        raise InputError(
            f"physics.sea.files ({areas[0]}) hold no sea or surface temperature. If it is among "
            f"{', '.join(areas[0].unused) or 'their fields'}, say so, "
            'as in physics.sea.names.tos = "NAME".'
        )
    return areas


def _is_on_whole_grid(area: Host) -> bool:
    if not (key := area.first_of("tos", "ts")):
        return False
    grid = area.series[key][0].grid
    return grid.is_global if isinstance(grid, LatLonGrid) else grid is not None


def _host(settings: SeaSettings, clock: Clock, hosts: Sequence[Host]) -> Host | None:
    """Return the host that gives the sea, or None for the climatology."""
    having = [host for host in hosts if host.first_of("tos", "ts")]
    if settings.source is None:
        return next(
            (host for host in having if host.key == "nudging" and _lasts(host, clock)), None
        )
    if settings.source == "host" and not having:
        raise InputError(
            'physics.sea.source = "host", but no host file holds sea or surface temperature. '
            "Add one, or name it in physics.sea.files."
        )
    return having[0] if settings.source == "host" else None


def _lasts(host: Host, clock: Clock) -> bool:
    """Whether a host's sea can serve the whole run. A nudging host's must, or is refused."""
    if not (key := host.first_of("tos", "ts")):
        return False
    times = host.times(key)
    if times is None or len(times) == 1:
        return clock.duration <= _LONGEST_FIXED_SEA
    return host.key == "nudging" or to_stamp(clock.date(clock.duration)) <= times[-1]
