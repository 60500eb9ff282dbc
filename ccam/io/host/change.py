"""Adding a monthly change of climate to a host's atmosphere, in hydrostatic balance."""

import functools

import cftime
import numpy as np

from ccam.atmosphere.clock import between_months
from ccam.atmosphere.thermodynamics import reported_saturation, standard_pressure
from ccam.atmosphere.vertical_interpolation import (
    height_between,
    interpolate,
    interpolate_temperature,
    pressure_at_height,
)
from ccam.constants import P0, VIRTUAL
from ccam.grid.levels import Levels
from ccam.io.host.change_files import SEA, ChangeFiles
from ccam.io.host.profiles import Targets
from ccam.io.host.series import OpenFiles
from ccam.kernels.arrays import Array
from ccam.parallel.columns import Columns

Fields = dict[str, Array]

_TROPOPAUSE = 0.1 * P0  # above it, vapour does not follow the air's temperature
_ANCHOR = 0.5 * P0  # whose change of height sets that of surface pressure


class AtmosphereChange:
    """Holds two months of the change, on its own levels and the model's columns."""

    def __init__(self, files: ChangeFiles, columns: Columns, levels: Levels, ground: Array) -> None:
        self._files, self._levels, self._ground = files, levels, ground
        self._targets = Targets(columns.position, columns.width_on_earth)
        self._month = functools.lru_cache(2)(self._read)

    def added_to(self, old: Fields, date: cftime.datetime) -> Fields:
        """Change each field at constant pressure, and move it to the levels' new pressures."""
        months, share = between_months(date)
        before, after = map(self._month, months)
        change = {key: field + share * (after[key] - field) for key, field in before.items()}
        ps = old["ps"] if "ps" in old else standard_pressure(self._ground)
        pressure, new = self._levels.pressure(ps), dict(old)

        def on_levels(key: str, part: int = 0) -> Array | float:
            if key not in change:
                return 0.0
            return interpolate(self._pressure(key, ps), change[key][part], pressure)

        for part, key in enumerate(("ua", "va") if "ua" in old else ()):
            new[key] = old[key] + on_levels("ua", part) + on_levels("va", part)
        if "ta" not in old:
            return new
        new["ta"] = old["ta"] + on_levels("ta")
        if "hus" in old:
            was, now = (reported_saturation(each["ta"], pressure) for each in (old, new))
            new["hus"] = np.where(pressure > _TROPOPAUSE, old["hus"] * now / was, old["hus"])
            for key in {"hur", "hus"} & set(change):
                given = (
                    new["hus"] + now * on_levels(key)
                    if key == "hur"
                    else old["hus"] + on_levels(key)
                )
                given = np.clip(given, 0.0, np.maximum(now, new["hus"]))
                top = np.maximum(self._pressure(key, ps)[:, :1], _TROPOPAUSE)
                new["hus"] = np.where(pressure > top, given, new["hus"])

        new_ps = self._surface_pressure(old, new, change, pressure)
        moved = self._levels.pressure(new_ps)
        return {"ps": new_ps} | {
            key: (interpolate_temperature if key == "ta" else interpolate)(pressure, field, moved)
            for key, field in new.items()
            if key != "ps"
        }

    def _surface_pressure(self, old: Fields, new: Fields, change: Fields, pressure: Array) -> Array:
        """Move one pressure of known height, and integrate the new air from there to the ground."""
        ps, ground = old["ps"], self._ground
        if "ps" in change:
            return ps + change["ps"][0, :, 0]
        was, now = (each["ta"] * (1.0 + VIRTUAL * each.get("hus", 0.0)) for each in (old, new))
        if "zg" in change:
            anchor = np.minimum(_ANCHOR, 0.8 * ps)
            rise = interpolate(self._pressure("zg", ps), change["zg"][0], anchor[:, None])[:, 0]
            height = ground + height_between(pressure, was, ps, anchor) + rise
        else:
            height = np.zeros_like(ground)
            anchor = pressure_at_height(pressure, was, ps, ground, height)
            anchor = anchor + (change["psl"][0, :, 0] if "psl" in change else 0.0)
        return pressure_at_height(pressure, now, anchor, height, ground)

    def _pressure(self, key: str, ps: Array) -> Array:
        """The files lack their model's surface pressure, so hybrid levels take the host's."""
        a, b = np.array([slab.level[:2] for slab in self._files.months[key][0]]).T
        return a + b * ps[:, None]

    def _read(self, month: int) -> Fields:
        """Return fields shaped (part, column, level). Each wind has an east and a north part."""
        fields = {}
        with OpenFiles() as files:
            for key in (key for key in self._files.months if key not in SEA):
                levels: list[tuple[Array, ...]] = []
                for slab, whole in self._files.read(key, month, files):
                    regridder = self._targets.regridder(slab.series.grid)
                    values = whole[regridder.cells]
                    if key in ("ua", "va"):
                        u, v = (values[None] * (key == each) for each in ("ua", "va"))
                        levels.append(tuple(part[0] for part in regridder.vector(u, v)))
                    else:
                        levels.append((regridder.scalar(values),))
                fields[key] = np.stack(levels, axis=-1)
        return fields
