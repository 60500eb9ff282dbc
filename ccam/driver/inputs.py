"""Opening the tables and boundary data that processes name in their `inputs`."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from netCDF4 import Dataset

from ccam import data
from ccam.atmosphere.clock import Clock
from ccam.atmosphere.composition import GasFiles
from ccam.atmosphere.land import Land
from ccam.atmosphere.process import Process
from ccam.atmosphere.state import State
from ccam.config import Settings
from ccam.driver.hosts import Hosts
from ccam.io.boundary.gases import open_gas_files
from ccam.io.boundary.terrain import read_terrain
from ccam.kernels.arrays import Array


class Request(NamedTuple):
    """The run that the data are for. Every rank asks."""

    settings: Settings
    state: State
    clock: Clock
    hosts: Hosts
    is_resumed: bool
    """If so, a checkpoint will replace whatever the processes carry."""
    notes: list[str]


def open_inputs(processes: Iterable[type[Process]], request: Request) -> dict[str, Any]:
    names = dict.fromkeys(name for process in processes for name in process.inputs)
    return {
        name: bundled_table(name) if name.endswith(".nc") else _OPENERS[name](request)
        for name in names
    }


def bundled_table(name: str) -> dict[str, Array]:
    """Return every variable of a file in `ccam/data`."""
    with Dataset(Path(data.__file__).with_name(name)) as file:
        file.set_auto_mask(False)
        return {key: variable[...] for key, variable in file.variables.items()}


def _subgrid_terrain(request: Request) -> dict[str, Array]:
    """An idealised case that has no land has no unresolved mountains either."""
    state = request.state
    subgrid = read_terrain(state.columns, request.settings.grid, [], subgrid=True).subgrid
    assert subgrid is not None
    return subgrid.where(state.land_fraction > 0.0)._asdict()


def _land(request: Request) -> Land:
    from ccam.io.boundary.land_surface.source import open_land

    settings, state, clock, hosts, is_resumed, notes = request
    section = dict(settings.physics)["land"]
    return open_land(section, state, clock.start, hosts.initial, is_resumed, notes)


def _gas_files(request: Request) -> GasFiles:
    gases = dict(request.settings.physics)["gases"]
    return open_gas_files(gases, request.state.columns.position, request.clock, request.notes)


_OPENERS: dict[str, Callable[[Request], Any]] = {
    "gas files": _gas_files,
    "subgrid terrain": _subgrid_terrain,
    "land": _land,
}
