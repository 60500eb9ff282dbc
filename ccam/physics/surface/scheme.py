"""The two processes of the surface: one before the turbulence, and one after the rain."""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.land import between_months
from ccam.atmosphere.process import Carried, Cost
from ccam.atmosphere.sources import Sources
from ccam.atmosphere.state import State
from ccam.atmosphere.variables import Variable
from ccam.config.land import LandSettings
from ccam.kernels.timers import timed
from ccam.physics.climate.fields import fields
from ccam.physics.climate.scheme import Scheme
from ccam.physics.surface import layout
from ccam.physics.surface.derived import IN_THE_AIR, IN_THE_SOIL
from ccam.physics.surface.exchange import Coupling, Forcing, exchange
from ccam.physics.surface.ground import Budget, Constants, Received, advance
from ccam.physics.surface.layout import Stores, Surface
from ccam.physics.surface.report import Amounts, Optics, Screen, report
from ccam.physics.surface.start import build_surface, fill_lakes, fill_stores, monthly_leaf_area

_SOIL, _SNOW = Carried(shape=(layout.SOIL_LAYERS,)), Carried(shape=(layout.SNOW_LAYERS,))
_CARRIED = {
    "skin_temperature": Carried(shape=(layout.TILES,)),
    "surface_layer": Carried(shape=(layout.TILES, 2)),
    **dict.fromkeys(("soil_temperature", "soil_water", "soil_ice"), _SOIL),
    **dict.fromkeys(("snow_mass", "snow_enthalpy", "snow_density"), _SNOW),
    **dict.fromkeys(
        ("leaf_water", "snow_albedo", "is_lake", "lake_temperature", "lake_ice"), Carried()
    ),
    "sea_ice_temperature": Carried(shape=(layout.ICE_LAYERS,)),
    # Position, wilting point and field capacity: what a run on another grid needs to start here.
    "soil_site": Carried(shape=(5,)),
}


class _Shared(NamedTuple):
    surface: Surface
    stores: Stores


def _to_sea(what: str, units: str) -> Variable:
    title = f"{what} into what is prescribed, besides runoff"
    return Variable(None, title, units, in_time="mean", regridding="conservative")


class SurfaceExchange(Scheme):
    """Gives the turbulence its lower boundary."""

    section = ("land", LandSettings)
    carries = _CARRIED
    reads = fields(*Forcing._fields)
    reports = fields(*Coupling._fields, "tos", "siconc", "siconca") | IN_THE_AIR
    inputs = ("land",)
    uses_sea = True
    cost = Cost(nanoseconds=18, fields=8, compiling=8)

    def __init__(
        self, settings: LandSettings, state: State, clock: Clock, sources: Sources
    ) -> None:
        super().__init__(settings, state, clock, sources)
        assert sources.sea is not None
        land, self._sea = sources.inputs["land"], sources.sea
        self._forcing, self._coupling = self.group(Forcing), self.group(Coupling)
        self._leaf_area = monthly_leaf_area(land)
        self.surface, self.stores = sources.shared(
            "surface", lambda: _Shared(build_surface(land, state, settings), self.group(Stores))
        )
        sites = self.surface.sites
        self.carried["soil_site"][:] = np.column_stack(
            [state.columns.position, sites["wilting_point"], sites["field_capacity"]]
        )
        air = state.temperature[:, -1].astype(float)
        fill_stores(self.stores, sites, land.start, air, settings.fresh_snow_albedo)
        fill_lakes(self.stores, sites, land.start, self._sea.at(clock.now))
        self.apply(state, clock)
        self.stores.skin_temperature[:, layout.WATER] = self.surface.tos

    @timed("surface")
    def apply(self, state: State, clock: Clock) -> None:
        surface, now = self.surface, clock.now
        sea = self._sea.at(now)
        surface.tos[:], surface.siconc[:] = sea.temperature, 100.0 * sea.ice_fraction.clip(0.0, 1.0)
        surface.leaf_area[:] = between_months(self._leaf_area, now)
        exchange(
            self.air,
            self._forcing,
            surface,
            self.stores,
            self._coupling,
            self.settings.fresh_snow_albedo,
            float(clock.step),
        )


class Ground(Scheme):
    """Steps the skins, soil, snow and sea ice. It must follow `SurfaceExchange`."""

    section = SurfaceExchange.section
    reads = fields(*Received._fields)
    reports = (
        fields(
            *(*Optics._fields, *Screen._fields, *Amounts._fields),
            *("rlus", "hfls", "mrro", "mrros", "snm", "tasmax", "tasmin", "hurs", "sfcWind"),
            "sfcWindmax",
        )
        | IN_THE_SOIL
        | {"heat_to_sea": _to_sea("Heat", "W m-2"), "water_to_sea": _to_sea("Water", "kg m-2 s-1")}
    )
    cost = Cost(nanoseconds=11, fields=1, compiling=7)

    def __init__(
        self, settings: LandSettings, state: State, clock: Clock, sources: Sources
    ) -> None:
        super().__init__(settings, state, clock, sources)
        self.surface, self.stores = sources.shared("surface", _without_exchange)
        self.fields["sftgif"][:] = 100.0 * state.land_fraction * self.surface.sites["is_ice_sheet"]
        self._received, self._budget = self.group(Received), self.group(Budget)
        self._reported = self.group(Optics), self.group(Screen), self.group(Amounts)
        report(self.air, self.surface, self.stores, *self._reported)

    @timed("surface")
    def apply(self, state: State, clock: Clock) -> None:
        settings = self.settings
        constants = Constants(settings.fresh_snow_albedo, settings.runoff_shape, float(clock.step))
        advance(self._received, self.surface, self.stores, self._budget, constants)
        report(self.air, self.surface, self.stores, *self._reported)


def _without_exchange() -> _Shared:
    raise ValueError("In a suite, SurfaceExchange must come before Ground.")
