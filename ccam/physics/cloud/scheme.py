"""The two processes: adjustment before radiation, and precipitation after convection."""

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.process import Cost, Process
from ccam.atmosphere.sources import Sources
from ccam.atmosphere.state import PRECIPITATION, State
from ccam.kernels.timers import timed
from ccam.physics.climate.fields import fields
from ccam.physics.climate.scheme import Scheme
from ccam.physics.cloud.block import Cloud, Precipitation
from ccam.physics.cloud.settings import CloudSettings, Constants
from ccam.physics.cloud.storm import Carried, precipitate_slowly
from ccam.physics.cloud.sweep import adjust, precipitate
from ccam.physics.convection.scheme import CUMULUS

_CLOUD = fields("cloud_fraction", "cloud_liquid", "cloud_ice", "droplet_number")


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
    """Radiation sees the cloud that the last step left, so this reports only the first.

    What has condensed since has not yet had its chance to rain, and would grow with the step.
    """

    reads, reports = CUMULUS, _CLOUD
    cost = Cost(nanoseconds=8, fields=3, compiling=2)

    @timed("cloud")
    def apply(self, state: State, clock: Clock) -> None:
        adjust(self.air, self.group(Cloud), self._constants, clock.elapsed == clock.step)


class Microphysics(_CloudScheme):
    reads = CUMULUS | fields("prc", "prsnc")
    reports = _CLOUD | fields("pr", "prsn")
    cost = Cost(nanoseconds=20, compiling=5)

    @classmethod
    def in_storms(cls) -> tuple[type[Process], ...]:
        return (StormMicrophysics,)

    @timed("cloud")
    def apply(self, state: State, clock: Clock) -> None:
        cloud, ground = self.group(Cloud), self.group(Precipitation)
        precipitate(self.air, cloud, ground, self._constants, float(clock.step))


class StormMicrophysics(_CloudScheme):
    """In a step of seconds, precipitation cannot reach the ground. So the wind carries it."""

    reads, reports = Microphysics.reads, Microphysics.reports
    tracers = _CloudScheme.tracers + PRECIPITATION
    cost = Cost(nanoseconds=40, fields=14, compiling=8)

    @timed("cloud")
    def apply(self, state: State, clock: Clock) -> None:
        carried = Carried(*(state.tracers[name] for name in PRECIPITATION))
        cloud, ground = self.group(Cloud), self.group(Precipitation)
        precipitate_slowly(self.air, carried, cloud, ground, self._constants, float(clock.step))
