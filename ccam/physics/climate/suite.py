"""The order of the schemes. Each acts on the state that the last one left."""

from ccam.physics.climate.budget import Completion, Preparation
from ccam.physics.cloud.scheme import CloudCover, Microphysics
from ccam.physics.convection.scheme import Convection
from ccam.physics.drag.scheme import BackgroundWaves, MountainDrag
from ccam.physics.radiation.scheme import PROCESSES as RADIATION
from ccam.physics.suites import Suite, define_suite
from ccam.physics.surface.scheme import Ground, SurfaceExchange
from ccam.physics.turbulence.scheme import Turbulence

CLIMATE: Suite = (
    Preparation,
    CloudCover,
    *RADIATION,
    MountainDrag,
    BackgroundWaves,
    SurfaceExchange,
    Turbulence,
    Convection,
    Microphysics,
    Ground,
    Completion,
)

define_suite("climate", *CLIMATE)
