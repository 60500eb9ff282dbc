"""Write every kind of file, and check each with the CF checker, xarray and CDO.

It needs `pip install ".[checkers]"`, and `cdo` on the path.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray
from compliance_checker.runner import CheckSuite, ComplianceChecker

import ccam
from ccam.atmosphere.variables import VARIABLES
from ccam.cli.main import main as command

EVERYTHING = {"every": "1h", "variables": [*VARIABLES, "dust"]}
STREAMS = {
    "native": EVERYTHING,
    "means": {"every": "1h", "mean": True, "split": "month", "precision": "float64"},
    "maxima": {"every": "1h", "maximum": True, "variables": ["ps"], "resolution": 10},
    "region": EVERYTHING
    | {
        "resolution": 5,
        "bounds": [-20, 40, 30, 70],
        "pressure_levels": [850, 500],
        "below_ground": "missing",
    },
    "cordex": {
        "every": "1h",
        "cordex": True,
        "resolution": 10,
        "pressure_levels": [850],
        "variables": ["tas", "pr", "ta", "orog"],
    },
}


def write_everything(folder: Path) -> None:
    for core, family in (("conformal-cubic", "A1"), ("csiro9", "csiro9")):
        grid = {"n": 12, "lon": 135, "lat": -25, "stretch": 2, "truncation": "T15"}
        run = {"grid": grid, "levels": {"family": family}, "time": {"duration": "2h"}}
        moist = {"physics": {"suite": "regional"}, "tracers": {"dust": {}}, "weather_map": False}
        ccam.Model(folder=folder / core, core=core, **run, **moist, output=STREAMS).run()
    doomed = ccam.Model(folder=folder / "blown-up", grid={"n": 8})
    doomed.add_forcing(lambda _: {"ta": 1.0})
    try:
        doomed.run()
    except ccam.BlowUpError:
        command(["grid", "--n=12", f"--output={folder}/grid.nc"])


def passes_cf(path: Path) -> bool:
    xarray.load_dataset(path)
    report = path.with_suffix(".txt")
    passed, crashed = ComplianceChecker.run_checker(
        str(path), ["cf:1.11"], 0, "lenient", output_filename=str(report)
    )
    if crashed or not passed:
        print(report.read_text())
    return passed and not crashed


def cdo_errors(path: Path) -> list[float]:
    """Return how far CDO's global mean is from the model's, before and after remapping."""
    own = xarray.load_dataset(path)
    exact, errors = own.ps.weighted(own.areacella).mean("cell").values, []
    for number, chain in enumerate((["fldmean"], ["fldmean", "-remapcon,r360x180"])):
        result = path.with_name(f"cdo-{number}.out")
        subprocess.run(["cdo", "-s", *chain, path, result], check=True)
        errors.append(
            float(
                np.abs(xarray.load_dataset(result, engine="netcdf4").ps.squeeze() / exact - 1).max()
            )
        )
    return errors


def main() -> int:
    CheckSuite.load_all_available_checkers()
    with tempfile.TemporaryDirectory() as name:
        write_everything(folder := Path(name))
        results = [passes_cf(path) for path in sorted(folder.rglob("*.nc"))]
        print(f"{sum(results)} of {len(results)} files have no CF errors")
        errors = cdo_errors(folder / "conformal-cubic/native.nc")
        print("cdo fldmean is out by {:.0e}, and by {:.0e} after remapcon".format(*errors))
    return 0 if all(results) and max(errors) < 1e-5 else 1


if __name__ == "__main__":
    sys.exit(main())
