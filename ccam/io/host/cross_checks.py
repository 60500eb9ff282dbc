"""Testing a host's first time against physics, for labels that are legal and yet wrong.

Each test objects only where the evidence is strong, so that idealised atmospheres pass.
"""

import functools
from collections.abc import Iterator

import numpy as np

from ccam import data
from ccam.config import HostFiles
from ccam.constants import GRAVITY, P0, R_DRY
from ccam.grid.latlon import LatLonGrid
from ccam.io.host.alignment import correlation, is_like_weather, misalignment
from ccam.io.host.catalogue import Host
from ccam.io.host.level_order import WITH_KNOWN_PROFILES, upside_down
from ccam.io.host.samples import (
    LATITUDES,
    as_temperature,
    deviation,
    first_record,
    mean,
    nearest,
    on_lattice,
    spread,
    to_lattice,
    typical,
)
from ccam.io.host.series import OpenFiles, Slab
from ccam.kernels.arrays import Array

_MIDDLE_LATITUDES = abs(abs(LATITUDES) - np.radians(48.0)) < np.radians(24.0)
_SCALE_HEIGHT = 8000.0  # m, of the air near the ground
_LEAST_LAPSE = 0.1  # d ln T / d ln p, which is 0.19 in the standard atmosphere
_MOUNTAINOUS = 200.0  # m of standard deviation. The Earth has 600, and weather is worth 100


def contradiction(host: Host, keys: list[str]) -> str | None:
    """Return the first way in which these quantities defy physics or geography."""
    grids = [host.series[key][0].grid for key in keys]
    if host.paths == [data.ATMOSPHERE] or not all(isinstance(g, LatLonGrid) for g in grids):
        return None  # the model's own
    with OpenFiles() as files:
        return next(_Evidence(host, keys, files).objections(), None)


@functools.cache
def _earth() -> Array:
    """Return the Earth's terrain on the lattice."""
    host = Host(HostFiles(files=[data.ATMOSPHERE]), "initial")
    with OpenFiles() as files:
        return on_lattice(Slab(host.series["orog"][0], 0, 0), files)


