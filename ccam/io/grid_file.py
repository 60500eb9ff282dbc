"""Grid files: the netCDF that `ccam grid` writes, and the TOML that names a domain."""

import math
from pathlib import Path
from typing import Any

from ccam.atmosphere.variables import VARIABLES, Variable
from ccam.config import MOST_STRETCH, GridSettings, Settings
from ccam.config.loading import respelled, set_key, validate
from ccam.config.text import read_toml
from ccam.constants import RADIUS
from ccam.errors import InputError
from ccam.grid.cubic import CubicGrid, mean_spacing
from ccam.io import cf
from ccam.io.boundary.terrain import Terrain
from ccam.io.boundary.terrain.subgrid import IN_FILES
from ccam.io.formats import file_format
from ccam.io.host.netcdf import native_grid, open_netcdf
from ccam.parallel.columns import Columns


def resolve_grid(settings: GridSettings, radius: float = RADIUS) -> GridSettings:
    """Return settings that need no domain file, and give the stretch as a number.

    Keys given beside `file` change what the file says.
    """
    if settings.file:
        path = Path(settings.file)
        given = settings.model_dump(exclude_unset=True, exclude_none=True)
        table = _read_domain(path)
        for key, value in given.items():
            set_key(table, key, value)
        del table["file"]
        settings = validate(GridSettings, table, path.parent, str(path))

    stretch = settings.stretch or 1.0
    if settings.resolution_km:
        unstretched = mean_spacing(settings.n, radius) / 1000.0
        stretch = unstretched / settings.resolution_km
        if not 0.98 <= stretch <= MOST_STRETCH:
            raise InputError(
                f"grid.resolution_km = {settings.resolution_km:g}: with n = {settings.n} it can "
                f"lie between {unstretched / MOST_STRETCH:.3g} and {unstretched:.0f} km. "
                f"{'Raise' if stretch > 1 else 'Lower'} n, or change the resolution."
            )
    if stretch > settings.n:
        raise InputError(
            f"grid: a stretch of {stretch:.3g} makes far cells larger than continents. "
            f"Raise grid.n from {settings.n} to {math.ceil(stretch)} at least, or stretch less."
        )
    return settings.changed(stretch=max(stretch, 1.0), resolution_km=None)


def build_grid(resolved: GridSettings, radius: float = RADIUS) -> CubicGrid:
    return CubicGrid(resolved.n, resolved.lon, resolved.lat, resolved.stretch or 1.0, radius)


def write_grid(path: Path, grid: CubicGrid, columns: Columns, terrain: Terrain) -> None:
    fields = {
        "orog": (VARIABLES["orog"], terrain.height),
        "sftlf": (VARIABLES["sftlf"], 100.0 * terrain.land_fraction),
        "spacing": (Variable(None, "Distance between cells", "m"), grid.spacing(columns.cells)),
        "map_factor": (Variable(None, "Map factor", "1"), grid.map_factors(columns.cells)),
    }
    if terrain.subgrid:
        fields |= dict(
            zip(IN_FILES, zip(IN_FILES.values(), terrain.subgrid, strict=True), strict=True)
        )
    with cf.create(path, "grid", grid, {"title": f"Conformal-cubic grid {grid}"}) as file:
        for name, (variable, values) in fields.items():
            cf.add_field(file, name, variable, (), "float64")
            cf.write_level(file, name, (), values)


def _read_domain(path: Path) -> dict[str, Any]:
    if file_format(str(path)) != "netcdf":
        table = respelled(Settings, read_toml(path)[0], str(path))
        own: dict[str, Any] = table["grid"] if isinstance(table.get("grid"), dict) else table
        return dict(respelled(GridSettings, own, str(path)))
    with open_netcdf(str(path)) as file:
        grid = native_grid(file)
        if grid is None:
            raise InputError(
                f"{path}: was not written by `ccam grid`. For terrain, use grid.orography."
            )
    return {
        "n": grid.n,
        "lon": grid.lon,
        "lat": grid.lat,
        "stretch": grid.stretch,
        "orography": path.name,
    }
