"""Convection as a process."""

from typing import ClassVar

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.process import Carried, Cost
from ccam.atmosphere.state import State
from ccam.atmosphere.variables import Variable
from ccam.kernels.timers import timed
from ccam.physics.climate.fields import fields
from ccam.physics.climate.scheme import Scheme
from ccam.physics.convection.plumes import Fields, convect
from ccam.physics.convection.settings import Constants, ConvectionSettings

CUMULUS = {
    f"cumulus_{name}": Variable(None, title, "1", on_levels=True, regridding="linear")
    for name, title in (
        ("fraction", "Cover of cumulus"),
        ("liquid", "Liquid in cumulus, as a mean over the cell"),
        ("ice", "Ice in cumulus, as a mean over the cell"),
    )
}


class Convection(Scheme):
    section = ("convection", ConvectionSettings)
    carries: ClassVar = {"base_mass_flux": Carried(shape=(3,)), "organisation": Carried()}
    reads = fields("previous_temperature", "previous_water", "hfss", "evspsbl", "zmla")
    reports = fields("prc", "prsnc", "convective_mass_flux") | CUMULUS
    cost = Cost(nanoseconds=40, fields=4, compiling=12)

    @timed("convection")
    def apply(self, state: State, clock: Clock) -> None:
        constants = Constants(**self.settings.model_dump())
        convect(self.air, self.group(Fields), constants, float(clock.step))
