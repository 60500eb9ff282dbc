"""Radiation as a process: a full call at intervals, and a cheap update in every step."""

from typing import ClassVar

import numpy as np
from pydantic import Field, field_validator

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.process import Carried, Cost
from ccam.atmosphere.sources import Sources
from ccam.atmosphere.state import State
from ccam.config.section import Section
from ccam.config.values import Seconds
from ccam.kernels.arrays import Array
from ccam.kernels.timers import timed
from ccam.physics.climate.fields import fields
from ccam.physics.climate.scheme import Scheme
from ccam.physics.radiation.columns import CloudFields, Constants, empty_profiles, fill_profiles
from ccam.physics.radiation.gas_lookup import tabulate
from ccam.physics.radiation.gases import Gases, composition
from ccam.physics.radiation.longwave import Emitter, Visibility, longwave, longwave_tables
from ccam.physics.radiation.profiles import ALL_SKY, CLEAR_SKY, Clouds, Fluxes
from ccam.physics.radiation.shortwave import Illumination, shortwave, shortwave_tables
from ccam.physics.radiation.updates import LastLongwave, LastShortwave, Reports, heat
from ccam.physics.sun import Sun

_ALBEDOS = ("albedo_visible_direct", "albedo_infrared_direct", "albedo_visible", "albedo_infrared")
_AIR_DEPTH = 0.001277  # the air's equivalent depth, over the Earth's radius


class RadiationSettings(Section):
    """The radiation of the `climate` suite."""

    every: Seconds = Field(
        default=7200,
        description="Between full calls: at most 3h, and rounded down to whole steps",
    )
    aerosol: float = Field(
        default=0.15,
        description="The background's optical depth at 550 nm, above sea level",
        ge=0,
        le=5,
    )
    water_scaling: float = Field(
        default=0.62,
        description="The share of cloud water that acts, since cloud is uneven (0.6 to 0.9)",
        gt=0,
        le=1,
    )
    overlap_length: float = Field(
        default=2000.0,
        description="Metres over which the overlap of cloud turns random (1000 to 3000)",
        ge=10,
        le=100_000,
    )

    @field_validator("every")
    @classmethod
    def _often_enough(cls, seconds: int) -> int:
        if seconds > 3 * 3600:
            raise ValueError("should be at most 3h, or the day's course of cloud is lost")
        return seconds


