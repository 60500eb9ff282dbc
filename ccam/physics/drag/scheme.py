"""Drag as processes. Waves act at once, and the low-level drags are left to the turbulence."""

from typing import ClassVar

from pydantic import Field

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.process import Cost
from ccam.atmosphere.sources import Sources
from ccam.atmosphere.state import State
from ccam.atmosphere.variables import Variable
from ccam.config.section import Section
from ccam.kernels.timers import timed
from ccam.physics.climate.fields import fields
from ccam.physics.climate.scheme import Scheme
from ccam.physics.drag.background import background_drag
from ccam.physics.drag.mountains import Constants, Mountains, Results, mountain_drag


class DragSettings(Section):
    """The drag of unresolved mountains and gravity waves in the `climate` suite."""

    waves: float = Field(
        default=1.0,
        description="G, which scales the stress of mountain waves (0.2 to 1)",
        ge=0,
        le=5,
    )
    blocking: float = Field(
        default=1.7, description="The drag coefficient of blocked flow (0.5 to 2)", ge=0, le=10
    )
    critical_height: float = Field(
        default=0.6,
        description="N h/U of the highest mountain that air can cross (0.4 to 1)",
        gt=0,
        le=5,
    )
    form: float = Field(
        default=30.0, description="α, which scales the form drag of hills (12 to 35)", ge=0, le=100
    )
    background_flux: float = Field(
        default=0.003,
        description="Pa, in each direction, of waves from fronts and storms (0.002 to 0.005)",
        ge=0,
        le=0.02,
    )


def _stress(direction: str) -> Variable:
    title = f"{direction.capitalize()} stress of mountain waves on the ground"
    return Variable(None, title, "Pa", in_time="mean", regridding="conservative")


class MountainDrag(Scheme):
    section = ("drag", DragSettings)
    inputs = ("subgrid terrain",)
    is_mountain_drag = True
    reports: ClassVar = fields("drag_rate") | {
        "mountain_wave_stress_east": _stress("eastward"),
        "mountain_wave_stress_north": _stress("northward"),
    }
    cost = Cost(nanoseconds=6, fields=1, compiling=3)

    def __init__(
        self, settings: DragSettings, state: State, clock: Clock, sources: Sources
    ) -> None:
        super().__init__(settings, state, clock, sources)
        self._mountains = Mountains.of(sources.inputs["subgrid terrain"], self.air.width)
        self._constants = Constants(*(getattr(settings, name) for name in Constants._fields))

    @timed("drag")
    def apply(self, state: State, clock: Clock) -> None:
        results, step = self.group(Results), float(clock.step)
        mountain_drag(self.air, self._mountains, self._constants, results, step)


class BackgroundWaves(Scheme):
    section = MountainDrag.section
    cost = Cost(nanoseconds=3, compiling=1)

    @timed("drag")
    def apply(self, state: State, clock: Clock) -> None:
        background_drag(self.air, self.settings.background_flux, float(clock.step))
