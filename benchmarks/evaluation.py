"""Time and memory of `ccam evaluate` on ten years of daily observations at 0.1° over Africa.

python -m benchmarks.evaluation [--years 10] [--run-degrees 0.5] [--chunk-days 1]
"""

import argparse
import itertools
import os
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path

import h5py
import numpy as np
from netCDF4 import Dataset

WEST, SOUTH, SPAN = -18.0, -35.0, 72.0  # degrees
FIELDS = {"pr": ("mm/day", 3.0), "tas": ("degC", 20.0)}


def write(path: Path, degrees: float, days: int, chunk_days: int) -> None:
    """Every chunk is the same, so that it is compressed only once."""
    size = round(SPAN / degrees)
    side = size if chunk_days == 1 else size // 8
    centres = degrees * (np.arange(size) + 0.5)
    axes = {
        "time": (np.arange(days), "days since 2001-01-01"),
        "lat": (SOUTH + centres, "degrees_north"),
        "lon": (WEST + centres, "degrees_east"),
    }
    chunks = (chunk_days, side, side)
    with Dataset(path, "w") as file:
        for name, (values, units) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
            file[name].units = units
        file.createVariable("orog", "f4", ("lat", "lon"))[:] = 300.0
        file["orog"].units = "m"
        for name, (units, _) in FIELDS.items():
            made = file.createVariable(
                name, "f4", tuple(axes), "zlib", shuffle=False, chunksizes=chunks
            )
            made.units = units
    pattern = 1.0 + np.sin(np.linspace(0.0, 6.0 + degrees, side))
    with h5py.File(path, "r+") as file:
        for name, (_, mean) in FIELDS.items():
            chunk = zlib.compress(np.broadcast_to(mean * pattern, chunks).astype("f4").tobytes())
            across = range(0, size, side)
            for corner in itertools.product(range(0, days, chunk_days), across, across):
                file[name].id.write_direct_chunk(corner, chunk)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=10)
    parser.add_argument("--run-degrees", type=float, default=0.5)
    parser.add_argument("--chunk-days", type=int, default=1, help="of the observations")
    options = parser.parse_args()
    days = int(365.25 * options.years)
    with tempfile.TemporaryDirectory() as name:
        observed, run, host = (Path(name, f"{role}.nc") for role in ("observed", "run", "host"))
        write(observed, 0.1, days, options.chunk_days)
        write(run, options.run_degrees, days, 1)
        write(host, 2.0, days, 1)
        words = [run, "--host", host, "--observed", observed, "--output", Path(name, "a.html")]
        child = subprocess.Popen([sys.executable, "-m", "ccam", "evaluate", *words])
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit("ccam evaluate failed.")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    size = 4 * len(FIELDS) * days * round(SPAN / 0.1) ** 2
    seconds = usage.ru_utime + usage.ru_stime
    print(f"{size / 1e9:.1f} GB of observations: {peak / 1e6:.0f} MB at the peak, {seconds:.0f} s")


if __name__ == "__main__":
    main()
