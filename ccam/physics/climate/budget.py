"""What comes before and after the schemes in each step."""

from typing import Any, NamedTuple

import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.process import Cost, Process
from ccam.atmosphere.sources import Sources
from ccam.atmosphere.state import State
from ccam.constants import CP_DRY
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import scratch
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed
from ccam.physics.climate.air import (
    Air,
    Coordinate,
    measure_heights,
    measure_pressures,
    total_water,
)
from ccam.physics.climate.fields import fields
from ccam.physics.climate.moisture import SUBLIMATION, VAPORISATION, liquid_water_temperature
from ccam.physics.climate.scheme import Scheme
from ccam.physics.turbulence.sideways import SidewaysMixing

_STRATOSPHERE, _STRATOSPHERIC_HUMIDITY = 9e3, 2.5e-6  # Pa, and the least with which it starts


class Previous(NamedTuple):
    """From these, a scheme can tell what the dynamics and the earlier schemes have done."""

    previous_temperature: Array
    previous_water: Array


class Preparation(Scheme):
    """Measures the layers, and fills any negative water that the core or nudging has left."""

    cost = Cost(nanoseconds=12, fields=6)

    @classmethod
    def in_storms(cls) -> tuple[type[Process], ...]:
        """Columns mix with each other first, so that the schemes' budgets are each column's own."""
        return SidewaysMixing, cls

    def __init__(self, settings: Any, state: State, clock: Clock, sources: Sources) -> None:
        super().__init__(settings, state, clock, sources)
        self._levels, self._water = Coordinate.of(state), _column_water(state, sources)
        # Hosts often give none, and the stratosphere would take years to find its own.
        least = np.where(state.pressure() < _STRATOSPHERE, _STRATOSPHERIC_HUMIDITY, 0.0)
        np.maximum(self.air.humidity, least, out=self.air.humidity)
        self.apply(state, clock)

    @timed("physics")
    def apply(self, state: State, clock: Clock) -> None:
        _prepare(self.air, self._levels, self._water)


class Completion(Scheme):
    """Keeps the mass of dry air, and closes the budget of longwave radiation."""

    reads = fields("rlus", "longwave_from_surface", "cloud_fraction", "cloud_liquid", "cloud_ice")
    reports = fields(*Previous._fields, "rlut", "rlutcs", "cl", "clw", "cli", "clwvi", "clivi")
    cost = Cost(nanoseconds=8, fields=2)

    def __init__(self, settings: Any, state: State, clock: Clock, sources: Sources) -> None:
        super().__init__(settings, state, clock, sources)
        self._levels, self._water = Coordinate.of(state), _column_water(state, sources)
        self._previous = self.group(Previous)
        _complete(self.air, self._levels, self._water, self._previous)

    @timed("physics")
    def apply(self, state: State, clock: Clock) -> None:
        _complete(self.air, self._levels, self._water, self._previous)
        # The skin has changed since the air was heated. What more it emitted goes to space.
        unabsorbed = self.fields["rlus"] - self.fields["longwave_from_surface"]
        self.fields["rlut"] += unabsorbed
        self.fields["rlutcs"] += unabsorbed


def _column_water(state: State, sources: Sources) -> Array:
    """The weight of each column's water before the schemes act, in pascals."""
    return sources.shared("column water", lambda: np.zeros(state.columns.size))


@threaded
def _prepare(part: Part, air: Air, levels: Coordinate, water: Array) -> None:
    work = scratch((air.thickness.shape[1],), air.thickness)
    for c in share(part, len(water)):
        measure_pressures(air, c, levels)
        _fill_negative_water(air, c)
        measure_heights(air, c)
        water[c] = _weight_of_water(air, c, work)


@threaded
def _complete(part: Part, air: Air, levels: Coordinate, water: Array, previous: Previous) -> None:
    """Add the water gained to surface pressure, and dilute every tracer so as to keep its mass."""
    count = air.thickness.shape[1]
    dilution = scratch((count,), air.thickness)
    for c in share(part, len(water)):
        gain = _weight_of_water(air, c, dilution) - water[c]
        air.surface_pressure[c] += gain
        for k in range(count):
            growth = (levels.b_half[k + 1] - levels.b_half[k]) * gain
            dilution[k] = air.thickness[c, k] / (air.thickness[c, k] + growth)
        for tracer in range(len(air.tracers)):
            for k in range(count):
                air.tracers[tracer, c, k] *= dilution[k]
        for k in range(count):
            previous.previous_water[c, k] = total_water(air, c, k)
        for k in range(count):
            previous.previous_temperature[c, k] = liquid_water_temperature(
                air.temperature[c, k], air.liquid[c, k], air.ice[c, k]
            )


@inline
def _weight_of_water(air: Air, c: int, work: Array) -> float:
    for k in range(len(work)):
        work[k] = total_water(air, c, k) * air.thickness[c, k]
    for tracer in air.precipitation:
        for k in range(len(work)):
            work[k] += air.tracers[tracer, c, k] * air.thickness[c, k]
    weight = 0.0
    for k in range(len(work)):
        weight += work[k]
    return weight


@inline
def _fill_negative_water(air: Air, c: int) -> None:
    """Condense vapour to fill negative cloud. Take missing vapour from the layers below."""
    faults, owed = 0, 0.0
    for k in range(air.thickness.shape[1]):
        faults += (air.humidity[c, k] < 0.0) | (air.liquid[c, k] < 0.0) | (air.ice[c, k] < 0.0)
    for k in range(air.thickness.shape[1] if faults else 0):
        if min(air.humidity[c, k], air.liquid[c, k], air.ice[c, k], -owed) >= 0.0:
            continue
        liquid, ice = min(air.liquid[c, k], 0.0), min(air.ice[c, k], 0.0)
        air.liquid[c, k] -= liquid
        air.ice[c, k] -= ice
        air.temperature[c, k] -= (VAPORISATION * liquid + SUBLIMATION * ice) / CP_DRY
        vapour = air.humidity[c, k] + liquid + ice - owed / air.thickness[c, k]
        air.humidity[c, k] = max(vapour, 0.0)
        owed = max(-vapour, 0.0) * air.thickness[c, k]
