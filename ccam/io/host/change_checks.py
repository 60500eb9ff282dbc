"""Telling a change of climate from a climate, and from a change in the wrong units."""

import numpy as np

from ccam.config import HostFiles
from ccam.constants import GRAVITY, P0, R_DRY
from ccam.errors import InputError
from ccam.io.host.quantities import QUANTITIES
from ccam.io.host.series import Series, Slab
from ccam.kernels.arrays import Array

# The largest rms over the globe, in SI units. Each lies between what quadrupled CO₂ brings and
# the field itself, even in Celsius. The stratosphere may change by twice as much.
_LARGEST = {"ta": 15.0, "ua": 11.0, "va": 11.0, "hur": 0.25, "psl": 2000.0, "ps": 2000.0}
_LARGEST |= {"tos": 11.0, "siconc": 0.6}
_OUTLIER = 10.0  # times the largest rms
_REMEDY = "If it is right, set climate_change.cross_check = false."


def require_change(slab: Slab, values: Array, where: str, settings: HostFiles) -> float:
    """Refuse one level that is too large to be a difference. Return its global mean."""
    series, known = slab.series, np.flatnonzero(~np.isnan(values))
    quantity, values = QUANTITIES[series.quantity], values[known]
    areas = series.grid.areas(known) if series.grid else None
    rms, peak = np.sqrt(np.average(values**2, weights=areas)), abs(values).max()
    largest = _largest(series.quantity, slab.level.nominal)
    is_impossible = peak > (1.01 if series.quantity == "siconc" else _OUTLIER * largest)
    if is_impossible or (settings.cross_check and rms > largest):
        raise InputError(
            f"{series} is too large{where} for a change of {quantity.title}: its rms is {rms:.4g} "
            f"and it reaches {peak:.4g} {quantity.si_units}. Give the future less the past, not a "
            f'climate or a ratio, and check its units ("{series.units}") and its mark for '
            f"missing values.{'' if is_impossible else f' {_REMEDY}'}"
        )
    if series.quantity == "siconc" and settings.cross_check:
        _require_change_of_ice(series, values, "siconc" in settings.units)
    return float(np.average(values, weights=areas))


def _largest(key: str, pressure: float) -> float:
    if key == "hus":  # seven tenths of the Earth's mean
        return max(0.007 * (pressure / P0) ** 3, 3e-4)
    if key == "zg":
        return 150.0 + R_DRY / GRAVITY * _LARGEST["ta"] * abs(np.log(P0 / pressure))
    return _LARGEST[key] * (2.0 if pressure < 0.1 * P0 else 1.0)


def _require_change_of_ice(series: Series, values: Array, has_own_units: bool) -> None:
    whole = 1.0 if has_own_units else series.conversion[0]
    if values.min() > -1e-4 and values.max() > 0.8:
        raise InputError(
            f"{series} is nowhere negative and reaches full cover, so it seems to be the ice "
            f"itself. Give the future less the past. {_REMEDY}"
        )
    if whole < 1.0 and 0.1 < abs(values).max() / whole <= 1.01:
        raise InputError(
            f'{series} has units "{series.units}", but its values seem to be fractions. '
            'Say which, with climate_change.units.siconc = "1" or "%".'
        )


def require_hydrostatic(
    series: Series, height: dict[float, float], warming: dict[float, float]
) -> None:
    """Refuse global means, given by pressure, that would add air to the planet or take it away."""
    depths = np.linspace(np.log(0.5 * P0), np.log(P0), 20)
    layer = np.interp(depths, np.log([*warming]), [*warming.values()]).mean()
    expected = R_DRY / GRAVITY * np.log(2.0) * layer
    given = np.interp(depths[0], np.log([*height]), [*height.values()])
    if abs(given - expected) > 20.0 + 0.25 * abs(expected):
        raise InputError(
            f"{series} raises 500 hPa by {given:.0f} m over the globe, but the change of "
            f'temperature raises it by {expected:.0f} m. Check its units ("{series.units}"), and '
            f"that both are from the same runs. {_REMEDY}"
        )
