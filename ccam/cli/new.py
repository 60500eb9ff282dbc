"""`ccam new`"""

import tomllib
from argparse import Namespace
from pathlib import Path

from ccam.analysis.plots.grid import draw_grid
from ccam.config import GridSettings, Settings
from ccam.config.loading import validate
from ccam.driver.cost import require_memory
from ccam.driver.region import domain
from ccam.driver.region.design import Design, choose_time
from ccam.driver.region.era5 import era5_script
from ccam.driver.region.parent import read_parent
from ccam.driver.region.settings_text import commands, settings_text
from ccam.driver.region.summary import levels_of, summarise
from ccam.driver.settings import settings_model
from ccam.errors import InputError
from ccam.io.boundary.terrain import read_terrain
from ccam.io.output_folder import check_target, replacing
from ccam.parallel.columns import Columns

_FINEST_KM, _COARSEST_KM = 0.1, 1300.0
_BYTES_PER_COLUMN = 1200


def execute(options: Namespace) -> None:
    design = _design(options)
    texts = {design.path: settings_text(design)}
    table = tomllib.loads(texts[design.path])
    settings = validate(settings_model(), table, design.path.parent, "ccam new")
    if not design.parent:
        texts[design.script] = era5_script(design, levels_of(settings))
    for path in (*texts, design.picture):
        check_target(path, options.overwrite)

    print(summarise(design, settings), flush=True)
    _draw(design, settings)
    for path, text in texts.items():
        with replacing(path) as draft:
            draft.write_text(text, "utf-8")
    print(f"Wrote {', '.join(map(str, texts))} and {design.picture}. Next:")
    print(*(f"  {command}" for command in commands(design)), sep="\n")


def _design(options: Namespace) -> Design:
    km, path = options.resolution_km, options.output
    if path.suffix.lower() != ".toml":
        raise InputError(f"--output {path}: a settings file's name should end in .toml.")
    if not _FINEST_KM <= km <= _COARSEST_KM:
        raise InputError(
            f"--resolution-km {km:g}: should be from {_FINEST_KM} to {_COARSEST_KM:g}."
        )
    given = {key: getattr(options, key) for key in ("lon", "lat", "n")}
    validate(GridSettings, {k: v for k, v in given.items() if v is not None}, Path(), "ccam new")
    parent = read_parent(options.parent) if options.parent else None
    if parent and path.stem == parent.folder.name:
        raise InputError(
            f"{path} would share {parent.folder} with its parent. Give another name with --output."
        )

    centre = [degrees for degrees in (options.lon, options.lat) if degrees is not None]
    if parent and parent.grid.stretch > 1.0 and not (centre or options.bounds):
        centre = [parent.grid.lon, parent.grid.lat]
    if len(centre) != (0 if options.bounds else 2):
        raise InputError("Say where, with either --bounds W E S N, or both --lon and --lat.")
    if options.bounds:
        box = domain.Box.of(*options.bounds)
        grid = domain.grid_over(box, km, options.n)
    else:
        grid = domain.grid_about(centre[0], centre[1], km, options.n)
    advice = "Choose a smaller region or a coarser spacing."
    require_memory(_BYTES_PER_COLUMN * grid.size, f"A picture of C{grid.n}", advice)
    box = box if options.bounds else domain.Box.round_panel(grid)
    region = box.points if options.bounds else grid.centres(domain.fine_cells(grid))
    time, clock = choose_time(options.start, options.duration, parent)
    return Design(path, grid, box, region, time, clock, parent)


def _draw(design: Design, settings: Settings) -> None:
    terrain = read_terrain(Columns.whole(design.grid), settings.grid, [])
    with replacing(design.picture) as draft:
        draw_grid(draft, design.grid, terrain.height, design.box.outline)
