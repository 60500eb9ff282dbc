"""What a nested run takes from the run that is its host."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ccam.atmosphere.clock import Clock
from ccam.config import Settings, StreamSettings
from ccam.driver.hosts import Hosts, scan_hosts
from ccam.driver.resolve import choose_start
from ccam.driver.settings import read_settings
from ccam.driver.time_step import make_clock
from ccam.errors import InputError
from ccam.grid.cubic import CubicGrid
from ccam.io.grid_file import build_grid, resolve_grid

HOST_VARIABLES = ("ps", "ua", "va", "ta", "hus", "tos", "siconc")


@dataclass(frozen=True)
class Parent:
    name: str
    settings: Settings
    grid: CubicGrid
    clock: Clock
    folder: Path
    """Where `ccam run` puts its output."""
    host_files: Path

    @property
    def has_soil(self) -> bool:
        return self.settings.physics.suite == "climate" and self.settings.checkpoint.write

    def shared(self) -> dict[str, dict[str, Any]]:
        """Return the tables, such as its gases, that the nest should have too.

        The sea comes in the host's files, with any warming already added.
        """
        given = self.settings.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        physics = given.get("physics", {}) if self.settings.physics.suite == "climate" else {}
        tables = {f"physics.{key}": physics[key] for key in physics if key not in ("suite", "sea")}
        for key in ("start", "earlier_run"):
            tables.get("physics.land", {}).pop(key, None)
        terrain = given.get("grid", {}).items()
        return tables | {"grid": {k: v for k, v in terrain if k in ("orography", "land_mask")}}


def read_parent(source: str) -> Parent:
    """`source` is a settings file or a preset. Its run need not have begun."""
    settings, folder = read_settings(source), Path("output", Path(source).stem)
    name = next((name for name, stream in settings.output.items() if _can_host(stream)), None)
    if name is None:
        raise InputError(
            f"{source}: writes nothing that a nest can follow. Add a table [output.host] with "
            f'every = "6h" and variables = {list(HOST_VARIABLES)}.'
        )
    dates = {None: "", "year": "_????", "month": "_????-??"}[settings.output[name].split]
    files = f"{name}{dates}.{'zarr' if settings.output[name].format == 'zarr' else 'nc'}"
    grid = build_grid(resolve_grid(settings.grid))
    return Parent(source, settings, grid, _clock(settings), folder, folder / files)


def _can_host(stream: StreamSettings) -> bool:
    is_partial = stream.bounds or stream.points or stream.cordex
    is_statistic = stream.mean or stream.minimum or stream.maximum
    is_complete = set(HOST_VARIABLES) <= set(stream.variables or ())
    return is_complete and bool(stream.every.seconds) and not (is_partial or is_statistic)


def _clock(settings: Settings) -> Clock:
    """Its own host may set its start and its calendar."""
    try:
        hosts = scan_hosts(
            *choose_start(settings.initial, settings.nudging), settings.physics.sea, False
        )
    except InputError:
        if not settings.time.start:
            raise
        hosts = Hosts(None, None)  # still to be fetched, or to be written
    is_undated = settings.initial.case and (settings.time.start or settings.time.calendar)
    return make_clock(
        settings.time, [], False, 1.0, hosts._replace(initial=None) if is_undated else hosts
    )
