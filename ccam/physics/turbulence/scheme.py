"""Turbulence as a process."""

from typing import ClassVar

from pydantic import Field

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.process import Cost
from ccam.atmosphere.state import State
from ccam.atmosphere.variables import Variable
from ccam.config.section import Section
from ccam.kernels.timers import timed
from ccam.physics.climate.fields import fields
from ccam.physics.climate.scheme import Scheme
from ccam.physics.turbulence.column import Constants, Eddies, Exchange, Given, Results
from ccam.physics.turbulence.step import mix

_SHORTEST_UPDATE = 200  # seconds of a step for each update of the diffusivities, at the least


class TurbulenceSettings(Section):
    """The turbulence of the `climate` suite."""

    stable_length: float = Field(
        default=0.3,
        description="The longest mixing length in stable air, over √TKE/N (0.2 to 0.76)",
        ge=0.05,
        le=2,
    )
    asymptotic_length: float = Field(
        default=0.15,
        description="The longest mixing length, over the turbulent layer's depth (0.08 to 0.25)",
        ge=0,
        le=1,
    )
    entrainment: float = Field(
        default=0.2,
        description="Buoyancy flux down through an inversion, over the surface's (0.1 to 0.3)",
        ge=0,
        le=1,
    )
    shear_entrainment: float = Field(
        default=5.0, description="What shear adds to that flux, over u*³/h (1 to 5)", ge=0, le=20
    )
    intermittent_mixing: float = Field(
        default=0.3,
        description="The least diffusivity near the ground, over its neutral value (0 to 0.3)",
        ge=0,
        le=1,
    )
    evaporative_enhancement: float = Field(
        default=20.0,
        description="How much evaporation speeds entrainment at the top of cloud (15 to 60)",
        ge=0,
        le=100,
    )


def _at_layer_tops(title: str, units: str) -> Variable:
    title = f"{title} at the top of each layer"
    return Variable(None, title, units, on_levels=True, regridding="linear")


class Turbulence(Scheme):
    section = ("turbulence", TurbulenceSettings)
    reads = fields(*Exchange._fields, *Given._fields)
    reports: ClassVar = fields(*Results._fields) | {
        "tke": _at_layer_tops("Turbulent kinetic energy", "m2 s-2"),
        "momentum_diffusivity": _at_layer_tops("Eddy diffusivity of momentum", "m2 s-1"),
        "heat_diffusivity": _at_layer_tops("Eddy diffusivity of heat and tracers", "m2 s-1"),
    }
    cost = Cost(nanoseconds=20, fields=3, compiling=9)

    @timed("turbulence")
    def apply(self, state: State, clock: Clock) -> None:
        groups = self.group(Given), self.group(Exchange), self.group(Eddies), self.group(Results)
        constants = Constants(*(getattr(self.settings, name) for name in Constants._fields))
        updates = 1 + clock.step // _SHORTEST_UPDATE
        mix(self.air, *groups, constants, float(clock.step), updates)
