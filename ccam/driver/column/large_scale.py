"""What a case prescribes in place of the dynamics: advection, ascent, rotation and nudging."""

import math

import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.state import HUMIDITY, State
from ccam.constants import CP_DRY, R_DRY
from ccam.driver.column.sounding import as_humidity, as_temperature, exner, level_heights
from ccam.io.column.dephy import TEMPERATURES, WATERS, Case
from ccam.kernels.arrays import Array
from ccam.physics.climate.air import ICE, LIQUID
from ccam.physics.climate.moisture import SUBLIMATION, VAPORISATION

_HOLDING_TIME = 3600.0  # of the air above the case's top, which radiation would otherwise cool
_COURANT = 0.5


class LargeScale:
    def __init__(self, case: Case, state: State, is_aloft: Array) -> None:
        self._case, self._state, self._is_aloft = case, state, is_aloft
        temperature, humidity = state.temperature[0], state.tracers[HUMIDITY][0]
        self._held = [(field, field[is_aloft]) for field in (temperature, humidity)]
        self._tendencies: list[tuple[str, str, Array]] = []
        self._nudged: list[tuple[str, Array]] = []
        groups = (("ua",), ("va",), TEMPERATURES, WATERS)
        for names, field in zip(
            groups, (state.u[0], state.v[0], temperature, humidity), strict=True
        ):
            if name := next((name for name in names if case.number(f"adv_{name}")), None):
                self._tendencies.append((name, case.first_of(f"tn{name}_adv"), field))
            if name := next((name for name in names if case.number(f"nudging_{name}")), None):
                case.first_of(f"{name}_nud")
                self._nudged.append((name, field))
        if case.choice("radiation", "on", "off", "tend") == "tend":
            name = case.first_of(*(f"tn{name}_rad" for name in TEMPERATURES))
            self._tendencies.append((name, name, temperature))
        self._ascent = [case.first_of(w) for w in ("wap", "wa") if case.number(f"forc_{w}")][:1]
        self._geostrophic = [case.first_of(u) for u in ("ug", "vg") if case.number("forc_geo")]

    def apply(self, clock: Clock) -> None:
        state, step = self._state, float(clock.step)
        state.surface_pressure[:] = self._case.value(clock.elapsed, "ps_forc", "ps")
        self._seconds = clock.elapsed - 0.5 * step
        self._height, self._pressure = level_heights(state), state.pressure()[0]
        for name in self._ascent:
            self._advect_vertically(name, step)
        for name, source, field in self._tendencies:
            rate = as_temperature(name, self._profile(source, 0.0), self._pressure)
            field += step * rate * ((1.0 - field) ** 2 if name.startswith("r") else 1.0)
        if self._geostrophic:
            self._rotate(step)
        for name, field in self._nudged:
            field -= np.expm1(-step * self._nudging_rate(name)) * self._shortfall(name, field)
        for field, first in self._held:
            gap = first - field[self._is_aloft]
            field[self._is_aloft] -= math.expm1(-step / _HOLDING_TIME) * gap

    def _profile(self, name: str, above: float | None = None) -> Array:
        profile = self._case.profiles[self._case.first_of(name)]
        return profile.at(self._seconds, self._height, self._pressure, above)

    def _advect_vertically(self, name: str, step: float) -> None:
        state, pressure, omega = self._state, self._pressure, self._profile(name, 0.0)
        if name == "wa":
            omega *= -state.planet.gravity * pressure / (R_DRY * state.virtual_temperature()[0])
        state.omega_over_p[0] = omega / pressure
        edges = state.levels.interface_pressure(state.surface_pressure)[0]
        potential = state.temperature[0] / exner(pressure)
        fields = np.vstack([potential, state.u, state.v, state.tracers.stack[:, 0]])
        advect(fields, step * np.interp(edges[1:-1], pressure, omega), pressure, edges)
        state.temperature[0], state.u[0], state.v[0] = fields[0] * exner(pressure), *fields[1:3]
        state.tracers.stack[:, 0] = fields[3:]

    def _rotate(self, step: float) -> None:
        state = self._state
        latitude = math.radians(self._case.value(self._seconds, "lat"))
        turn = np.exp(-2j * state.planet.rotation * math.sin(latitude) * step)
        geostrophic = self._profile("ug") + 1j * self._profile("vg")
        wind = geostrophic + turn * (state.u[0] + 1j * state.v[0] - geostrophic)
        state.u[0], state.v[0] = wind.real, wind.imag

    def _nudging_rate(self, name: str) -> Array:
        case = self._case
        if (time := case.number(f"nudging_{name}")) < 0.0:
            return self._profile(f"nudging_constant_{name}")
        is_high = self._height >= case.number(f"zh_nudging_{name}")
        return (is_high & (self._pressure <= case.number(f"pa_nudging_{name}", math.inf))) / time

    def _shortfall(self, name: str, field: Array) -> Array:
        liquid, ice = self._state.tracers[LIQUID][0], self._state.tracers[ICE][0]
        target = as_temperature(name, self._profile(f"{name}_nud", math.nan), self._pressure)
        target = as_humidity(name, target)
        if name == "thetal":
            target += (VAPORISATION * liquid + SUBLIMATION * ice) / CP_DRY
        elif name in ("qt", "rt"):
            target -= liquid + ice
        return np.nan_to_num(target - field)


def advect(fields: Array, descent: Array, pressure: Array, edges: Array) -> None:
    """Move each row down by so many pascals at the inner interfaces.

    Values there come from upstream, along slopes that the minmod rule limits (van Leer 1979).
    """
    thickness = np.diff(edges)
    courant = abs(descent) / np.minimum(thickness[:-1], thickness[1:])
    count = math.ceil(courant.max() / _COURANT) or 1
    descent = descent / count
    crossing = edges[1:-1] - 0.5 * descent
    for _ in range(count):
        gradient = np.pad(np.diff(fields) / np.diff(pressure), ((0, 0), (1, 1)))
        slope = np.median([gradient[:, :-1], gradient[:, 1:], 0.0 * fields], axis=0)
        from_above = fields[:, :-1] + slope[:, :-1] * (crossing - pressure[:-1])
        from_below = fields[:, 1:] + slope[:, 1:] * (crossing - pressure[1:])
        passing = np.where(descent > 0.0, from_above, from_below)
        gained, lost = descent * (passing - fields[:, 1:]), descent * (passing - fields[:, :-1])
        fields[:, 1:] += gained / thickness[1:]
        fields[:, :-1] -= lost / thickness[:-1]