class _Evidence:
    def __init__(self, host: Host, keys: list[str], files: OpenFiles) -> None:
        self._files = files
        self._slabs = {key: first_record(host.series[key]) for key in keys}
        self._surface = next((key for key in ("ps", "lnsp") if key in keys), None)

    def objections(self) -> Iterator[str]:
        yield from self._order_of_levels()
        yield from self._humidity()
        if self._surface:
            slab = self._slabs[self._surface][0]
            field = on_lattice(slab, self._files)
            log_pressure = field if self._surface == "lnsp" else np.log(field)
            ground = _SCALE_HEIGHT * (np.log(101_300.0) - log_pressure)
            yield from self._geography(slab, ground)
            if "orog" in self._slabs:
                yield from self._terrain(slab, ground)
            if "ta" in self._slabs and deviation(ground) > _MOUNTAINOUS:
                yield from self._kind_of_levels(log_pressure)
        elif "orog" in self._slabs:
            slab = self._slabs["orog"][0]
            yield from self._geography(slab, on_lattice(slab, self._files))
        if {"ta", "zg"} <= set(self._slabs):
            yield from self._thickness()
        if {"ta", "ua", "va"} <= set(self._slabs):
            yield from self._thermal_wind()

    def _typical(self, slab: Slab) -> float:
        return typical(slab.series, slab.read(self._files))

    def _order_of_levels(self) -> Iterator[str]:
        for key in (key for key in WITH_KNOWN_PROFILES if key in self._slabs):
            slabs = spread(self._slabs[key])
            if objection := upside_down(key, slabs, [self._typical(slab) for slab in slabs]):
                yield objection

    def _humidity(self) -> Iterator[str]:
        """Units that are too large give impossible values, but too small ones only dry air."""
        for key in ("hus", "mixing_ratio"):
            slab = nearest(self._slabs[key], 0.85 * P0) if key in self._slabs else None
            if slab and slab.series.conversion[0] < 1.0 and 0.0 < self._typical(slab) < 3e-5:
                yield (
                    f'{slab.series} is in "{slab.series.units}", but has the values of kg/kg. '
                    f'Say so in the settings, with units.{key} = "kg/kg".'
                )

    def _geography(self, slab: Slab, ground: Array) -> Iterator[str]:
        if deviation(ground) > _MOUNTAINOUS and (fault := misalignment(ground, _earth())):
            yield f"{slab.series} seems to have {fault}, to judge by the Earth's mountains."

    def _terrain(self, surface: Slab, ground: Array) -> Iterator[str]:
        """Surface pressure falls as the ground rises."""
        slab = self._slabs["orog"][0]
        terrain = on_lattice(slab, self._files)
        values, grid = slab.read(self._files), slab.series.grid
        if grid is not None and np.isnan(values).any():  # which should be the sea
            gaps = to_lattice(grid, 1.0 * np.isnan(values)) > 0.7
            if mean(1.0 * (gaps & (ground > 1000.0))) > 0.003:
                yield f"{slab.series} is missing where {surface.series.name} shows high ground."
            terrain = np.where(np.isnan(terrain), to_lattice(grid, np.nan_to_num(values)), terrain)
        terrain = np.nan_to_num(terrain)
        # Strong westerlies need a fall of pressure towards the poles that is not the terrain's.
        terrain, ground = _eddies(terrain), _eddies(ground)
        relief = max(deviation(terrain), deviation(ground))
        if relief > _MOUNTAINOUS and deviation(terrain - ground) > 0.55 * relief:
            fault = misalignment(terrain, ground)
            yield (
                f"{slab.series} is not the terrain under {surface.series}: they differ by "
                f"{deviation(terrain - ground):.0f} m. "
                + (
                    f"It seems to have {fault}."
                    if fault
                    else "Check their units, and that the pressure is not that at sea level."
                )
            )

    def _kind_of_levels(self, log_pressure: Array) -> Iterator[str]:
        """A level that follows the ground is colder over mountains. One of pressure is not."""
        slab = nearest(self._slabs["ta"], 0.7 * P0)
        level = slab.level
        if slab.series.quantity != "ta" or level.kind != "pressure":
            return
        lower, upper = (nearest(self._slabs["ta"], share * P0) for share in (0.85, 0.5))
        depth = np.log(lower.level.nominal / upper.level.nominal)
        lapse = np.log(self._typical(lower) / self._typical(upper)) / depth if depth else 0.0
        if not lapse > _LEAST_LAPSE:
            return
        air = np.log(on_lattice(slab, self._files))
        air[np.exp(log_pressure) < level.nominal + 0.05 * P0] = np.nan
        # Differences between neighbours hold much of the terrain and little of the weather.
        cooling, rise = np.diff(air) / lapse, np.diff(log_pressure)
        rise[np.isnan(cooling)] = np.nan
        if not mean(rise**2) > 0.003**2:
            return
        seen, claimed = mean(cooling * rise) / mean(rise**2), level.b * P0 / level.nominal
        if claimed == 0.0 and seen > 0.5:
            yield (
                f"{slab.series} is labelled with pressures, but its levels follow the terrain. "
                "Give their hybrid coefficients in the setting `levels`."
            )
        elif claimed > 0.7 and seen < 0.2:
            yield (
                f"{slab.series} is taken to be on model levels, but they do not follow the terrain "
                "as its surface pressure does. If they are pressure levels, label them so."
            )

    def _thickness(self) -> Iterator[str]:
        """The hydrostatic equation ties heights to temperatures and pressures."""
        lower, middle, upper = (
            nearest(self._slabs[key], share * P0)
            for key, share in (("zg", 0.7), ("ta", 0.46), ("zg", 0.3))
        )
        air = as_temperature(middle.series, middle.level, self._typical(middle))
        expected = R_DRY / GRAVITY * air * np.log(lower.level.nominal / upper.level.nominal)
        depth = self._typical(upper) - self._typical(lower)
        if expected and abs(depth / expected - 1.0) > 0.2:
            yield (
                f"{upper.series} rises {depth:.0f} m from {lower.level} to {upper.level}, where "
                f"temperature gives {expected:.0f} m. Check its units, and those of its levels."
            )

    def _thermal_wind(self) -> Iterator[str]:
        """Outside the tropics, f ∂v/∂z has the pattern of ∂T/∂x, and f ∂u/∂z that of -∂T/∂y."""
        middle = nearest(self._slabs["ta"], 0.5 * P0)
        if not middle.level.is_isobaric:
            return
        air = on_lattice(middle, self._files)
        eastward = (np.roll(air, -1, axis=1) - np.roll(air, 1, axis=1)) / np.cos(LATITUDES)
        for key, gradient in (("va", eastward), ("ua", -np.gradient(air, axis=0))):
            lower, upper = (nearest(self._slabs[key], share * P0) for share in (0.7, 0.35))
            change = on_lattice(upper, self._files) - on_lattice(lower, self._files)
            shear = _eddies(change) * _MIDDLE_LATITUDES
            balanced = _eddies(gradient / np.sin(LATITUDES)) * _MIDDLE_LATITUDES
            if not is_like_weather(balanced):
                return
            if correlation(shear, balanced) < -0.5:
                yield (
                    f"{upper.series} blows against the thermal wind of {middle.series.name}. The "
                    "latitudes or longitudes are reversed, or the wind's levels or sign."
                )
            elif fault := misalignment(shear, balanced):
                yield f"{upper.series} seems to have {fault}, to judge by {middle.series.name}."
            elif fault := misalignment(-balanced, shear):  # turning over changes a gradient's sign
                yield f"{middle.series} seems to have {fault}, to judge by {upper.series.name}."


def _eddies(field: Array) -> Array:
    """Return the departures from the zonal mean, and zero where the field is missing."""
    known = ~np.isnan(field)
    field = np.where(known, field, 0.0)
    zonal = field.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)
    return known * (field - zonal)
