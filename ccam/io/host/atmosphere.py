"""A host's atmosphere on the model's levels, over the model's terrain, at any time."""

import cftime
import numpy as np

from ccam.atmosphere.thermodynamics import (
    reported_saturation,
    standard_pressure,
    standard_temperature,
)
from ccam.atmosphere.vertical_interpolation import (
    interpolate,
    interpolate_temperature,
    pressure_at_height,
)
from ccam.constants import P0, VIRTUAL
from ccam.grid.levels import Levels
from ccam.io.host import coverage
from ccam.io.host.balance import BALANCED_LEVEL, balanced_height
from ccam.io.host.catalogue import Host
from ccam.io.host.change import AtmosphereChange
from ccam.io.host.dates import to_stamp
from ccam.io.host.profiles import Profile, Record, Targets
from ccam.io.host.quantities import HUMIDITIES, STATIC
from ccam.io.host.series import OpenFiles
from ccam.kernels.arrays import Array, Indices
from ccam.kernels.heap import freed_memory_kept
from ccam.parallel.columns import Columns

Fields = dict[str, Array]
"""Those of ua, va, ta, hus and ps that were asked for."""

_STRATOSPHERIC_HUMIDITY = 3e-6
_VALUES_CHECKED_AHEAD = 3e7  # a few seconds of reading


class HostAtmosphere:
    """Reads a host as a run needs it, holding two of its times at most."""

    def __init__(
        self,
        host: Host,
        wanted: tuple[str, ...],
        period: tuple[cftime.datetime, cftime.datetime],
        columns: Columns,
        levels: Levels,
        ground: Array,
        change: AtmosphereChange | None = None,
    ) -> None:
        """`wanted` is drawn from wind, temperature, humidity and pressure."""
        coverage.require(host, wanted)
        self._host, self._wanted, self._levels, self._ground = host, wanted, levels, ground
        self._keys = coverage.quantities_for(host, wanted)
        self._stamps = coverage.times_spanning(host, self._keys, *map(to_stamp, period))
        self._targets = Targets(columns.position, columns.width_on_earth, columns.world)
        self._change = change
        self._held: dict[int | None, Fields] = {}
        self._fetched_after: int | None = None

    @property
    def notes(self) -> list[str]:
        notes = self._host.notes(self._keys) + coverage.thinning(self._host, self._keys)
        if "ta" in self._keys and not {"zg", "psl", "orog"} & set(self._keys):
            notes.append("the host gives no heights or terrain; they are inferred from its winds")
        return [f"{self._host.key}.files: {note}." for note in notes]

    def at(self, date: cftime.datetime) -> Fields:
        """Return the fields, linearly interpolated in time. They must not be changed."""
        if self._stamps is None:
            return self._changed(self._hold([None])[0], date)
        stamps, share = bracket(self._stamps, to_stamp(date))
        before, *after = self._hold(stamps)
        self._fetch_after(stamps[-1])
        if not after:
            return before
        return {name: field + share * (after[0][name] - field) for name, field in before.items()}

    def check_ahead(self) -> None:
        """Read as many times as a few seconds allow, spread over the run, to find faults early."""
        if self._stamps is not None:
            firsts = [self._host.series[key][0] for key in self._keys]
            size = sum(s.grid.size * (len(s.levels) or 1) for s in firsts if s.grid)
            count = min(len(self._stamps), max(2, min(40, int(_VALUES_CHECKED_AHEAD / size))))
            for index in np.linspace(len(self._stamps) - 1, 0, count).round().astype(int):
                self._hold([int(self._stamps[index])])

    def _hold(self, stamps: list[int] | list[None]) -> list[Fields]:
        self._held = {stamp: self._held[stamp] for stamp in stamps if stamp in self._held}
        for stamp in stamps:
            if stamp not in self._held:
                with freed_memory_kept(), OpenFiles() as files:
                    fields = self._read(stamp, files)
                if stamp is not None:
                    fields = self._changed(fields, self._host.date(stamp))
                self._held[stamp] = fields
        return [self._held[stamp] for stamp in stamps]

    def _fetch_after(self, stamp: int) -> None:
        assert self._stamps is not None
        if stamp == self._fetched_after or stamp == self._stamps[-1]:
            return
        self._fetched_after = stamp
        following = int(self._stamps[np.searchsorted(self._stamps, stamp, "right")])
        with OpenFiles() as files:
            for key in (key for key in self._keys if key not in STATIC):
                slabs = [first for first, *_ in self._host.rivals(key, following)]
                self._targets.reading.fetch_ahead(slabs, files)

    def _changed(self, fields: Fields, date: cftime.datetime) -> Fields:
        return self._change.added_to(fields, date) if self._change else fields

    def _read(self, stamp: int | None, files: OpenFiles) -> Fields:
        record = Record(self._host, stamp, self._targets, files)
        fields = {}
        if "ta" in self._keys:
            temperature = record.profile("ta")
            humidity = self._humidity(record, temperature)
            moisture = 0.0 if humidity is None else _humidity_at(humidity, temperature.pressure)
            virtual = Profile(temperature.pressure, temperature.values * (1.0 + VIRTUAL * moisture))
            anchor = self._anchor(record, stamp, files)
            fields["ps"] = pressure_at_height(*virtual, *anchor, self._ground)
            pressure = self._levels.pressure(fields["ps"])
            fields["ta"] = _temperature_at(temperature, pressure)
            if humidity is not None:
                fields["hus"] = _humidity_at(humidity, pressure)
        else:  # winds alone can be placed well enough by the standard atmosphere
            pressure = self._levels.pressure(standard_pressure(self._ground))
        if "wind" in self._wanted:
            fields["ua"], fields["va"] = (interpolate(*part, pressure) for part in record.wind())
        return fields

    def _humidity(self, record: Record, temperature: Profile) -> Profile | None:
        key = next((key for key in HUMIDITIES if key in self._keys), None)
        if key is None:
            return None
        pressure, values = record.profile(key)
        values = np.maximum(values, 0.0)
        if key == "hur":
            air = interpolate_temperature(*temperature, pressure)
            values = np.minimum(values, 1.0) * reported_saturation(air, pressure)
            # Above the tropopause, relative humidity is a rounding error of a large number.
            values = np.where(
                pressure < 0.1 * P0, np.minimum(values, _STRATOSPHERIC_HUMIDITY), values
            )
        return Profile(pressure, values / (1.0 + values) if key == "mixing_ratio" else values)

    def _anchor(self, record: Record, stamp: int | None, files: OpenFiles) -> tuple[Array, Array]:
        """Return a pressure whose height is known in each column, and that height."""
        if record.surface_pressure is not None and "orog" in self._keys:
            return record.surface_pressure, record.surface("orog")
        if "zg" in self._keys:
            pressure, height = record.profile("zg")
            level = np.maximum((height >= self._ground[:, None]).sum(axis=1) - 1, 0)
            column = np.arange(len(level))
            return pressure[column, level], height[column, level]
        if "psl" in self._keys:
            return record.surface("psl"), np.zeros_like(self._ground)
        height = balanced_height(self._host, stamp, files, self._targets.centres)
        return np.full_like(height, BALANCED_LEVEL), height