class Radiation(Scheme):
    section = ("radiation", RadiationSettings)
    inputs = ("longwave.nc", "shortwave.nc", "gases.nc", "ozone.nc")
    reads = fields(*CloudFields._fields, *_ALBEDOS, "ts", "emissivity")
    reports = fields(*Reports._fields, "cos_zenith", "clt")
    carries: ClassVar = dict.fromkeys(LastLongwave._fields + LastShortwave._fields, Carried()) | {
        "longwave_net_up": Carried(on_levels=True),
        "surface_transmittance": Carried(on_levels=True),
        "longwave_down": Carried(shape=(2,)),
        "sunlight_absorbed": Carried(on_levels=True),
        "sunlight_down": Carried(shape=(2, 2, 2)),
        "sunlight_up": Carried(shape=(2,)),
    }
    cost = Cost(nanoseconds=80, fields=14, compiling=12)

    def __init__(
        self, settings: RadiationSettings, state: State, clock: Clock, sources: Sources
    ) -> None:
        super().__init__(settings, state, clock, sources)
        self._position, self._composition = state.columns.position, composition(state, sources)
        self._longwave_tables = longwave_tables(sources.inputs["longwave.nc"])
        self._shortwave_tables = shortwave_tables(sources.inputs["shortwave.nc"])
        self._longwave, self._shortwave = self.group(LastLongwave), self.group(LastShortwave)
        columns, levels = state.temperature.shape
        self.profiles = empty_profiles(columns, levels, self.air.gravity)
        self.clouds = Clouds.none((columns, levels))
        self._fluxes = Fluxes.zeros(columns, levels)
        self._visibility = Visibility.zeros(columns, levels)
        self._well_mixed: list[float] = []
        self.begin(state, clock)  # for the processes that are built after it

    def begin(self, state: State, clock: Clock) -> None:
        self._solve(clock, [clock.elapsed])
        self._heat(clock, clock.elapsed, 0.0)

    @timed("radiation")
    def apply(self, state: State, clock: Clock) -> None:
        steps = max(self.settings.every // clock.step, 1)
        middle = clock.elapsed - 0.5 * clock.step
        if (clock.elapsed // clock.step - 1) % steps == 0:
            self._solve(clock, [middle + clock.step * ahead for ahead in range(steps)])
        self._heat(clock, middle, float(clock.step))

    def _solve(self, clock: Clock, times: list[float]) -> None:
        """Make the full call that serves the steps whose middles are at these times."""
        settings, date, ozone = self.settings, clock.date(times[0]), self._composition.ozone
        constants = Constants(settings.aerosol, settings.water_scaling, settings.overlap_length)
        self._follow_gases(self._composition.well_mixed(date))
        model = (self.air, self.group(CloudFields), ozone.pressure, ozone.at(date))
        fill_profiles(*model, constants, self.profiles, self.clouds)
        self._solve_longwave()

        # Each step counts as much as it is lit.
        suns = [Sun(clock.date(time)).cos_zenith(self._position) for time in times]
        light = sum(suns, np.zeros(len(self._position)))
        cos_zenith = sum(each**2 for each in suns) / np.maximum(light, 1e-30)
        self._solve_shortwave(self._illumination(light > 0.0, cos_zenith))

    def _follow_gases(self, well_mixed: list[float]) -> None:
        """Tabulate the gas optics anew whenever a gas changes in its fourth figure."""
        rounded = [float(f"{fraction:.3e}") for fraction in well_mixed]
        if rounded != self._well_mixed:
            self._well_mixed = rounded
            self._longwave_lookup, self._shortwave_lookup = (
                tabulate(tables.gas, np.array(rounded), self.air.gravity)
                for tables in (self._longwave_tables, self._shortwave_tables)
            )

    def _solve_longwave(self) -> None:
        last, fluxes, seen = self._longwave, self._fluxes, self._visibility
        tables = self._longwave_tables, self._longwave_lookup
        longwave(*tables, self.profiles, self.clouds, self._skin(), fluxes, seen)
        up, down, emitted = fluxes.up[..., 0], fluxes.down[..., 0], seen.from_surface[..., 0]
        np.subtract(up[:, :-1], down[:, :-1], out=last.longwave_net_up)
        np.divide(emitted[:, :-1], emitted[:, -1:], out=last.surface_transmittance)
        last.longwave_down[:, ALL_SKY] = down[:, -1]
        last.longwave_down[:, CLEAR_SKY] = fluxes.clear_down_at_surface
        last.surface_emission[:], last.surface_longwave_up[:] = emitted[:, -1], up[:, -1]
        last.clear_outgoing[:] = fluxes.clear_up_at_top
        last.clear_transmittance[:] = seen.clear_at_top / emitted[:, -1]
        self.fields["clt"][:] = 100.0 * seen.cover

    def _solve_shortwave(self, sun: Illumination) -> None:
        last, fluxes = self._shortwave, self._fluxes
        for stale in (*fluxes, last.sunlight_down):
            stale[:] = 0.0
        tables, lit = (self._shortwave_tables, self._shortwave_lookup), np.flatnonzero(sun.incoming)
        shortwave(*tables, self.profiles, self.clouds, sun, lit, fluxes, last.sunlight_down)
        net = (fluxes.down - fluxes.up)[..., 0]
        np.subtract(net[:, :-1], net[:, 1:], out=last.sunlight_absorbed)
        clear_net = fluxes.clear_down_at_surface - fluxes.clear_up_at_surface
        last.clear_sunlight_absorbed[:] = sun.incoming - fluxes.clear_up_at_top - clear_net
        last.sunlight_up[:, ALL_SKY] = fluxes.up[:, -1, 0]
        last.sunlight_up[:, CLEAR_SKY] = fluxes.clear_up_at_surface
        last.solved_cos_zenith[:] = sun.cos_zenith

    def _heat(self, clock: Clock, time: float, seconds: float) -> None:
        sun, cos_zenith = Sun(clock.date(time)), self.fields["cos_zenith"]
        cos_zenith[:] = sun.cos_zenith(self._position)
        light = self._illumination(sun.irradiance * cos_zenith, cos_zenith)
        last = self._longwave, self._shortwave
        heat(self.air, *last, self._skin(), light, seconds, self.group(Reports))

    def _skin(self) -> Emitter:
        """Until a surface has reported, it is black and as warm as the lowest air."""
        skin, emissivity = self.fields["ts"], self.fields["emissivity"]
        return Emitter(
            np.where(skin > 0.0, skin, self.air.temperature[:, -1]),
            np.where(emissivity > 0.0, emissivity, 1.0),
        )

    def _illumination(self, incoming: Array, cos_zenith: Array) -> Illumination:
        """The Earth's curvature shortens a low sun's path (Paltridge and Platt 1976)."""
        path = np.sqrt(cos_zenith**2 + _AIR_DEPTH * (2.0 + _AIR_DEPTH)) - cos_zenith
        albedo = np.stack([self.fields[name] for name in _ALBEDOS], axis=1).reshape(-1, 2, 2)
        return Illumination(incoming.astype(float), _AIR_DEPTH / path, albedo)


PROCESSES = (Gases, Radiation)
