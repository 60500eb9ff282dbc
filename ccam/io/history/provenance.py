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


def run_that_wrote(path: Path, folder: Path) -> dict[str, Any] | None:
    """Return the settings of the run that wrote a file into an output folder, if one did."""
    try:
        with Dataset(path) as file:
            attributes = {name: str(file.getncattr(name)) for name in file.ncattrs()}
        settings: dict[str, Any] = json.loads(attributes["ccam_settings"])
        name = attributes["title"].removeprefix("ccam output stream ")
        stream = settings["output"][name]
        place, names = folder, names_of(name, stream.get("split"))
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
        for path in (*folder.glob(f"{name}*.nc"), *(folder / name).rglob("*.nc"))
    }
    return [
        path
        for path in sorted(candidates)
        if (settings := run_that_wrote(path, folder)) and _identity(settings) in wanted
    ]


def _identity(settings: dict[str, Any]) -> tuple[str, frozenset[str]]:
    """Take settings that no resuming can change."""
    return settings["time"]["start"], frozenset(settings["output"])
