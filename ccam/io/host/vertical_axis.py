"""Reading a netCDF level axis as pressure, sigma or hybrid levels."""

import re

import numpy as np
from netCDF4 import Dataset, Variable

from ccam.constants import P0
from ccam.io.host.axes import AxisError, attribute, numbers
from ccam.io.host.series import Level
from ccam.io.host.units import conversion, plain_units
from ccam.kernels.arrays import Array


def read_levels(
    file: Dataset, axis: Variable, table: tuple[Level, ...] | None, notes: list[str]
) -> tuple[Level, ...]:
    """Return the levels in the file's order. `table` holds the user's own coefficients."""
    values = np.atleast_1d(numbers(axis))
    units = plain_units(attribute(axis, "units"))
    words = " ".join(
        [axis.name, units, *(attribute(axis, a) for a in ("standard_name", "long_name"))]
    )
    terms = dict(re.findall(r"(\w+):\s*(\w+)", attribute(axis, "formula_terms")))
    numbered = bool(np.all(values == np.round(values)) and np.all(abs(np.diff(values)) == 1))
    hybrid = re.search("hybrid|model.?level", words.lower()) or "b" in terms

    if "height" in attribute(axis, "standard_name") or "orog" in terms:
        raise AxisError("is on levels of height, which cannot be read. Use pressure levels.")
    coefficients = None if table else read_coefficients(file, terms)
    own = None if coefficients is None else midpoints(coefficients)
    if coefficients is not None and coefficients.shape[1] == len(values):  # even if B reaches 1
        own = tuple(map(Level, *coefficients.tolist()))

    if not hybrid and (pascals := _pascals(axis)):
        pressures = values * pascals
        if not _are_labels(pressures, table or own):
            return tuple(Level(round(pressure, 2), 0.0) for pressure in pressures)
        notes.append(f"{axis.name} is taken for model levels, since it matches their coefficients")
        return _from_table(table or own or (), values, upward=False)
    if not hybrid and values.max() <= 1.0:
        top = numbers(file[terms["ptop"]]).item() if terms.get("ptop") in file.variables else 0.0
        if top:
            top *= _pascals(file[terms["ptop"]]) or 1.0
        if "sigma" not in words.lower():
            notes.append(f"{axis.name} is taken for sigma, from its values")
        return tuple(Level(top * (1.0 - sigma), sigma) for sigma in values)

    if own and len(own) == len(values) and not numbered:
        return own
    if known := table or own:
        return _from_table(known, values, attribute(axis, "positive") == "up")
    if hybrid or (numbered and len(values) > 1):
        return (Level(np.nan, np.nan),) * len(values)
    units = "Pa" if values.max() > 1100.0 else "hPa"
    notes.append(f"{axis.name} has no known units; its values suggest pressure in {units}")
    return tuple(Level(p * (1.0 if units == "Pa" else 100.0), 0.0) for p in values)


def _pascals(variable: Variable) -> float | None:
    """Return the size of a variable's unit, if it is one of pressure."""
    found = conversion(attribute(variable, "units"), "Pa")
    return found[0] if found else None


def _are_labels(pressures: Array, model_levels: tuple[Level, ...] | None) -> bool:
    """Whether pressures only name these model levels, as some models' files have it."""
    if not model_levels or len(model_levels) != len(pressures):
        return False
    nominal = sorted(level.nominal for level in model_levels)
    return bool(np.allclose(np.sort(pressures), nominal, rtol=0.03, atol=300.0))


def midpoints(table: Array) -> tuple[Level, ...]:
    """Return the levels of a table of A and B, which holds interfaces if B reaches 1."""
    a, b = 0.5 * (table[:, 1:] + table[:, :-1]) if table[1].max() == 1.0 else table
    return tuple(map(Level, a.tolist(), b.tolist()))


def read_coefficients(
    file: Dataset, terms: dict[str, str], interfaces: bool = False
) -> Array | None:
    """Return the A in pascals and the B that a file defines, if it does."""
    pairs = [(terms.get("ap") or terms.get("a"), terms.get("b")), ("hyam", "hybm"), ("ap", "b")]
    pairs += [("a", "b"), ("hyai", "hybi"), ("ak", "bk"), ("pk", "bk")]
    for a_name, b_name in pairs[::-1] if interfaces else pairs:
        if a_name in file.variables and b_name in file.variables:
            a, b = (np.atleast_1d(numbers(file[name])) for name in (a_name, b_name))
            if a.ndim == 2:  # repeated for each time
                a, b = a[0], b[0]
            if pascals := _pascals(file[a_name]):
                a = a * pascals
            elif a.max() <= 1.0:
                name = next((n for n in (terms.get("p0"), "P0", "p0") if n in file.variables), None)
                reference = numbers(file[name]).flat[0] if name else P0
                a = a * (reference if reference > 1100.0 else 100.0 * reference)
            return np.stack([a, b])
    return None


def _from_table(table: tuple[Level, ...], values: Array, upward: bool) -> tuple[Level, ...]:
    """Match a level axis to a table: by level number where it has them, or else by rank."""
    ordered = sorted(table, key=lambda level: level.nominal, reverse=upward)
    if len(values) == len(table):
        return tuple(ordered[rank] for rank in np.argsort(np.argsort(values)))
    if np.all(values == np.round(values)) and values.min() >= 1 and values.max() <= len(table):
        return tuple(ordered[int(number) - 1] for number in values)
    raise AxisError(f"has {len(values)} levels, but the table of coefficients has {len(table)}.")
