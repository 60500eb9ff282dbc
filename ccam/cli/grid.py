"""`ccam grid`"""

from argparse import Namespace
from pathlib import Path

import numpy as np

from ccam.atmosphere.clock import format_duration
from ccam.config import GridSettings
from ccam.config.loading import validate
from ccam.cores.cubic.setup import longest_step
from ccam.driver.cost import require_memory
from ccam.driver.time_step import suitable_step
from ccam.io.boundary.terrain import read_terrain
from ccam.io.grid_file import build_grid, resolve_grid, write_grid
from ccam.io.output_folder import check_target, replacing
from ccam.parallel.columns import Columns

_BYTES_PER_COLUMN = 1200


def execute(options: Namespace) -> None:
    given = {key: getattr(options, key, None) for key in GridSettings.model_fields}
    given = {key: value for key, value in given.items() if value is not None}
    settings = resolve_grid(validate(GridSettings, given, Path(), "ccam grid"))
    check_target(options.output, options.overwrite)
    check_target(options.plot, options.overwrite, picture=True)

    grid = build_grid(settings)
    require_memory(_BYTES_PER_COLUMN * grid.size, f"--n {grid.n}", "Choose a smaller one.")
    spacing = grid.spacing(np.arange(grid.size)).reshape(6, -1) / 1000.0
    print(f"Grid       {grid}: {grid.size:,} columns")
    print(f"Spacing    {spacing.min():.1f} to {spacing.max():.1f} km")
    nominal, step = grid.resolution / 1000.0, suitable_step(longest_step(grid))
    print(f"Panel 1    {nominal:.1f} km nominal, {grid.n * nominal:.0f} km across")
    print(f"Time step  {step} s ({format_duration(step)})")
    if not (options.output or options.plot or settings.patterns()):
        return

    columns = Columns.whole(grid)
    notes: list[str] = []
    terrain = read_terrain(columns, settings, notes, subgrid=bool(options.output))
    print(f"Terrain    {terrain.height.min():.0f} to {terrain.height.max():.0f} m")
    print(f"Land       {100 * columns.mean(terrain.land_fraction):.1f} % of the globe")
    for note in notes:
        print(note if note.startswith("Warning: ") else f"Note: {note}")
    if options.output:
        with replacing(options.output) as draft:
            write_grid(draft, grid, columns, terrain)
        print(f"Wrote {options.output}")
    if options.plot:
        from ccam.analysis.plots.grid import draw_grid

        with replacing(options.plot) as draft:
            draw_grid(draft, grid, terrain.height)
        print(f"Drew {options.plot}")
