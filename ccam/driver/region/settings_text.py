"""The settings file of a new run, with comments for whoever edits it."""

import glob
import json
import os
import shlex
from pathlib import Path
from typing import Any

from ccam.driver.region.design import Design
from ccam.driver.region.domain import output_resolution
from ccam.driver.region.parent import HOST_VARIABLES

DAILY_VARIABLES = (
    "pr",
    "tas",
    "tasmax",
    "tasmin",
    "hurs",
    "sfcWind",
    "psl",
    "rsds",
    "snw",
    "sftlf",
)

_TEXT = """\
# A run at {km:.3g} km, which follows {host}. To make it:
{commands}
# docs/settings.md lists every key. Files are named from the folder that this one is in.

# Single precision is quicker, and sound for climate runs.
precision = "float32"

# The grid covers the globe. Its fine panel is n cells, or {across:,.0f} km, across.
[grid]
{grid}

# The first months are for the soil to settle.{of_script}
[time]
{time}

[physics]
suite = "climate"
{physics}
# The run starts from these files, takes its sea from them, and is drawn towards their large scales.
[nudging]
files = {files}
method = "scale-selective"
variables = ["wind", "temperature", "pressure"]

# Daily means and extremes over the region, as `ccam evaluate` takes them.
[output.daily]
every = "1d"
mean = true
variables = {daily}
resolution = {degrees:g}  # degrees
bounds = {bounds}  # west, east, south, north

# For series at stations, save a table with the headings name, lon, lat and height, and add:
# [output.stations]
# every = "1h"
# variables = ["pr", "tas", "hurs", "sfcWind"]
# points = "stations.csv"

# The last two tables serve a finer nest, which `ccam new --parent` makes: the weather that it will
# follow, and the soil and snow that it will start from. Without a nest, remove them to save disk.
[output.host]
every = "6h"
variables = {host_variables}
split = "month"

[checkpoint]
keep_every = "1mo"
"""


def settings_text(design: Design) -> str:
    grid, parent, degrees = design.grid, design.parent, output_resolution(design.grid)
    km, tables = grid.resolution / 1000.0, parent.shared() if parent else {}
    fineness = {"stretch": 1} if grid.stretch == 1.0 else {"resolution_km": float(f"{km:.6g}")}
    files = f"{glob.escape(design.era5_folder)}/*.nc"
    if parent:
        folder = os.path.relpath(parent.folder.resolve(), design.path.parent.resolve())
        files = str(Path(glob.escape(folder), parent.host_files.name))
        if parent.has_soil:
            tables.setdefault("physics.land", {})["earlier_run"] = folder
    time = design.time.model_dump(mode="json", exclude_none=True)
    if time.get("calendar") == "standard":
        del time["calendar"]
    own = {"n": grid.n, "lon": grid.lon, "lat": grid.lat} | fineness | tables.pop("grid", {})
    return _TEXT.format(
        km=km,
        host=_one_line(parent.name) if parent else "ERA5",
        commands="\n".join(f"#   {_one_line(command)}" for command in commands(design)),
        across=grid.n * km,
        grid=_lines(own),
        of_script="" if parent else " If you change these, change the script's dates too.",
        time=_lines(time),
        physics="".join(
            f"\n# From the parent.\n[{name}]\n{_lines(keys)}\n"
            for name, keys in tables.items()
            if keys
        ),
        files=_value([files]),
        daily=_value(DAILY_VARIABLES),
        degrees=degrees,
        bounds=_value(design.box.widened_to(degrees)),
        host_variables=_value(HOST_VARIABLES),
    )


def commands(design: Design) -> list[str]:
    """Return what makes the run, in order."""
    first = ["ccam", "run", design.parent.name] if design.parent else ["python", str(design.script)]
    run = ["ccam", "run", str(design.path)]
    return [shlex.join(words) for words in (first, [*run, "--check"], run)]


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _lines(table: dict[str, Any]) -> str:
    return "\n".join(f"{key} = {_value(value)}" for key, value in table.items())


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_value(k)} = {_value(each)}' for k, each in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False)
