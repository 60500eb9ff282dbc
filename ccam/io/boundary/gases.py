"""Opening `physics.gases.files`: global means of greenhouse gases, and ozone."""

from collections import defaultdict

import numpy as np
from netCDF4 import Variable

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.composition import GasFiles, GasSeries
from ccam.config.gases import LEAST, MOLE_FRACTIONS, MOST, UNITS, GasSettings
from ccam.errors import InputError
from ccam.io.boundary.gas_records import KEY, fault, require_coverage, to_mole_fraction, years_of
from ccam.io.boundary.ozone import OzoneFiles, OzoneRecord, ozone_records
from ccam.io.formats import expand
from ccam.io.host.axes import attribute, unpack
from ccam.io.host.netcdf import open_netcdf
from ccam.kernels.arrays import Array

_NAMES = {
    "ozone": ("vmro3", "o3", "ozone"),
    "co2": ("co2", "carbon_dioxide"),
    "ch4": ("ch4", "methane"),
    "n2o": ("n2o", "nitrous_oxide"),
    "cfc11": ("cfc11eq",),  # CFC-11 alone would leave out the other halocarbons
    "cfc12": ("cfc12",),
}


def _gas_in(variable: Variable) -> str | None:
    for name in (variable.name, attribute(variable, "standard_name")):
        plain = name.lower().removeprefix("mole_fraction_of_").removesuffix("_in_air")
        for gas, names in _NAMES.items():
            if plain in names:
                return gas
    return None


def _global_mean(gas: str, variable: Variable) -> GasSeries:
    years, units = years_of(variable), UNITS[gas]
    if variable.dimensions[1:] not in ((), ("sector",)):
        raise fault(variable, "should be a global mean, with the axes (time) or (time, sector).")
    values = unpack(variable, ()).reshape(len(years), -1)[:, 0]  # the first sector is the globe
    values = values * (to_mole_fraction(variable) / MOLE_FRACTIONS[units])
    if not np.isfinite(values).all():
        raise fault(variable, "has missing values. Fill them.")
    if values.min() < 0.0 or values.max() > MOST[gas] or 0.0 < values.max() < LEAST:
        span = f"{values.min():.3g} to {values.max():.3g} {units}"
        raise fault(variable, f"runs from {span}, which is not plausible. Check its units.")
    return GasSeries(years, values)


def open_gas_files(
    settings: GasSettings, position: Array, clock: Clock, notes: list[str]
) -> GasFiles:
    parts: dict[str, list[GasSeries]] = defaultdict(list)
    records: list[OzoneRecord] = []
    for path in expand(settings.files, KEY):
        with open_netcdf(path) as file:
            found = [(gas, each) for each in file.variables.values() if (gas := _gas_in(each))]
            if not found:
                known = ", ".join(names[0] for names in _NAMES.values())
                raise InputError(f"{KEY}: {path} holds none of {known}. Leave it out.")
            for gas, variable in found:
                if gas == "ozone":
                    records += ozone_records(variable)
                elif getattr(settings, gas) is not None:
                    notes.append(f"physics.gases.{gas} takes the place of {path}.")
                else:
                    parts[gas].append(_global_mean(gas, variable))

    gases = {}
    for gas, series in parts.items():
        years, amounts = np.hstack(series)
        gases[gas] = GasSeries(np.sort(years), amounts[np.argsort(years)])
        require_coverage(gas, gases[gas].years, clock)
    ozone = OzoneFiles(records, position, clock) if records else None
    if ozone and ozone.is_climatology:
        notes.append(f"{KEY}: the twelve months of ozone are repeated every year.")
    return GasFiles(gases, ozone)
