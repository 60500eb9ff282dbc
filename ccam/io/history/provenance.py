"""Telling the history that a run wrote from the copies and products that a user keeps beside it.

Those carry the same attributes. So a file counts as a run's own only if it also has the name and
place that the run gave it, and no other program has signed it.
"""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from netCDF4 import Dataset

from ccam.io.history.cordex import place_of
from ccam.io.history.files import names_of
from ccam.io.history.zarr.store import read_descriptions


def run_that_wrote(path: Path, folder: Path) -> dict[str, Any] | None:
    """Return the settings of the run that wrote a file into an output folder, if one did."""
    try:
        attributes = _attributes(path)
        settings: dict[str, Any] = json.loads(attributes["ccam_settings"])
        name = attributes["title"].removeprefix("ccam output stream ")
        stream = settings["output"][name]
        if (stream.get("format") == "zarr") != path.is_dir():  # a user's conversion
            return None
        place, names = folder, names_of(name, stream.get("split"), path.suffix)
        if stream.get("cordex"):
            within, names = place_of(attributes)
            place = folder / name / within
    except (OSError, RuntimeError, AttributeError, KeyError, ValueError):
        return None
    is_unsigned = re.fullmatch(r"Written by ccam \S+", attributes.get("history", ""))
    return settings if is_unsigned and path.parent == place and names.fullmatch(path.name) else None


def files_of(runs: Iterable[dict[str, Any]], folder: Path) -> list[Path]:
    """Return every file of every stream of the runs that had these settings."""
    wanted = {_identity(settings) for settings in runs}
    candidates = {
        path
        for _, streams in wanted
        for name in streams
        for path in (
            *folder.glob(f"{name}*.nc"),
            *folder.glob(f"{name}*.zarr"),
            *(folder / name).rglob("*.nc"),
        )
    }
    return [
        path
        for path in sorted(candidates)
        if (settings := run_that_wrote(path, folder)) and _identity(settings) in wanted
    ]


def _attributes(path: Path) -> dict[str, Any]:
    if path.is_dir():
        return read_descriptions(path)[".zattrs"]
    with Dataset(path) as file:
        return {name: str(file.getncattr(name)) for name in file.ncattrs()}


def _identity(settings: dict[str, Any]) -> tuple[str, frozenset[str]]:
    """Take settings that no resuming can change."""
    return settings["time"]["start"], frozenset(settings["output"])
