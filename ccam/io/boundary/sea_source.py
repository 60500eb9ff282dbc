"""Choosing where a run's sea comes from, and opening it."""

from collections.abc import Sequence

import numpy as np

from ccam import data
from ccam.atmosphere.clock import Clock
from ccam.atmosphere.sources import FixedSea, SeaSource
from ccam.atmosphere.state import State
from ccam.config import HostFiles, SeaSettings
from ccam.constants import DAY
from ccam.errors import InputError
from ccam.io.boundary.sea import HostSea
from ccam.io.host.catalogue import Host
from ccam.io.host.series import to_stamp

_LONGEST_FIXED_SEA = 31 * DAY


def resolve_sea(sea: SeaSettings, clock: Clock, hosts: Sequence[Host]) -> SeaSettings:
    """Choose a source, unless the user has. `hosts` are those of the run, best first."""
    if sea.files or sea.source or sea.temperature:
        return sea
    lasts = any(_lasts(host, clock) for host in hosts)
    return sea.changed(source="host" if lasts else "climatology")


def open_sea(
    settings: SeaSettings, state: State, clock: Clock, hosts: Sequence[Host], notes: list[str]
) -> SeaSource | None:
    """Return the sea that the settings name, if they name any."""
    if settings.temperature:
        return FixedSea(np.full(state.columns.size, settings.temperature))
    if not (settings.files or settings.source):
        return None
    sea = _real_sea(settings, state, clock, hosts)
    origin = str(sea).replace(data.SEA_TEMPERATURE, "the bundled climatology")
    notes.append(f"Sea temperature comes from {origin}.")
    return sea


def _real_sea(settings: SeaSettings, state: State, clock: Clock, hosts: Sequence[Host]) -> HostSea:
    world, period = state.columns.world, (clock.now, clock.date(clock.duration))
    if settings.source == "host":
        having = [host for host in hosts if host.first_of("tos", "ts")]
        if not having:
            raise InputError(
                'physics.sea.source = "host", but no host file holds sea or surface temperature. '
                "Add one, or name it in physics.sea.files."
            )
        try:
            return HostSea(having[0], period, state.columns)
        except InputError as error:
            raise InputError(f'{error} Or set physics.sea.source = "climatology".') from None
    files = settings if settings.files else HostFiles(files=[data.SEA_TEMPERATURE])
    return HostSea(world.on_root(lambda: Host(files, "physics.sea")), period, state.columns)


def _lasts(host: Host, clock: Clock) -> bool:
    """Whether a host's sea can serve the whole run. A nudging host's must, or is refused."""
    if not (key := host.first_of("tos", "ts")):
        return False
    times = host.times(key)
    if times is None or len(times) == 1:
        return clock.duration <= _LONGEST_FIXED_SEA
    return host.key == "nudging" or to_stamp(clock.date(clock.duration)) <= times[-1]
