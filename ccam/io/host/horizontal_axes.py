"""Finding the longitudes and latitudes of a variable: two axes, or a position for each point."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from netCDF4 import Dataset, Variable

from ccam.io.host.axes import attribute, numbers, time_dimension, unpack
from ccam.io.host.points import Arrangement, Points
from ccam.io.host.units import plain_units
from ccam.kernels.arrays import Array

_POSITION = r"(nav_|geo|[ctuvex]|grid_center_)?(lon(g(itude)?)?|lat(itude)?)s?(_\w+|cell)?"


class Layout(NamedTuple):
    order: Arrangement | Points
    roles: dict[str, str]
    """Of the dimensions: "lat" for rows and "lon" for columns, or "cell" for a list."""


class Mesh(NamedTuple):
    """A longitude and a latitude with the same dimensions."""

    names: tuple[str, str]
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    order: Arrangement | Points
    transposed: bool = False

    def layout(self, dimensions: tuple[str, ...]) -> Layout:
        roles = ("cell",) if len(dimensions) == 1 else ("lat", "lon")
        return Layout(
            self.order, dict(zip(dimensions, roles[:: -1 if self.transposed else 1], strict=True))
        )


def find_layout(
    variable: Variable,
    axes: dict[str, Variable],
    own: list[Mesh],
    others: Callable[[], list[Mesh]],
    notes: list[str],
) -> Layout | None:
    """`own` are the meshes of the variable's file. `others` gives those of all the files."""
    lon, lat, plain = axes.get("lon"), axes.get("lat"), None
    if lon is not None and lat is not None and _are_separate(lon, lat):
        roles = {lon.dimensions[0]: "lon", lat.dimensions[0]: "lat"}
        plain = Layout(Arrangement.of(_degrees(lon, lat)[0], _degrees(lon, lat)[1]), roles)
        # Ocean models number their rows and columns, or label them with nominal degrees.
        if _are_indices(lon, lat):
            plain = None
        elif not _is_nominal(lon, lat, own):
            return plain

    listed = attribute(variable, "coordinates").split()
    fitting = [mesh for mesh in own if set(mesh.dimensions) <= set(variable.dimensions)]
    fitting = fitting or [
        m for m in others() if m.dimensions == variable.dimensions[-len(m.shape) :]
    ]
    fitting = [m for m in fitting if m.shape == tuple(_length(variable, d) for d in m.dimensions)]
    if fitting:  # POP gives its velocity points the same dimensions as its tracer points
        mesh = min(fitting, key=lambda m: (m.names[0] not in listed, m.names[0][0] in "uUvV"))
        return mesh.layout(mesh.dimensions)
    if plain:
        notes.append(f"{variable.name} has only nominal positions; add the file that holds geolon")
        return plain
    taken = {name for role in ("time", "level") if role in axes for name in axes[role].dimensions}
    free = tuple(name for name in variable.dimensions if name not in taken)
    for mesh in others():
        for start in range(len(free)):
            dimensions = free[start : start + len(mesh.shape)]
            if mesh.shape == tuple(_length(variable, name) for name in dimensions):
                return mesh.layout(dimensions)
    return None


def _are_indices(*axes: Variable) -> bool:
    return all(
        not plain_units(attribute(axis, "units")).startswith("deg")
        and any(np.array_equal(numbers(axis), first + np.arange(axis.size)) for first in (0, 1))
        for axis in axes
    )


def _is_nominal(lon: Variable, lat: Variable, own: list[Mesh]) -> bool:
    """Whether each point has a position of its own. MOM keeps those in a file apart."""
    dimensions = {*lon.dimensions, *lat.dimensions}
    is_curved = any(isinstance(m.order, Points) and set(m.dimensions) == dimensions for m in own)
    return is_curved or bool(re.fullmatch(r"[xy](h|q|[tu](_ocean)?)", lon.name))


def read_meshes(file: Dataset, names: dict[str, str]) -> list[Mesh]:
    """Return the positions that a file gives point by point. `names` holds the user's choices."""
    found: dict[str, list[Variable]] = {"lon": [], "lat": []}
    for variable in file.variables.values():
        if role := _position_role(variable, names):
            found[role].append(variable)
    meshes = []
    for lon in found["lon"]:
        partners = [lat for lat in found["lat"] if lat.dimensions == lon.dimensions]
        twin = re.sub("long?(itude)?", "", lon.name.lower())
        partners.sort(key=lambda lat: re.sub("lat(itude)?", "", lat.name.lower()) != twin)
        if partners and (mesh := _mesh(lon, partners[0])):
            meshes.append(mesh)
    return meshes


def _position_role(variable: Variable, names: dict[str, str]) -> str | None:
    name = variable.name
    if len(_map_dimensions(variable)) not in (1, 2) or np.dtype(variable.dtype).kind not in "iuf":
        return None
    if chosen := [role for role in ("lon", "lat") if names.get(role) == name]:
        return chosen[0]
    if re.search("bnds|bounds|vertices", name.lower()):
        return None
    standard, units = attribute(variable, "standard_name"), attribute(variable, "units")
    for role, title, letter in (("lon", "longitude", "e"), ("lat", "latitude", "n")):
        labelled = standard == title or re.match(f"degrees?{letter}", plain_units(units))
        named = re.fullmatch(_POSITION, name.lower()) and role in name.lower() and not standard
        if (labelled or named) and names.get(role) not in variable.group().variables:
            return role
    return None


def _map_dimensions(position: Variable) -> tuple[str, ...]:
    """WRF repeats its positions for each time, and so do files that xarray has joined."""
    is_repeated = position.ndim == 3 and time_dimension(position) == position.dimensions[0]
    return position.dimensions[bool(is_repeated and position.size) :]


def _mesh(lon: Variable, lat: Variable) -> Mesh | None:
    x, y = _degrees(lon, lat)
    about = (lon.name, lat.name), _map_dimensions(lon), x.shape
    for transposed in (False, True) if x.ndim == 2 and x.size else ():
        across, up = (x.T, y.T) if transposed else (x, y)
        if max(np.ptp(across, axis=0).max(), np.ptp(up, axis=1).max()) < 1e-5:
            return Mesh(*about, Arrangement.of(across[0], up[:, 0]), transposed)
    points = Points.of(x, y)
    return Mesh(*about, points) if points.size > 1 else None


def _degrees(lon: Variable, lat: Variable) -> tuple[Array, Array]:
    x, y = (unpack(v, (0,)) if v.ndim == 3 else numbers(v) for v in (lon, lat))
    units = plain_units(attribute(lon, "units"))
    # MPAS, among others, gives radians without saying so.
    spans_one_turn = not units and x.size > 100 and 6.0 < np.ptp(x) < 6.3 and 2.4 < np.ptp(y) < 3.15
    if units.startswith("rad") or spans_one_turn or (not units and lon.name == "lonCell"):
        return np.degrees(x), np.degrees(y)
    return x, y


def _length(variable: Variable, dimension: str) -> int:
    return variable.shape[variable.dimensions.index(dimension)]


def _are_separate(lon: Variable, lat: Variable) -> bool:
    return (
        lon.ndim == lat.ndim == 1 and lon.dimensions != lat.dimensions and lon.size * lat.size > 0
    )
