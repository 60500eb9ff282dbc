"""The validated settings of a run, from which docs/settings.md is made."""

from typing import Annotated

from pydantic import Field

from ccam.config.climate_change import ClimateChangeSettings
from ccam.config.dynamics import CubicDynamics, DynamicsSettings, SpectralDynamics
from ccam.config.grid import MOST_STRETCH, USUAL_TRUNCATION, GridSettings, PlanetSettings
from ccam.config.hosts import HostFiles
from ccam.config.initial import InitialSettings, TracerSettings
from ccam.config.levels import FAMILIES, LevelSettings
from ccam.config.nudging import NudgingSettings
from ccam.config.outputs import CheckpointSettings, CordexSettings, Streams, StreamSettings
from ccam.config.physics import PhysicsSettings
from ccam.config.sea import SeaSettings
from ccam.config.section import Precision, Section
from ccam.config.time import TimeSettings
from ccam.config.values import Name, one_of

__all__ = [
    "FAMILIES",
    "MOST_STRETCH",
    "USUAL_TRUNCATION",
    "CheckpointSettings",
    "CordexSettings",
    "CubicDynamics",
    "DynamicsSettings",
    "GridSettings",
    "HostFiles",
    "InitialSettings",
    "LevelSettings",
    "NudgingSettings",
    "PhysicsSettings",
    "PlanetSettings",
    "SeaSettings",
    "Settings",
    "SpectralDynamics",
    "StreamSettings",
    "TimeSettings",
    "TracerSettings",
]


class Settings(Section):
    """The keys that stand before any table."""

    core: Annotated[str, one_of("conformal-cubic", "ccm3", "csiro9")] = Field(
        default="conformal-cubic", description="The last two are the [spectral cores](spectral.md)"
    )
    precision: Precision = Field(
        default="float64",
        description=(
            "Of three-dimensional fields. Global sums, surface fields, the Helmholtz solve and "
            "spectral coefficients stay in float64"
        ),
    )
    threads: int | None = Field(
        default=None,
        description="In each rank. Results do not depend on it",
        title="the rank's share of the cores, or `OMP_NUM_THREADS` if less",
        ge=1,
        le=1024,
    )
    energy_fixer: bool | None = Field(
        default=None,
        description="Give back, as [even warming](physics.md#energy), what the core loses",
        title="`true` with any physics",
    )
    weather_map: bool = Field(default=True, description="Draw the final state in `weather_map.png`")
    planet: PlanetSettings = PlanetSettings()
    grid: GridSettings = GridSettings()
    levels: LevelSettings = LevelSettings()
    time: TimeSettings = TimeSettings()
    initial: InitialSettings = InitialSettings()
    tracers: dict[Name, TracerSettings] = Field(default={}, max_length=1000)
    dynamics: DynamicsSettings = DynamicsSettings()
    physics: PhysicsSettings = PhysicsSettings()
    nudging: NudgingSettings | None = None
    climate_change: ClimateChangeSettings | None = None
    output: Streams = Field(default={})
    checkpoint: CheckpointSettings = CheckpointSettings()

    def input_patterns(self) -> list[str]:
        return [name for names in self.files_by_key().values() for name in names]
