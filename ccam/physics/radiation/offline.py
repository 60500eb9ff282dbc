"""The solvers on given profiles, outside any run: for validation, and for choosing the terms."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ccam.constants import CP_DRY, DAY, GRAVITY
from ccam.kernels.arrays import Array
from ccam.physics.radiation.gas_lookup import ROW_PRESSURES, GasLookup, tabulate
from ccam.physics.radiation.gas_optics import GasTables
from ccam.physics.radiation.longwave import Emitter, LongwaveTables, Visibility, longwave
from ccam.physics.radiation.profiles import NITROGEN, OXYGEN, WELL_MIXED, Clouds, Fluxes, Profiles
from ccam.physics.radiation.shortwave import Illumination, ShortwaveTables, shortwave


def filled(values: ArrayLike, *shape: int) -> Array:
    """Return values as the solvers take them."""
    return np.array(np.broadcast_to(values, shape), np.float32, order="C")


def profiles(
    interface_pressure: Array,
    interface_temperature: Array,
    gases: Mapping[str, ArrayLike],
    temperature: Array | None = None,
    aerosol: ArrayLike = 0.0,
) -> Profiles:
    """Gases are mole fractions of dry air, named as in `GASES`. Trace gases left out are absent."""
    p, t = interface_pressure, interface_temperature
    if temperature is None:
        temperature = ((p * t)[:, 1:] + (p * t)[:, :-1]) / (p[:, 1:] + p[:, :-1])
    shape, gases = temperature.shape, {"o2": OXYGEN, "n2": NITROGEN, **gases}
    return Profiles(
        interface_pressure=filled(p, *p.shape),
        interface_temperature=filled(t, *p.shape),
        pressure=filled(0.5 * (p[:, 1:] + p[:, :-1]), *shape),
        temperature=filled(temperature, *shape),
        vapour=filled(gases.get("h2o", 0.0), *shape),
        ozone=filled(gases.get("o3", 0.0), *shape),
        well_mixed=np.stack([filled(gases.get(gas, 0.0), *shape) for gas in WELL_MIXED], axis=-1),
        aerosol=filled(aerosol, *shape),
        gravity=GRAVITY,
    )


def _lookup(tables: GasTables, air: Profiles, tabulated: bool) -> GasLookup | None:
    """Tabulate as a run does, for the columns' mean profile of each well-mixed gas."""
    if not tabulated:
        return None
    pressure, gases = air.pressure.mean(axis=0), air.well_mixed.mean(axis=0, dtype=float)
    on_rows = [np.interp(ROW_PRESSURES, pressure, gas) for gas in gases.T]
    return tabulate(tables, np.transpose(on_rows), air.gravity)


def longwave_fluxes(
    tables: LongwaveTables,
    air: Profiles,
    skin: ArrayLike,
    emissivity: ArrayLike = 1.0,
    clouds: Clouds | None = None,
    by_term: bool = False,
    tabulated: bool = False,
) -> Fluxes:
    columns, levels = air.pressure.shape
    fluxes = Fluxes.zeros(columns, levels, tables.gas.terms if by_term else 1)
    surface = Emitter(np.full(columns, skin, float), np.full(columns, emissivity, float))
    unused = Visibility.zeros(columns, levels)
    lookup, clouds = _lookup(tables.gas, air, tabulated), clouds or Clouds.none((columns, levels))
    longwave(tables, lookup, air, clouds, surface, fluxes, unused)
    return fluxes


def shortwave_fluxes(
    tables: ShortwaveTables,
    air: Profiles,
    irradiance: ArrayLike,
    cos_zenith: ArrayLike,
    albedo: ArrayLike,
    clouds: Clouds | None = None,
    by_term: bool = False,
    tabulated: bool = False,
) -> Fluxes:
    """`albedo` is a number, or is shaped (column, direct or diffuse, visible or infrared)."""
    columns, levels = air.pressure.shape
    fluxes = Fluxes.zeros(columns, levels, tables.gas.terms if by_term else 1)
    cosine = np.full(columns, cos_zenith, float)
    sun = Illumination(cosine * irradiance, cosine, np.full((columns, 2, 2), albedo, float))
    unused = np.zeros((columns, 2, 2, 2))
    lookup, clouds = _lookup(tables.gas, air, tabulated), clouds or Clouds.none((columns, levels))
    shortwave(tables, lookup, air, clouds, sun, np.flatnonzero(sun.incoming > 0.0), fluxes, unused)
    return fluxes


def heating(net_down: Array, interface_pressure: Array) -> Array:
    """Return K/day, from arrays whose second axis is the interfaces."""
    return -DAY * GRAVITY / CP_DRY * np.diff(net_down, axis=1) / np.diff(interface_pressure, axis=1)
