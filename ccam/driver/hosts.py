"""The hosts of a run: the one that gives its first state, and the one that it is nudged to."""

import copy
from typing import NamedTuple

from ccam import data
from ccam.cases import IDEALISED
from ccam.config import HostFiles, InitialSettings, NudgingSettings, SeaSettings
from ccam.io.host import coverage
from ccam.io.host.catalogue import Host


class Hosts(NamedTuple):
    initial: Host | None
    nudging: Host | None

    def best_first(self) -> list[Host]:
        """The nudging host lasts the whole run, so it is the better source of anything dated."""
        return [host for host in (self.nudging, self.initial) if host]


def scan_hosts(
    start: InitialSettings, nudged: NudgingSettings | None, sea: SeaSettings, resuming: bool
) -> Hosts:
    """A resumed run needs its initial files only if they give its sea temperature."""
    initial = nudging = None
    if resuming and nudged:
        nudging = Host(nudged, "nudging")
    needs_sea = sea.source == "host" and not (nudging and nudging.first_of("tos", "ts"))
    if start.case not in IDEALISED and (needs_sea or not resuming):
        initial = Host(start if start.files else HostFiles(files=[data.ATMOSPHERE]), "initial")
        coverage.require(initial, coverage.STARTING)
    if nudged:
        if initial and nudged.reading() == start.reading():
            nudging = copy.copy(initial)  # thousands of files are worth scanning only once
            nudging.key = "nudging"
        else:
            nudging = nudging or Host(nudged, "nudging")
        coverage.require(nudging, tuple(nudged.variables))
    return Hosts(initial, nudging)
