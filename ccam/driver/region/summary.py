"""What a new run is and what it will cost, found without its host or its state."""

import math

from ccam.atmosphere.clock import format_date, format_duration
from ccam.config import Settings
from ccam.constants import DAY
from ccam.cores.cubic.setup import longest_step, resolves_storms
from ccam.driver import cost, run_time
from ccam.driver.cost import RunSize, format_bytes
from ccam.driver.region.design import Design
from ccam.driver.region.era5 import download_bytes
from ccam.driver.resolve import choose_levels
from ccam.driver.time_step import suitable_step
from ccam.grid.latlon import LatLonGrid
from ccam.grid.levels import Levels
from ccam.io.level_sets import build_levels
from ccam.nudging.relaxation import Nudging
from ccam.physics.suites import Suite, suites


def levels_of(settings: Settings) -> Levels:
    return build_levels(choose_levels(settings.levels, suites()["climate"]))


def summarise(design: Design, settings: Settings) -> str:
    grid, clock, levels = design.grid, design.clock, levels_of(settings)
    processes: Suite = (*suites()["climate"], Nudging)
    size = RunSize.of(settings, settings.grid, levels, processes)
    size = size.in_storms() if resolves_storms(grid) else size
    step = suitable_step(longest_step(grid), math.gcd(3600, clock.duration))
    tracers = len({name for process in size.processes for name in process.tracers})
    seconds = 1e-9 * run_time.cell_nanoseconds(size, tracers) * size.cells * clock.duration / step

    days, daily, host = clock.duration / DAY, settings.output["daily"], settings.output["host"]
    points = LatLonGrid.regular(daily.resolution or 1.0, daily.bounds).size
    of_daily = cost.history_bytes(days * len(daily.variables or ()) * points)
    records = 1 + clock.duration / host.every.seconds
    of_host = cost.history_bytes(records * (4 * size.cells + 3 * size.columns))
    saved = cost.checkpoint_bytes(size, settings.checkpoint, clock)

    spacing = grid.spacing_near(design.region) / 1000.0
    farthest = grid.spacing_near(-grid.axes[2:])[0] / 1000.0
    fetched = f"ERA5, about {format_bytes(download_bytes(design, levels))} to fetch"
    rows = {
        "Grid": f"{grid}, with {levels.count} levels",
        "Spacing": f"{spacing.min():.3g} to {spacing.max():.3g} km in the region, "
        f"and {farthest:,.0f} km on the far side of the globe",
        "Period": f"{format_date(clock.start)} to {format_date(clock.date(clock.duration))}, "
        f"in steps of {format_duration(step)}",
        "Host": design.parent.host_files if design.parent else fetched,
        "Memory": f"about {format_bytes(cost.memory_needed(size, 1))}",
        "Disk": f"about {format_bytes(of_daily)} of daily fields, {format_bytes(of_host)} of host "
        f"for a nest, and {format_bytes(saved)} of checkpoints",
        "Time": f"about {run_time.in_words(seconds)} on one core of 2025",
    }
    labelled = [*rows.items(), *(("Warning", text) for text in design.warnings())]
    return "\n".join(f"  {label:<8} {text}" for label, text in labelled)
