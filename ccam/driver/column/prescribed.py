"""A surface whose fluxes or temperature a case gives."""

import math
from typing import NamedTuple

import cftime
import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.sources import Sea
from ccam.atmosphere.state import State
from ccam.constants import CP_DRY, KAPPA, P0, VIRTUAL
from ccam.io.column.dephy import Case
from ccam.kernels.compiler import kernel
from ccam.physics.climate.fields import fields
from ccam.physics.climate.moisture import VAPORISATION, over_water
from ccam.physics.climate.scheme import Scheme
from ccam.physics.surface.similarity import Weather, transfer

_SHALLOWEST, _SEA_ROUGHNESS = 300.0, 2e-4  # m
_MOST_STABLE = -0.02  # of buoyancy over gravity: a given downward flux may be more than can pass
_ALBEDOS = ("visible", "infrared", "visible_direct", "infrared_direct")
_KINEMATIC_WATER = ("wpqtp_s", "wpqvp_s", "wprtp_s", "wprvp_s")


class Kinds(NamedTuple):
    """How a case gives each exchange with the surface, in the words of its attributes."""

    is_ocean: bool
    heat: str
    water: str
    wind: str

    @classmethod
    def of(cls, case: Case) -> "Kinds":
        is_ocean = case.choice("surface_type", "ocean", "land") == "ocean"
        fluxes, free = ("surface_flux", "kinematic"), ("none",) * is_ocean
        return cls(
            is_ocean,
            case.choice("surface_forcing_temp", *fluxes, "ts", "thetas"),
            case.choice("surface_forcing_moisture", *fluxes, "beta", *free),
            case.choice("surface_forcing_wind", "z0", "ustar", *free),
        )

    @property
    def is_open_sea(self) -> bool:
        """Whether only the sea's temperature is given, so that the suite's own surface can act."""
        return self == (True, "ts", "none", "none")


class CaseSea(NamedTuple):
    case: Case

    def at(self, date: cftime.datetime) -> Sea:
        seconds = (date - self.case.start).total_seconds()
        return Sea(np.array([self.case.value(seconds, "ts_forc", "ts")]), np.zeros(1))


class PrescribedSurface(Scheme):
    """Stands in for the surface's schemes. Its settings are the case."""

    reads = fields("zmla")
    reports = fields(
        *("surface_drag", "friction_velocity", "heat_flux", "heat_flux_by_energy"),
        *("vapour_flux", "vapour_flux_by_water", "ts", "emissivity"),
        *(f"albedo_{band}" for band in _ALBEDOS),
    )

    def apply(self, state: State, clock: Clock) -> None:
        case, air, out = self.settings, self.air, self.fields
        kinds, seconds = Kinds.of(case), clock.elapsed - 0.5 * clock.step
        lowest = Weather(
            height=air.height[0, -1],
            speed=math.hypot(air.u[0, -1], air.v[0, -1]),
            temperature=float(air.temperature[0, -1]) + air.gravity * air.height[0, -1] / CP_DRY,
            humidity=float(air.humidity[0, -1]),
            density=air.density[0, -1],
            pressure=air.surface_pressure[0],
            mixed_depth=max(out["zmla"][0], _SHALLOWEST),
            gravity=air.gravity,
            sunlight=0.0,
            longwave=0.0,
        )
        out["ts"][0] = skin = self._skin(kinds, seconds, lowest.temperature)
        roughness = case.value(
            seconds, "z0", default=None if kinds.wind == "z0" else _SEA_ROUGHNESS
        )
        lengths = roughness, case.value(seconds, "z0h", default=0.1 * roughness)

        buoyancy = 0.0
        for _ in range(10):  # a given flux sets the stability, which sets the transfer
            rates = transfer(lowest, buoyancy, *lengths)
            heat, by_energy = self._heat(kinds, seconds, lowest, skin, rates.heat)
            vapour, by_water = self._vapour(kinds, seconds, lowest, skin, rates.heat)
            flux = air.gravity * (heat / (CP_DRY * lowest.temperature) + VIRTUAL * vapour)
            buoyancy = max(flux / rates.heat, _MOST_STABLE * air.gravity)
        drag = rates.momentum
        if kinds.wind == "ustar":
            drag = lowest.density * case.value(seconds, "ustar") ** 2 / max(lowest.speed, 0.1)

        out["surface_drag"][0] = drag
        out["friction_velocity"][0] = math.sqrt(drag * rates.speed / lowest.density)
        out["heat_flux"][0], out["heat_flux_by_energy"][0] = heat, by_energy
        out["vapour_flux"][0], out["vapour_flux_by_water"][0] = vapour, by_water
        out["emissivity"][0] = case.value(seconds, "emis", default=0.98)
        albedo = case.value(seconds, "alb", default=0.07 if kinds.is_ocean else 0.2)
        for band in _ALBEDOS:
            out[f"albedo_{band}"][0] = albedo

    def _heat(
        self, kinds: Kinds, seconds: float, lowest: Weather, skin: float, rate: float
    ) -> tuple[float, float]:
        """Return the flux, and its derivative by the air's static energy."""
        if kinds.heat == "surface_flux":
            return self.settings.value(seconds, "hfss"), 0.0
        if kinds.heat == "kinematic":
            return lowest.density * CP_DRY * self.settings.value(seconds, "wpthetap_s"), 0.0
        return CP_DRY * rate * (skin - lowest.temperature), -rate

    def _vapour(
        self, kinds: Kinds, seconds: float, lowest: Weather, skin: float, rate: float
    ) -> tuple[float, float]:
        """Return the flux, and its derivative by the air's water."""
        if kinds.water == "surface_flux":
            return self.settings.value(seconds, "hfls") / VAPORISATION, 0.0
        if kinds.water == "kinematic":
            return lowest.density * self.settings.value(seconds, *_KINEMATIC_WATER), 0.0
        rate *= self.settings.value(seconds, "beta") if kinds.water == "beta" else 1.0
        saturated = _saturation(skin, lowest.pressure) * (0.98 if kinds.is_ocean else 1.0)
        return rate * (saturated - lowest.humidity), -rate

    def _skin(self, kinds: Kinds, seconds: float, otherwise: float) -> float:
        case = self.settings
        if kinds.heat == "thetas":
            return case.value(seconds, "thetas_forc") * (self.air.surface_pressure[0] / P0) ** KAPPA
        needed = kinds.heat == "ts" or kinds.water in ("beta", "none")
        return case.value(seconds, "ts_forc", "tskin", "ts", default=None if needed else otherwise)


@kernel
def _saturation(temperature: float, pressure: float) -> float:
    return over_water(temperature, pressure)[0]
