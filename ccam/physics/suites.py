"""The suites by name, and where each gets its sea temperature."""

from collections.abc import Callable, Sequence

import cftime
import numpy as np

from ccam import data
from ccam.arrays import Array
from ccam.clock import Clock
from ccam.config import HostFiles, SeaSettings
from ccam.constants import DAY
from ccam.errors import InputError
from ccam.io.host.catalogue import Host
from ccam.io.host.sea import HostSea, Sea
from ccam.io.host.series import to_stamp
from ccam.physics.held_suarez import HeldSuarez
from ccam.physics.regional import RegionalPhysics
from ccam.physics.simple import SimplePhysics
from ccam.state import Process, State

MOIST_SUITES = ("simple", "moist-held-suarez", "regional")

SeaAt = Callable[[cftime.datetime], Sea]

_LONGEST_FIXED_SEA = 31 * DAY


def build_suite(
    suite: str,
    sea: SeaSettings,
    state: State,
    clock: Clock,
    hosts: Sequence[Host],
    notes: list[str],
) -> list[Process]:
    """Return a suite's processes. `hosts` are those of the run, best first: none if idealised."""
    if suite not in MOIST_SUITES:
        return [HeldSuarez(state)] if suite == "held-suarez" else []

    chosen = sea.files or sea.source
    if sea.temperature or (suite == "simple" and not (chosen or hosts)):
        sea_at = _fixed_sea(np.full(state.columns.size, sea.temperature or 302.15))
    elif suite == "moist-held-suarez" and not chosen:
        sea_at = _fixed_sea(271.0 + 29.0 * np.exp(-0.5 * (state.columns.lat / 26.0) ** 2))
    else:
        real = _real_sea(sea, state, clock, hosts)
        notes.append(
            f"Sea temperature comes from {real}.".replace(
                data.SEA_TEMPERATURE, "the bundled climatology"
            )
        )
        sea_at = real.at

    if suite == "regional":
        return [RegionalPhysics(state, clock, sea_at)]
    if suite == "simple":
        return [SimplePhysics(state, clock, sea_at)]
    # Thatcher and Jablonowski (2016)
    moist = SimplePhysics(state, clock, sea_at, exchange=0.0044, drag=False)
    return [moist, HeldSuarez(state, equator=294.0, contrast=65.0)]


def _fixed_sea(temperature: Array) -> SeaAt:
    sea = Sea(temperature, np.zeros_like(temperature))
    return lambda _: sea


def _real_sea(settings: SeaSettings, state: State, clock: Clock, hosts: Sequence[Host]) -> HostSea:
    """Take the user's files, or else a host's sea, or else the climatology."""
    world, period = state.columns.world, (clock.start, clock.date(clock.duration))
    if not settings.files and settings.source != "climatology":
        for host in hosts:
            if (key := host.first_of("tos", "ts")) and (
                settings.source or _lasts(host, key, clock)
            ):
                try:
                    return HostSea(host, period, state.columns)
                except InputError as error:
                    raise InputError(
                        f'{error} Or set physics.sea.source = "climatology".'
                    ) from None
        if settings.source == "host":
            raise InputError(
                'physics.sea.source = "host", but no host file holds sea or surface temperature. '
                "Add one, or name it in physics.sea.files."
            )
    files = settings if settings.files else HostFiles(files=[data.SEA_TEMPERATURE])
    return HostSea(world.on_root(lambda: Host(files, "physics.sea")), period, state.columns)


def _lasts(host: Host, key: str, clock: Clock) -> bool:
    """Whether a host's sea can serve the whole run. A nudging host's must, or is refused."""
    times = host.times(key)
    if times is None or len(times) == 1:
        return clock.duration <= _LONGEST_FIXED_SEA
    return host.key == "nudging" or to_stamp(clock.date(clock.duration)) <= times[-1]
