"""Write every kind of file, and check each with the CF and WCRP checkers, xarray and CDO.

    python -m validation.conformance [TABLES]

TABLES is a folder of the CORDEX-CMIP6 CMOR tables, without which the WCRP checker is left out.
It needs `pip install ".[checkers]"`, and `cdo` on the path.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray
from compliance_checker.runner import CheckSuite

import ccam
from ccam.cli.main import main as command
from ccam.io.history import archive

REGIONAL = {"physics": {"suite": "regional"}, "weather_map": False}
LABELS = {"domain_id": "AUS-50i", "version": "v20260101"}
# The checker says that these are not in its vocabulary, or cannot be compared with it.
UNREGISTERED = re.compile(
    r"'(source|institution)_id' does not comply|could not be checked against CV: 'source'\.$"
)


def streams(variables: list[str]) -> dict[str, Any]:
    everything = {"every": "1h", "variables": variables}
    region = {"resolution": 5, "bounds": [-20, 40, 30, 70], "pressure_levels": [850, 500]}
    towns = {"points": [{"name": "Zürich", "lon": 8.54, "lat": 47.37, "height": 408}]}
    return {
        "towns": everything | towns,
        "town-means": everything | towns | {"mean": True, "variables": ["tas", "tasmax", "pr"]},
        "native": everything,
        "means": {"every": "1h", "mean": True, "split": "month", "precision": "float64"},
        "maxima": {"every": "1h", "maximum": True, "variables": ["ps"], "resolution": 10},
        "region": everything | region | {"below_ground": "missing"},
        "heights": {"every": "1h", "variables": ["zg"], "pressure_levels": [850, 500, 250]},
    }


def write_history(folder: Path) -> None:
    for core, family in (("conformal-cubic", "A1"), ("csiro9", "csiro9")):
        grid = {"n": 12, "lon": 135, "lat": -25, "stretch": 2, "truncation": "T15"}
        run: dict[str, Any] = {"core": core, "grid": grid, "levels": {"family": family}}
        run |= REGIONAL | {"time": {"duration": "2h"}, "tracers": {"dust": {}}}
        variables = ccam.Model(**run, check=True).variables
        ccam.Model(folder=folder / core, **run, output=streams(variables)).run()
    doomed = ccam.Model(folder=folder / "blown-up", grid={"n": 8})
    doomed.add_forcing(lambda _: {"ta": 1.0})
    try:
        doomed.run()
    except ccam.BlowUpError:
        command(["grid", "--n=12", f"--output={folder}/grid.nc"])


def write_cordex(folder: Path) -> None:
    """Write every variable for a short while, and one for the last year of a decade."""
    region = {"cordex": LABELS, "resolution": 10, "bounds": [100, 190, -50, 10]}
    region["pressure_levels"] = [850]
    run: dict[str, Any] = {"grid": {"n": 8}, "levels": {"count": 6}, "weather_map": False}
    run["initial"] = {"case": "real-weather"}
    for suite, duration, variables, intervals in (
        ("regional", "1y", ["ps"], ["1d", "1mo"]),
        ("climate", "1mo", list(archive.ENTRIES), ["1d", "1mo"]),
        ("regional", "1d", ["ta", "mrso"], ["6h"]),
        ("regional", "3h", ["CORE"], ["1h"]),
    ):
        run["physics"] = {"suite": suite}
        output = {f"every-{e}": region | {"every": e, "variables": variables} for e in intervals}
        output["ordinary"] = {"every": "1mo", "mean": True, "variables": ["tasmax"]}
        time = {"start": "2030-01-01", "duration": duration, "step": "1h"}
        ccam.Model(folder=folder / duration, **run, time=time, output=output).run()


def failures(path: Path, checker: str, options: dict[str, str]) -> Iterator[tuple[int, str]]:
    """Yield each complaint with its weight: 3 if required, 2 if recommended, 1 if suggested."""
    suite = CheckSuite(options={checker.partition(":")[0]: options})
    with suite.load_dataset(str(path)) as file:
        ((results, crashes),) = suite.run_all(file, [checker]).values()
    yield from ((3, f"{name} crashed: {error!r}") for name, (error, _) in crashes.items())
    while results:
        result = results.pop()
        results += result.children
        if result.value[0] < result.value[1]:
            yield from ((result.weight, message) for message in result.msgs)


def passes(paths: list[Path], checker: str, **options: str) -> bool:
    """Print each kind of complaint once, and say whether all that is required holds."""
    counts, failed = Counter[tuple[int, str]](), set()
    for path in paths:
        for weight, message in failures(path, checker, options):
            if not UNREGISTERED.search(message):
                counts[
                    weight, re.sub(r"^\S+'s ", "a variable's ", message).partition(". The")[0]
                ] += 1
                failed |= {path} if weight == 3 else set()
    print(f"{checker}: {len(paths) - len(failed)} of {len(paths)} files have no errors")
    for (weight, message), count in sorted(counts.items(), reverse=True):
        print(f"  {('suggested', 'recommended', 'REQUIRED')[weight - 1]}, {count}: {message}")
    return not failed


def cdo(path: Path, *operators: str) -> xarray.Dataset:
    result = path.with_name("cdo.out")
    subprocess.run(["cdo", "-s", *operators, path, result], check=True)
    return xarray.load_dataset(result, engine="netcdf4")


def cdo_agrees(folder: Path) -> bool:
    path = folder / "native.nc"
    own = xarray.load_dataset(path)
    exact = own.ps.weighted(own.areacella).mean("cell").values
    errors = [
        float(np.abs(cdo(path, "fldmean", *more).ps.squeeze() / exact - 1).max())
        for more in ([], ["-remapcon,r360x180"])
    ]
    print("cdo fldmean is out by {:.0e}, and by {:.0e} after remapcon".format(*errors))
    heights = xarray.load_dataset(folder / "heights.nc").zg.sel(plev=50_000).values
    metres = float((cdo(path, "ml2pl,50000").zg.squeeze() - heights).mean())
    print(f"cdo ml2pl puts 500 hPa {metres:+.0f} m from the model's own height")
    return max(errors) < 1e-5 and abs(metres) < 30.0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", type=Path, nargs="?")
    tables = parser.parse_args().tables
    if (
        tables and not (tables / "CORDEX-CMIP6_CV.json").exists()
    ):  # or the checker would download them
        parser.error(f"{tables} does not hold the CMOR tables")
    CheckSuite.load_all_available_checkers()
    with tempfile.TemporaryDirectory() as name:
        write_history(folder := Path(name))
        write_cordex(folder)
        paths = sorted(folder.rglob("*.nc"))
        for path in paths:
            xarray.load_dataset(path)
        archived = [path for path in paths if "CORDEX-CMIP6" in path.parts]
        results = [
            passes(paths, "cf:1.11"),
            cdo_agrees(folder / "conformal-cubic"),
        ]
        if tables:
            results.append(passes(archived, "wcrp_cordex_cmip6", tables_dir=str(tables)))
        else:
            print("The WCRP checker was not run: name a folder of the CMOR tables.")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