def bracket(stamps: Indices, stamp: int) -> tuple[list[int], float]:
    """Return the stamp itself or the two around it, and how far it lies towards the second."""
    index = int(np.searchsorted(stamps, stamp))
    if stamps[index] == stamp:
        return [stamp], 0.0
    before, after = stamps[index - 1 : index + 1].tolist()
    return [before, after], (stamp - before) / (after - before)


def _temperature_at(temperature: Profile, pressure: Array) -> Array:
    """Interpolate, and blend into the standard atmosphere above the host's top.

    The wind is held constant there, and only a level temperature is in balance with that.
    """
    top, top_value = temperature.pressure[:, :1], temperature.values[:, :1]
    anomaly = (top_value - standard_temperature(top)) * (pressure / top) ** 3
    inside = interpolate_temperature(*temperature, pressure)
    return np.where(pressure < top, standard_temperature(pressure) + anomaly, inside)


def _humidity_at(humidity: Profile, pressure: Array) -> Array:
    """Interpolate, and dry the air above the host's last humidity level to the stratosphere's."""
    top, top_value = humidity.pressure[:, :1], humidity.values[:, :1]
    dried = np.maximum(
        top_value * (pressure / top) ** 4, np.minimum(top_value, _STRATOSPHERIC_HUMIDITY)
    )
    return np.where(pressure < top, dried, interpolate(*humidity, pressure))
