"""Which of a run's sources a change of climate is added to."""

import json

from ccam.atmosphere.state import State
from ccam.cases import IDEALISED
from ccam.config import Settings
from ccam.driver.hosts import Hosts
from ccam.errors import InputError
from ccam.io.formats import file_format
from ccam.io.host.axes import attribute
from ccam.io.host.catalogue import Host
from ccam.io.host.change import AtmosphereChange
from ccam.io.host.change_files import SEA, ChangeFiles
from ccam.io.host.netcdf import open_dataset


def scan_change(settings: Settings, hosts: Hosts) -> ChangeFiles | None:
    if not settings.climate_change:
        return None
    if settings.initial.case in IDEALISED and not hosts.nudging:
        raise InputError(
            f"climate_change cannot be added to the case {settings.initial.case}. It needs real "
            "weather: give initial.files or nudging.files."
        )
    followed = [hosts.nudging] if hosts.nudging else []
    if settings.physics.sea.source == "host":
        followed += [host for host in hosts.best_first() if host.first_of("tos", "ts")][:1]
    for host in filter(is_changed, followed):
        raise InputError(
            f"{host.key}.files ({host}) are from a run that had a climate_change, which would be "
            "added twice. Leave that table out, or take the sea and the nudging from other files."
        )
    return ChangeFiles(settings.climate_change)


def is_changed(host: Host) -> bool:
    """Whether it is the history of a run that had a change already."""
    if file_format(host.paths[0]) != "netcdf":
        return False
    with open_dataset(host.paths[0]) as file:
        return "climate_change" in json.loads(attribute(file, "ccam_settings") or "{}")


def change_of_air(files: ChangeFiles | None, state: State) -> AtmosphereChange | None:
    if not files or set(files.months) <= set(SEA):
        return None
    return AtmosphereChange(files, state.columns, state.levels, state.weight * state.surface_height)


def notes_on_change(files: ChangeFiles, settings: Settings, has_sea: bool) -> list[str]:
    names = [year[0][0].series.name for year in files.months.values()]
    notes = [f"climate_change adds the change of {', '.join(names)}."]
    if files.unused:
        notes[0] += f" It does not use {', '.join(files.unused)}."
    if "ta" not in files:
        return notes
    for kept, keys in (
        ("Relative humidity", {"hur", "hus"}),
        ("Sea-level pressure", {"zg", "psl", "ps"}),
    ):
        notes += [f"{kept} is kept as the air's temperature changes."] * keys.isdisjoint(
            files.months
        )
    if has_sea and "tos" not in files and not settings.physics.sea.warming:
        notes.append("Warning: climate_change changes the air's temperature, but not the sea's.")
    if not (settings.nudging and "temperature" in settings.nudging.variables):
        notes.append("Temperature is not nudged, so its change is in the first state only.")
    return notes
