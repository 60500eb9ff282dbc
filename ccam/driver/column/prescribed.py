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
from ccam.physics.climate.moisture import KARMAN, VAPORISATION, over_water
from ccam.physics.climate.scheme import Scheme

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

    reads = fields("zmla", "hfss", "evspsbl")
    reports = fields(
        *("surface_drag", "friction_velocity", "heat_flux", "heat_flux_by_energy"),
        *("vapour_flux", "vapour_flux_by_water", "ts", "emissivity"),
        *(f"albedo_{band}" for band in _ALBEDOS),
    )

    def apply(self, state: State, clock: Clock) -> None:
        case, air, out = self.settings, self.air, self.fields
        kinds, seconds = Kinds.of(case), max(clock.elapsed - 0.5 * clock.step, 0.0)
        height, density = air.height[0, -1], air.density[0, -1]
        potential = air.temperature[0, -1] + air.gravity * height / CP_DRY
        out["ts"][0] = skin = self._skin(kinds, seconds, potential)
        saturated = _saturation(skin, air.surface_pressure[0]) * (0.98 if kinds.is_ocean else 1.0)
        roughness = case.value(seconds, "z0", default=None if kinds.wind == "z0" else 2e-4)
        heat_roughness = case.value(seconds, "z0h", default=0.1 * roughness)

        stability = buoyancy = 0.0
        for _ in range(12):
            gust = 1.2 * (max(buoyancy, 0.0) * max(out["zmla"][0], 300.0)) ** (1 / 3)
            speed = math.hypot(air.u[0, -1], air.v[0, -1], gust, 0.1)
            friction = KARMAN * speed / _profile(height, roughness, stability, 0)
            if kinds.wind == "ustar":
                friction = max(case.value(seconds, "ustar"), 1e-3)
            exchange = density * KARMAN * friction / _profile(height, heat_roughness, stability, 1)
            heat, by_energy = CP_DRY * exchange * (skin - potential), -exchange
            if kinds.heat == "surface_flux":
                heat, by_energy = case.value(seconds, "hfss"), 0.0
            elif kinds.heat == "kinematic":
                heat, by_energy = density * CP_DRY * case.value(seconds, "wpthetap_s"), 0.0
            by_water = -exchange * (case.value(seconds, "beta") if kinds.water == "beta" else 1.0)
            vapour = by_water * (air.humidity[0, -1] - saturated)
            if kinds.water == "surface_flux":
                vapour, by_water = case.value(seconds, "hfls") / VAPORISATION, 0.0
            elif kinds.water == "kinematic":
                vapour, by_water = density * case.value(seconds, *_KINEMATIC_WATER), 0.0
            buoyancy = air.gravity / density * (heat / (CP_DRY * potential) + VIRTUAL * vapour)
            stability = min(-KARMAN * buoyancy * height / friction**3, 2.0)

        out["surface_drag"][0], out["friction_velocity"][0] = (
            density * friction**2 / speed,
            friction,
        )
        out["heat_flux"][0], out["heat_flux_by_energy"][0] = heat, by_energy
        out["vapour_flux"][0], out["vapour_flux_by_water"][0] = vapour, by_water
        out["emissivity"][0] = case.value(seconds, "emis", default=0.98)
        albedo = case.value(seconds, "alb", default=0.07 if kinds.is_ocean else 0.2)
        for band in _ALBEDOS:
            out[f"albedo_{band}"][0] = albedo

    def _skin(self, kinds: Kinds, seconds: float, otherwise: float) -> float:
        case = self.settings
        if kinds.heat == "thetas":
            return case.value(seconds, "thetas_forc") * (self.air.surface_pressure[0] / P0) ** KAPPA
        needed = kinds.heat == "ts" or kinds.water in ("beta", "none")
        return case.value(seconds, "ts_forc", "tskin", "ts", default=None if needed else otherwise)


@kernel
def _saturation(temperature: float, pressure: float) -> float:
    return over_water(temperature, pressure)[0]


def _profile(height: float, roughness: float, stability: float, kind: int) -> float:
    ratio = roughness / (height + roughness)
    return -math.log(ratio) - _psi(stability)[kind] + _psi(stability * ratio)[kind]


def _psi(stability: float) -> tuple[float, float]:
    """For wind and for heat: Paulson (1970) where unstable, and Dyer (1974) where stable."""
    if stability >= 0.0:
        return -5.0 * stability, -5.0 * stability
    x = (1.0 - 16.0 * stability) ** 0.25
    heat = 2.0 * math.log(0.5 * (1.0 + x * x))
    return 2.0 * math.log(0.5 * (1.0 + x)) + 0.5 * heat - 2.0 * math.atan(x) + 0.5 * math.pi, heat
