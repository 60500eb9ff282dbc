"""Placing numbered levels, whose files seldom say from which end they are counted."""

from contextlib import suppress

import numpy as np

from ccam.atmosphere.thermodynamics import standard_temperature
from ccam.constants import P0
from ccam.errors import InputError
from ccam.io.host.samples import as_temperature, first_record, spread, typical
from ccam.io.host.series import Level, OpenFiles, Series, Slab

_TROPOPAUSE = 0.15 * P0
_FASTEST_LOW_WIND = 7.0  # m/s, as a median over the globe. The Earth has 4
_LARGEST_MISFIT = 20.0  # K. The Earth's is about 5, and upside down it is 30 to 50

WITH_KNOWN_PROFILES = ("ta", "ua", "zg", "hus", "mixing_ratio", "pa")


def place_levels(series: dict[str, list[Series]], level_one: str | None, key: str) -> None:
    """Give numbered levels their pressures. `level_one` is the user's word on where they start."""
    every = [one for group in series.values() for one in group if one.grid and not one.fault]
    with OpenFiles() as files, suppress(InputError):  # a run that needs the file will say so
        _place_by_pressure_field(every, files)
        doubtful = [one for one in every if one.levels_from_ground]
        if doubtful and (level_one or _first_level(doubtful, files, key)) == "ground":
            for one in doubtful:
                one.levels = one.levels_from_ground
        for one in doubtful:
            one.levels_from_ground = ()


def upside_down(key: str, slabs: list[Slab], values: list[float], when: str = "") -> str | None:
    """Object if the levels' typical values, from the top, clearly belong in the reverse order."""
    if len(slabs) < 3:
        return None
    series, top, bottom = slabs[0].series, values[0], values[-1]
    if key == "ta":
        levels = [slab.level for slab in slabs]
        given, reverse = (_misfit(series, levels, order) for order in (values, values[::-1]))
        inverted = reverse < min(_LARGEST_MISFIT, 0.6 * given) and _LARGEST_MISFIT < given < np.inf
    elif key == "ua":
        inverted = bottom > max(_FASTEST_LOW_WIND, 1.5 * top)
    else:
        inverted = bottom > top if key == "zg" else top > 2.0 * bottom > 0.0
    if not inverted:
        return None
    return (
        f"{series} seems upside down{when}: it is typically {bottom:.4g} at {slabs[-1].level} "
        f"and {top:.4g} at {slabs[0].level}. Reverse its level axis."
    )


def _misfit(series: Series, levels: list[Level], values: list[float]) -> float:
    """Return how far the troposphere is from the standard atmosphere, in kelvin."""
    errors = [
        as_temperature(series, level, value) - standard_temperature(np.array(level.nominal))
        for level, value in zip(levels, values, strict=True)
        if level.nominal > _TROPOPAUSE and not np.isnan(value)
    ]
    return float(np.sqrt(np.mean(np.square(errors)))) if len(errors) > 1 else np.inf


def _wind_misfit(levels: list[Level], speeds: list[float]) -> float:
    """Return the ratio of the wind near the ground to that at the height of the jets."""
    pressures = np.array([level.nominal for level in levels])
    return speeds[pressures.argmax()] / max(speeds[abs(pressures - 0.25 * P0).argmin()], 1e-9)


def _first_level(doubtful: list[Series], files: OpenFiles, key: str) -> str:
    """Judge by the profile of temperature, or failing that of the wind."""
    witnesses = [one for one in doubtful if one.quantity in ("ta", "theta")]
    witnesses = witnesses or [one for one in doubtful if one.quantity == "ua"]
    if not witnesses:
        return "top"
    first, slabs = witnesses[0], spread(first_record(witnesses))
    values = [typical(slab.series, slab.read(files)) for slab in slabs]
    top, ground = (
        _wind_misfit(levels, values) if first.quantity == "ua" else _misfit(first, levels, values)
        for levels in (
            [slab.level for slab in slabs],
            [slab.series.levels_from_ground[slab.layer] for slab in slabs],
        )
    )
    if ground < min(_LARGEST_MISFIT, 0.6 * top):
        first.notes.append(f"the levels are counted from the ground, to judge by {first.name}")
        return "ground"
    if top >= 0.6 * ground and top < np.inf:
        first.fault = (
            "has a profile that fits its table of levels no better one way up than the other. "
            f'Check the table, and say where the count starts: {key}.level_one = "top" or "ground".'
        )
    return "top"


def _place_by_pressure_field(every: list[Series], files: OpenFiles) -> None:
    """Levels without coefficients can be read if the pressure on them is given too."""
    numbered = [one for one in every if one.levels and one.levels[0].kind == "number"]
    fields = [one for one in numbered if one.quantity == "pa"]
    if not fields:
        return
    places = {
        slab.level: Level(typical(slab.series, slab.read(files)), 0.0, "field")
        for slab in first_record(fields)
    }
    for one in numbered:
        if one.level_axis == fields[0].level_axis and set(one.levels) <= set(places):
            one.levels = tuple(places[level] for level in one.levels)
