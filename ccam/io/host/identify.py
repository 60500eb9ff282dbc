"""Which quantity a netCDF variable holds: by the settings, its labels, or its values."""

import re

import numpy as np
from netCDF4 import Variable

from ccam.io.host.axes import attribute, formula_terms, surface_index, unpack
from ccam.io.host.quantities import QUANTITIES, plain_name, recognise
from ccam.io.host.units import plain_units

CHOSEN, _BY_VALUES = -1, 10  # the least and the most doubt in what a variable holds
BY_WORDS = 9  # the doubt in a field whose labels only mention the quantity
_BY_FORMULA = 7  # the doubt in a field that only another's attribute names
_FROM_THE_DEEP = 8  # the doubt in the top level of an ocean, which any true surface field beats
_OCEAN_TEMPERATURE = (
    r"thetao|votemper|(water_)?temp|sea_water_(potential_|conservative_)?temperature"
)
_SEA_WORDS = {
    "tos": r"\b(sst|sea surface temp\w*|(sea )?water temp\w*)\b",
    "siconc": r"\b(sic|icec)\b|(?=.*\b(sea)?ice\b).*\b(conc|frac|cover)",
}
_OTHER_WORDS = (
    r"\b(anom|err|uncert|std|sd\b|dev|var|bias|diff|tend|change|incr|grad|flag|mask|qual|count|num"
    r"|min|max|clim|sq|land|lake|glac|snow|cloud|soil|bottom|floor|pond|ridg|categ|free|year|age)"
)


def identify(
    variable: Variable, has_levels: bool, names: dict[str, str], notes: list[str]
) -> tuple[str, int] | None:
    for key, name in names.items():
        if name == variable.name and key in QUANTITIES:
            return key, CHOSEN
    clues = (variable.name, attribute(variable, "standard_name"), attribute(variable, "long_name"))
    identity = recognise(*clues, has_levels)
    if identity is None and _is_log_pressure(variable):
        identity = ("lnsp", 0)
    if identity is None and not has_levels and (term := _term_in_formula(variable)):
        identity = (term, _BY_FORMULA)
    if identity is None and _is_ocean_temperature(variable):
        identity = ("tos", _FROM_THE_DEEP)
    if identity is None and not has_levels and (sea := _sea_field_in_words(variable)):
        identity = (sea, BY_WORDS)
    if identity is None and not clues[1]:
        identity = _identify_by_values(variable, has_levels)
        if identity:
            notes.append(
                f"{clues[0]} is taken for {QUANTITIES[identity[0]].title}, from its values"
            )
    return None if identity is None or identity[0] in names else identity


def _term_in_formula(variable: Variable) -> str | None:
    """A vertical coordinate's formula names its surface pressure or its terrain."""
    for axis in variable.group().variables.values():
        for term, name in formula_terms(axis).items() if axis.ndim == 1 else ():
            if name == variable.name and term in ("ps", "orog"):
                return term
    return None


def _is_log_pressure(variable: Variable) -> bool:
    """ECMWF stores it as level 1. ECHAM calls it lsp, which is ECMWF's large-scale rain."""
    words = attribute(variable, "long_name").lower()
    bare = plain_units(attribute(variable, "units")) in ("", "1", "~", "numeric")
    described = bare and re.search(r"\b(log|ln).*pressure", words)
    return variable.name.lower() == "lnsp" or bool(variable.name.lower() == "lsp" and described)


def _is_ocean_temperature(variable: Variable) -> bool:
    names = (variable.name, attribute(variable, "standard_name"))
    return (
        any(re.fullmatch(_OCEAN_TEMPERATURE, plain_name(name)) for name in names)
        and "soil" not in attribute(variable, "long_name").lower()
        and any(surface_index(variable.group(), name) is not None for name in variable.dimensions)
    )


def _sea_field_in_words(variable: Variable) -> str | None:
    """Recognise the likes of "Monthly mean of sea surface temperature", but not its anomaly."""
    labels = (variable.name, attribute(variable, "standard_name"), attribute(variable, "long_name"))
    words, units = plain_name(" ".join(labels)).replace("_", " "), attribute(variable, "units")
    for key, pattern in _SEA_WORDS.items():
        is_named = re.search(pattern, words) and not re.search(_OTHER_WORDS, words)
        if is_named and (not units or QUANTITIES[key].conversion(units)):
            return key
    return None


def _identify_by_values(variable: Variable, has_levels: bool) -> tuple[str, int] | None:
    """Recognise the few quantities that their units and range give away."""
    signatures = {  # the ranges of the smallest and of the largest value on one level
        "ta": ((130, 270), (150, 330)),
        "ps": ((45_000, 80_000), (100_000, 110_000)),
        "psl": ((87_000, 101_000), (101_000, 110_000)),
    }
    for key, (least, most) in signatures.items():
        quantity = QUANTITIES[key]
        conversion = quantity.conversion(attribute(variable, "units"))
        if quantity.on_levels == has_levels and conversion and variable.size:
            scale, offset = conversion
            for end in (0, -1):
                values = unpack(variable, (end,) * (variable.ndim - 2)) * scale + offset
                low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
                if not (least[0] < low < least[1] and most[0] < high < most[1]):
                    break
            else:
                return key, _BY_VALUES
    return None
