"""Time and memory of `ccam grid` on a large regional terrain file, as netCDF and as GeoTIFF.

python -m benchmarks.terrain [--size 20000]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import tifffile
from netCDF4 import Dataset

from ccam.kernels.arrays import Array

STEP = 1 / 3600  # about 30 m
WEST, NORTH = 7.0, 49.0
TILE = 512


def bands(size: int, rows: int) -> Iterator[Array]:
    """Yield hills with a few metres of noise, which compress as real terrain does, north first."""
    noise = np.random.default_rng(0).integers(0, 8, (rows, size), np.int16)
    across = np.sin(np.arange(size, dtype=np.float32) / 300)
    for top in range(0, size, rows):
        down = np.cos(np.arange(top, min(top + rows, size), dtype=np.float32) / 450)[:, None]
        yield (1500 + 900 * down * across).astype(np.int16) + noise[: len(down)]


def write_netcdf(path: Path, size: int) -> None:
    centres = STEP * (np.arange(size) + 0.5)
    with Dataset(path, "w") as file:
        for name, values in (("lat", NORTH - centres), ("lon", WEST + centres)):
            file.createDimension(name, size)
            file.createVariable(name, "f8", (name,))[:] = values
        field = file.createVariable("elevation", "i2", ("lat", "lon"), "zlib", complevel=1)
        field.units, rows = "m", field.chunking()[0]
        for number, band in enumerate(bands(size, rows)):
            field[number * rows : number * rows + len(band)] = band


def write_geotiff(path: Path, size: int) -> None:
    tiles = (band[:, i : i + TILE] for band in bands(size, TILE) for i in range(0, size, TILE))
    tags = [
        (33550, "d", 3, (STEP, STEP, 0)),
        (33922, "d", 6, (0, 0, 0, WEST, NORTH, 0)),
        (34735, "H", 12, (1, 1, 0, 2, 1024, 0, 1, 2, 2048, 0, 1, 4326)),
    ]
    tifffile.imwrite(
        path,
        tiles,
        shape=(size, size),
        dtype="i2",
        tile=(TILE, TILE),
        compression="zlib",
        compressionargs={"level": 1},
        predictor=True,
        extratags=tags,
        maxworkers=1,
    )


def measure(path: Path, size: int) -> str:
    half = 0.5 * size * STEP
    grid = f"--n 96 --resolution-km 2 --lon {WEST + half} --lat {NORTH - half}".split()
    files = ["--orography", str(path), "--output", f"{path}.grid.nc"]
    start = time.perf_counter()
    child = subprocess.Popen([sys.executable, "-m", "ccam", "grid", *grid, *files])
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"ccam grid failed on {path.name}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    wall, processor = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
    return f"{path.name}: {wall:.0f} s, {processor:.0f} s of processor time, {peak / 1e6:.0f} MB"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=20_000, help="pixels along each side")
    size = parser.parse_args().size
    with tempfile.TemporaryDirectory() as folder:
        for name, write in (("terrain.nc", write_netcdf), ("terrain.tif", write_geotiff)):
            # Linux counts a parent's peak memory as its child's, so another process writes.
            with ProcessPoolExecutor(1) as writer:
                writer.submit(write, Path(folder, name), size).result()
            print(measure(Path(folder, name), size), flush=True)
