"""Make ccam/data/land_start.nc from a long run of the climate suite.

The run needs this stream, on its own grid. Its first years are left out, while the soil settles.

    [output.land]
    every = "1mo"
    mean = true
    variables = ["tsl", "soil_wetness", "snw", "sftlf"]
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import xarray as xr
from scipy.spatial import KDTree

from ccam.constants import RADIUS
from ccam.grid import sphere
from ccam.io.boundary.land_surface.spun_up import LAND_START

_LEAST_LAND = 0.1  # of a cell
_PRECISION = {"tsl": 0.1, "soil_wetness": 0.01, "snw": 0.1}
_UNITS = {"tsl": "K", "soil_wetness": "1", "snw": "kg m-2"}


def monthly_land(paths: Sequence[Path], settling_years: int) -> xr.Dataset:
    """Return each month's mean at the run's land points. Snow is for each m² of land."""
    parts = [xr.load_dataset(path) for path in paths]
    run = xr.concat(parts, "time", data_vars="minimal", coords="minimal", compat="override")
    if missing := {*_PRECISION, "sftlf", "orog", "cell"} - {*run.variables, *run.dims}:
        raise SystemExit(f"{paths[0]} lacks {', '.join(sorted(missing))}.\n\n{__doc__}")
    run = run.sortby("time").isel(time=slice(12 * settling_years, None))
    if (months := len(set(run.time.dt.month.values))) < 12:
        raise SystemExit(f"Only {months} of the 12 months follow the years of settling.")

    position = sphere.to_vector(run.lon.values, run.lat.values)
    spacing = RADIUS * KDTree(position).query(position, 4)[0].max()
    land = run.isel(cell=run.sftlf.values > 100.0 * _LEAST_LAND)
    means = land[list(_PRECISION)].groupby("time.month").mean()
    means["snw"] /= 0.01 * land.sftlf
    means = means.assign(orog=land.orog).drop_attrs()
    for name, units in (_UNITS | {"orog": "m", "depth": "m"}).items():
        means[name].attrs["units"] = units
    return means.assign_attrs(spacing=spacing, source=run.attrs["source"], months=len(run.time))


def write(means: xr.Dataset, path: Path) -> None:
    packed = {"dtype": "i2", "zlib": True, "complevel": 9, "_FillValue": -32768}
    encoding = {name: packed | {"scale_factor": step} for name, step in _PRECISION.items()}
    means.drop_encoding().to_netcdf(path, encoding=encoding)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("files", nargs="+", type=Path, help="the stream's files")
    parser.add_argument("--settling-years", type=int, default=1)
    parser.add_argument("--output", type=Path, default=LAND_START)
    arguments = parser.parse_args()
    write(monthly_land(arguments.files, arguments.settling_years), arguments.output)
