"""The commands and their arguments."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from ccam.errors import InputError
from ccam.version import __version__


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="ccam", description="A conformal-cubic global atmospheric model.")
    parser.add_argument("--version", action="version", version=f"ccam {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, about: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=about, description=about, allow_abbrev=False)

    add = command("run", "Run the model. With no arguments: a forecast for Australia.").add_argument
    add("settings", nargs="?", metavar="CONFIG.toml | PRESET", help="a settings file, or a preset")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="change one setting")
    add("--output", type=Path, metavar="DIR", help="where to write (default: output/NAME)")
    add(
        "--resume", action="store_true", help="continue from the newest checkpoint, if there is one"
    )
    add("--overwrite", action="store_true", help="replace the output of an earlier run")
    add(
        "--check",
        action="store_true",
        help="check the settings and input, estimate the cost, and write nothing",
    )

    add = command("new", "Write the settings for a run over a region.").add_argument
    add(
        "--bounds", type=float, nargs=4, metavar=("W", "E", "S", "N"), help="the region, in degrees"
    )
    add("--lon", type=float, help="or its centre, in degrees east")
    add("--lat", type=float, help="and in degrees north")
    add("--resolution-km", type=float, required=True, metavar="R", help="the spacing there")
    add("--n", type=int, help="cells across the fine panel (default: enough for the bounds, or 48)")
    add("--start", metavar="DATE", help="in UTC (default: 2020-01-01, or the parent's)")
    add("--duration", metavar="TIME", help="such as 3mo (default: 1y, or to the parent's end)")
    add("--parent", metavar="FILE.toml | PRESET", help="nest in that run, in place of ERA5")
    about = "the settings to write (default: region.toml)"
    add("--output", type=Path, default=Path("region.toml"), metavar="FILE.toml", help=about)
    add("--overwrite", action="store_true", help="replace the files that exist")

    add = command("grid", "Write a grid with its terrain, and describe it.").add_argument
    add("file", nargs="?", metavar="FILE.toml", help="a named domain, which the options change")
    add("--n", type=int, help="cells along a panel's edge (default: 48)")
    add("--lon", type=float, help="longitude of the centre, in degrees east")
    add("--lat", type=float, help="latitude of the centre, in degrees north")
    add("--stretch", type=float, metavar="S", help="Schmidt magnification, 1 or more")
    add("--resolution-km", type=float, metavar="R", help="spacing of the fine panel, in place of S")
    several = "; repeat it for several files, or quote a pattern"
    add("--orography", action="append", metavar="FILE", help=f"netCDF or GeoTIFF terrain{several}")
    add("--land-mask", action="append", metavar="FILE", help=f"1 for land, 0 for water{several}")
    add("--output", type=Path, metavar="FILE.nc", help="the grid file to write")
    add("--plot", type=Path, metavar="FILE.png", help="draw the grid over the coastlines")
    add("--overwrite", action="store_true", help="replace those files if they exist")

    add = command("levels", "Print a set of vertical levels.").add_argument
    add("family", metavar="FAMILY", help="A1, A2, B, uniform, ccm3, cam3, csiro9, or a file")
    add("--count", type=int, metavar="K", help="the number of levels (default: 18)")
    add("--top", type=float, metavar="SIGMA", help="the highest level, for A2 and B")
    add("--plot", type=Path, metavar="FILE.png", help="draw the levels over a mountain")
    add("--overwrite", action="store_true", help="replace that file if it exists")

    add = command("compare", "Print and draw the differences between two runs.").add_argument
    add("first", type=Path, metavar="A", help="a history file, or a run's folder")
    add("second", type=Path, metavar="B", help="another, from any core and grid")
    add("--variable", action="append", metavar="NAME", help="compare only these")
    add("--plot", type=Path, metavar="FILE.png", help="the picture (default: compare.png)")
    add("--overwrite", action="store_true", help="replace that file if it exists")

    add = command("evaluate", "Score a run and its host against observations.").add_argument
    many: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    add("run", nargs="+", metavar="RUN.nc", help="history files on one grid, or their folder")
    add("--observed", **many, required=True, metavar="FILE", help="netCDF, or station tables")
    add("--host", **many, metavar="HOST.nc", help="the host's rain and temperature")
    add("--bounds", type=float, nargs=4, metavar=("W", "E", "S", "N"), help="the region to score")
    add("--period", nargs=2, metavar=("FIRST", "LAST"), help="the run's dates to use, as 2011-03")
    add("--any-year", action="store_true", help="use all observed years, as for a free run")
    add("--names", **many, metavar="pr=NAME", help="the observed variable or column of a quantity")
    add("--units", **many, metavar="pr=UNITS", help="for observations that do not give theirs")
    add("--utc-offset", type=float, metavar="HOURS", help="of times in tables that give no zone")
    add("--output", type=Path, metavar="FILE.html", help="the report (default: report.html)")
    add("--overwrite", action="store_true", help="replace that report and its CSV files")

    add = command("plot", "Draw a map, a section, a time series or an animation.").add_argument
    add("file", type=Path, metavar="FILE", help="a file of history or points, or a grid")
    add("variable", nargs="?", metavar="VARIABLE", help="such as psl; or conserved, for budgets")
    add("--time", metavar="DATE | N | mean", help="a date, or a record from 0 (default: the last)")
    add("--level", type=float, metavar="HPA", help="for a variable on levels (default: near 500)")
    add("--bounds", type=float, nargs=4, metavar=("W", "E", "S", "N"), help="zoom to a region")
    add("--cells", action="store_true", help="draw the model's own cells")
    add("--zonal-mean", action="store_true", help="draw a section of latitude and pressure")
    add("--series", action="store_true", help="draw the area mean against time")
    add("--point", action="append", metavar="NAME", help="of a file of points: draw only these")
    add("--animate", action="store_true", help="run through the times, in a GIF")
    add("--range", type=float, nargs=2, metavar=("LOW", "HIGH"), help="of the colour bar")
    add("--colours", metavar="NAME", help="a matplotlib colour map")
    add("--output", type=Path, metavar="FILE.png", help="the picture (default: VARIABLE.png)")
    add("--overwrite", action="store_true", help="replace that file if it exists")

    add = command(
        "inspect", "Say what is understood of host files, and what is lacking."
    ).add_argument
    add("files", nargs="+", metavar="FILE", help="netCDF or GRIB files, or patterns")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="as in [initial]")

    add = command("column", "Run the physics in one column, or the land at one site.").add_argument
    add("file", type=Path, metavar="CASE.nc", help="a DEPHY case, or a land site's weather")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="change one setting")
    add("--output", type=Path, metavar="DIR", help="where to write (default: output/CASE)")
    add("--overwrite", action="store_true", help="replace an earlier column.nc there")

    add = command("presets", "List the built-in runs, or print one to copy.").add_argument
    add("name", nargs="?", metavar="NAME")
    return parser
