"""The two processes: cover before radiation, and precipitation after convection."""

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.process import Cost
from ccam.atmosphere.sources import Sources
from ccam.atmosphere.state import State
from ccam.kernels.timers import timed
from ccam.physics.climate.fields import fields
from ccam.physics.climate.scheme import Scheme
from ccam.physics.cloud.cover import Cloud, diagnose_cloud
from ccam.physics.cloud.microphysics import Precipitation, precipitate
from ccam.physics.cloud.settings import CloudSettings, Constants
from ccam.physics.convection.scheme import CUMULUS


class _CloudScheme(Scheme):
    section = ("cloud", CloudSettings)

    def __init__(
        self, settings: CloudSettings, state: State, clock: Clock, sources: Sources
    ) -> None:
        super().__init__(settings, state, clock, sources)
        self._constants = Constants(**settings.model_dump())
        sea, land = settings.droplets_sea, settings.droplets_land
        self.fields["droplet_number"][:] = 1e6 * (sea + (land - sea) * self.air.land)


class CloudCover(_CloudScheme):
    reads = CUMULUS
    reports = fields("cloud_fraction", "cloud_liquid", "cloud_ice", "droplet_number")
    cost = Cost(nanoseconds=12, fields=3, compiling=2)

    @timed("cloud")
    def apply(self, state: State, clock: Clock) -> None:
        diagnose_cloud(self.air, self.group(Cloud), self._constants)


class Microphysics(_CloudScheme):
    reads = fields("prc", "prsnc", "droplet_number")
    reports = fields("pr", "prsn")
    cost = Cost(nanoseconds=40, compiling=5)

    @timed("cloud")
    def apply(self, state: State, clock: Clock) -> None:
        precipitate(self.air, self.group(Precipitation), self._constants, float(clock.step))
