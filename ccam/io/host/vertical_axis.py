"""Reading a netCDF level axis as levels of pressure, sigma, hybrid pressure or hybrid height."""

import re

import numpy as np
from netCDF4 import Dataset, Variable

from ccam.constants import P0
from ccam.io.host.axes import AxisError, attribute, formula_terms, numbers
from ccam.io.host.series import Level
from ccam.io.host.units import conversion, plain_units
from ccam.kernels.arrays import Array

Levels = tuple[Level, ...]

_COEFFICIENTS = [("hyam", "hybm"), ("ap", "b"), ("a", "b"), ("a_hybrid_level", "b_hybrid_level")]
_COEFFICIENTS += [("level_pressure", "sigma"), ("a_hybrid_half_level", "b_hybrid_half_level")]
_COEFFICIENTS += [("hyai", "hybi"), ("ak", "bk"), ("pk", "bk")]


def read_levels(
    file: Dataset, axis: Variable, table: Levels | None, notes: list[str]
) -> tuple[Levels, Levels]:
    """Return the levels in the file's order. `table` holds the user's own coefficients.

    Levels that had to be looked up in a table are counted from the top. The second result is
    what they are if counted from the ground.
    """
    values = np.atleast_1d(numbers(axis))
    units = plain_units(attribute(axis, "units"))
    words = " ".join(
        [axis.name, units, *(attribute(axis, a) for a in ("standard_name", "long_name"))]
    )
    terms = formula_terms(axis)
    numbered = np.all(values == np.round(values)) and np.all(np.diff(np.sort(values)) == 1)
    hybrid = re.search("hybrid|model.?(rho.|theta.)?level", words.lower()) or "b" in terms

    if heights := _hybrid_heights(file, axis, terms):
        return heights, ()
    coefficients = None if table else read_coefficients(file, terms)
    own = None if coefficients is None else midpoints(coefficients)
    if coefficients is not None and coefficients.shape[1] == len(values):  # even if B reaches 1
        own = tuple(map(Level, *coefficients.tolist()))

    pascals = _pascals(axis)
    if not hybrid and _are_labels(values * (pascals or P0), table or own):
        notes.append(f"{axis.name} is taken for model levels, since it matches their coefficients")
        return _from_table(table or own or (), values)[0], ()
    if not hybrid and pascals:
        return tuple(Level(round(pressure, 2), 0.0) for pressure in values * pascals), ()
    if not hybrid and values.max() <= 1.0:
        top = numbers(file[terms["ptop"]]).item() if terms.get("ptop") in file.variables else 0.0
        if top:
            top *= _pascals(file[terms["ptop"]]) or 1.0
        if "sigma" not in words.lower():
            notes.append(f"{axis.name} is taken for sigma, from its values")
        return tuple(Level(top * (1.0 - sigma), sigma) for sigma in values), ()

    names = _coefficient_names(file, terms)
    if own and len(own) == len(values) and names and _runs_along(file[names[1]], axis):
        return own, ()
    if known := table or own:
        return _from_table(known, values)
    if hybrid or (numbered and len(values) > 1):
        return tuple(Level(number, 0.0, "number") for number in values), ()
    units = "Pa" if values.max() > 1100.0 else "hPa"
    notes.append(f"{axis.name} has no known units; its values suggest pressure in {units}")
    return tuple(Level(p * (1.0 if units == "Pa" else 100.0), 0.0) for p in values), ()


def _runs_along(variable: Variable, axis: Variable) -> bool:
    return variable.dimensions[-1:] == axis.dimensions


