"""Choosing where a run's sea comes from, and opening it."""

from collections.abc import Sequence
from typing import NamedTuple

import cftime
import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.sources import FixedSea, Sea, SeaSource
from ccam.atmosphere.state import State
from ccam.atmosphere.thermodynamics import SEA_FREEZING
from ccam.config import SeaSettings
from ccam.constants import DAY
from ccam.errors import InputError
from ccam.grid.latlon import LatLonGrid
from ccam.io.host.catalogue import Host, hosts_by_area
from ccam.io.host.change_files import SEA, ChangeFiles
from ccam.io.host.series import to_stamp

_LONGEST_FIXED_SEA = 31 * DAY


def resolve_sea(sea: SeaSettings, clock: Clock, hosts: Sequence[Host]) -> SeaSettings:
    """Choose a source, unless the user has. `hosts` are those of the run, best first."""
    if sea.source or sea.temperature:
        return sea
    host = next((host for host in hosts if _lasts(host, clock)), None)
    if not sea.files:
        return sea.changed(source="host" if host or sea.bias else "climatology")
    # A resumed run opens its initial files only if the settings say that the sea needs them.
    if (
        host
        and host.key != "nudging"
        and not any(map(_is_on_whole_grid, hosts_by_area(sea, "physics.sea")))
    ):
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
    settings: SeaSettings,
    state: State,
    clock: Clock,
    hosts: Sequence[Host],
    notes: list[str],
    change: ChangeFiles | None = None,
) -> SeaSource | None:
    """Return the sea that the settings name, if they name any."""
    if not (settings.temperature or settings.files or settings.source):
        if settings.warming or settings.bias:
            raise InputError(
                f"physics.sea.{'bias' if settings.bias else 'warming'} cannot change a test case's "
                "own sea. Give physics.sea.temperature, files or source as well."
            )
        return None
    # Runs without a sea are spared SciPy's search trees, which are slow to import.
    from ccam.io.boundary.sea.bias import correct
    from ccam.io.boundary.sea.change import ChangedSea
    from ccam.io.boundary.sea.opening import open_layers

    sea: SeaSource
    if settings.temperature:
        sea = FixedSea(np.full(state.columns.size, settings.temperature))
    else:
        period, host = (clock.now, clock.date(clock.duration)), _host(settings, clock, hosts)
        sea = layers = open_layers(settings, state, period, host, notes)
        if settings.bias:
            sea = correct(layers, settings, state, host, notes)
    if change and any(key in change for key in SEA):
        sea = ChangedSea(sea, change, state)
    if settings.warming:
        notes.append(f"Open water is changed by {settings.warming:+g} K.")
        sea = WarmedSea(sea, settings.warming)
    return sea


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
    return having[0] if having and settings.source == "host" else None


def _lasts(host: Host, clock: Clock) -> bool:
    """Whether a host's sea can serve the whole run. A nudging host's must, or is refused."""
    if not (key := host.first_of("tos", "ts")):
        return False
    times = host.times(key)
    if times is None or len(times) == 1:
        return clock.duration <= _LONGEST_FIXED_SEA
    return host.key == "nudging" or to_stamp(clock.date(clock.duration)) <= times[-1]