def _hybrid_heights(file: Dataset, axis: Variable, terms: dict[str, str]) -> Levels:
    """Return levels at z = a + b·orog, or nothing if the axis is not one of height.

    CMIP names both terms. The Unified Model's converters set them beside level numbers.
    """
    beside = [v for v in file.variables.values() if v.dimensions == axis.dimensions]
    lengths = [v for v in beside if conversion(attribute(v, "units"), "m")]
    lengths += [v for v in beside if v.name == terms.get("a") and "orog" in terms]
    lengths.sort(key=lambda v: (v.name != terms.get("a"), v.name != axis.name))
    shares = [v for v in beside if re.fullmatch(r"b|sigma\w*|(\w+_)?C_(theta|rho)", v.name)]
    shares = [v for v in beside if v.name == terms.get("b")] or shares
    named = re.search(r"hybrid.h(eigh)?t", f"{axis.name} {attribute(axis, 'standard_name')}")
    unified = lengths and re.search("level_height|zsea", lengths[0].name)
    if not (named or unified or "orog" in terms or axis in lengths):
        return ()
    if not (lengths and shares):
        raise AxisError(
            "is on levels of height, but lacks a or b of z = a + b·orog. Add them to the file."
        )
    metres = (conversion(attribute(lengths[0], "units"), "m") or (1.0, 0.0))[0]
    a, b = (np.atleast_1d(numbers(v)).tolist() for v in (lengths[0], shares[0]))
    if max(b) > 1.0 or b[int(np.argmin(a))] < b[int(np.argmax(a))]:
        raise AxisError("is on levels of height whose b does not fall from 1 as a rises. Check it.")
    return tuple(Level(metres * one, other, "height") for one, other in zip(a, b, strict=True))


def _pascals(variable: Variable) -> float | None:
    """Return the size of a variable's unit, if it is one of pressure."""
    found = conversion(attribute(variable, "units"), "Pa")
    return found[0] if found else None


def _are_labels(pressures: Array, model_levels: Levels | None) -> bool:
    """Whether pressures or sigmas only name these model levels, as some models' files have it."""
    if not model_levels or len(model_levels) != len(pressures):
        return False
    nominal = sorted(level.nominal for level in model_levels)
    return bool(np.allclose(np.sort(pressures), nominal, rtol=0.03, atol=300.0))


def midpoints(table: Array) -> Levels:
    """Return the levels of a table of A and B, which holds interfaces if B reaches 1."""
    a, b = 0.5 * (table[:, 1:] + table[:, :-1]) if table[1].max() == 1.0 else table
    return tuple(map(Level, a.tolist(), b.tolist()))


def read_coefficients(
    file: Dataset, terms: dict[str, str], interfaces: bool = False
) -> Array | None:
    """Return the A in pascals and the B that a file defines, if it does."""
    names = _coefficient_names(file, terms, interfaces)
    if names is None:
        return None
    a, b = (np.atleast_1d(numbers(file[name])) for name in names)
    if a.ndim == 2:  # repeated for each time
        a, b = a[0], b[0]
    pascals = _pascals(file[names[0]])
    if is_in_hectopascals(a):
        a = 100.0 * a
    elif pascals and not (a.max() <= 1.0 and _peaks_midway(a)):
        a = a * pascals
    elif a.max() <= 1.0:
        name = next((n for n in (terms.get("p0"), "P0", "p0") if n in file.variables), None)
        reference = numbers(file[name]).flat[0] if name else P0
        a = a * (reference if reference > 1100.0 else 100.0 * reference)
    return np.stack([a, b])


def is_in_hectopascals(a: Array) -> bool:
    """Whatever its label, an A that rises and falls again peaks at some hundreds of hPa at most."""
    return _peaks_midway(a) and 20.0 < a.max() < 500.0


def _peaks_midway(a: Array) -> bool:
    """Tell a hybrid A from that of sigma under a lid, which may be small in any unit."""
    return bool(a.max() > max(a[0], a[-1]))


def _coefficient_names(
    file: Dataset, terms: dict[str, str], interfaces: bool = False
) -> tuple[str, str] | None:
    pairs = [(terms.get("ap") or terms.get("a", ""), terms.get("b", "")), *_COEFFICIENTS]
    ordered = pairs[::-1] if interfaces else pairs
    return next((pair for pair in ordered if set(pair) <= set(file.variables)), None)


def _from_table(table: Levels, values: Array) -> tuple[Levels, Levels]:
    """Look levels up by rank, or else by number: counting from the top, and from the ground."""
    if len(values) == len(table):
        places = np.argsort(np.argsort(values))
    elif np.all(values == np.round(values)) and values.min() >= 1 and values.max() <= len(table):
        places = values.astype(int) - 1
    else:
        raise AxisError(
            f"has {len(values)} levels, but the table of coefficients has {len(table)}."
        )
    ordered = sorted(table, key=lambda level: level.nominal)
    return tuple(ordered[k] for k in places), tuple(ordered[-1 - k] for k in places)
