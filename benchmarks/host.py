"""Reading a host like ERA5: time against bare decompression, and bytes against ranks."""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np
from imagecodecs import deflate_decode
from netCDF4 import Dataset

from benchmarks.contenders import output_of
from ccam.atmosphere.thermodynamics import standard_temperature
from ccam.config import HostFiles
from ccam.grid.cubic import CubicGrid
from ccam.grid.hybrid import climate_levels
from ccam.io.host.atmosphere import HostAtmosphere
from ccam.io.host.catalogue import Host
from ccam.io.host.coverage import STARTING
from ccam.parallel.tiles import Tiles
from ccam.parallel.world import World

_HPA = [1, 2, 3, 5, 7, 10, 20, 30, 50, 70, *range(100, 250, 25), *range(250, 750, 50)]
_HPA += range(750, 1001, 25)
_UNITS = {"t": "K", "u": "m/s", "v": "m/s", "q": "kg/kg", "sp": "Pa", "orog": "m"}
_RECORDS = 3


def write_host(folder: Path) -> None:
    """Write 0.25° and 37 levels, with 16 bits of smooth waves and noise, a file for each time."""
    lon, lat = np.arange(1440) / 4, 90 - np.arange(721) / 4
    wave = np.cos(np.radians(lat))[:, None] ** 2 * np.sin(np.radians(5 * lon))
    wave = np.round(2**14 * wave + np.random.default_rng(0).normal(0, 30, wave.shape)) / 2**14
    ground = 3000 * np.maximum(wave - 0.5, 0)
    with Dataset(folder / "0.nc", "w") as file:
        for name, values in {"time": [0], "level": _HPA, "lat": lat, "lon": lon}.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
        file["time"].units, file["level"].units = "hours since 2022-01-01", "hPa"
        for name, units in _UNITS.items():
            axes = ("time", *["level"] * (len(name) == 1), "lat", "lon")
            chunks = (1, 10, 361, 720) if len(name) == 1 else (1, 721, 1440)
            file.createVariable(
                name, "f4", axes, "zlib", complevel=1, chunksizes=chunks
            ).units = units
        file["sp"][0], file["orog"][0] = 101_000 * np.exp(-ground / 8000), ground
        pressure, wave = 100.0 * np.array(_HPA)[:, None, None], wave.astype(np.float32)
        file["t"][0] = standard_temperature(pressure).astype(np.float32) + 8 * wave
        file["q"][0] = (0.005 * (pressure / 1e5) ** 3).astype(np.float32) * (1.5 + wave)
        file["u"][0] = file["v"][0] = (32 - pressure // 4000).astype(np.float32) * wave
    for record in range(1, _RECORDS):
        with Dataset(shutil.copy(folder / "0.nc", folder / f"{record}.nc"), "a") as file:
            file["time"][0] = 6 * record


def _decompress(path: Path) -> float:
    began = time.process_time()
    with h5py.File(path) as file:
        for stored in (file[name].id for name in _UNITS):
            for number in range(stored.get_num_chunks()):
                chunk = stored.read_direct_chunk(stored.get_chunk_info(number).chunk_offset)[1]
                deflate_decode(chunk, out=4 * 10 * 361 * 720)
    return time.process_time() - began


def _bytes_read() -> int:
    return int(Path("/proc/self/io").read_text().split()[1])


def _read(folder: Path) -> None:
    """On every rank: read records on to C48, stretched over Australia."""
    world = World()
    settings = HostFiles(files=[str(folder / "*.nc")], cross_check=False)
    host = world.on_root(lambda: Host(settings, "nudging"))
    columns = Tiles(CubicGrid(48, 135.0, -25.0, 3.33), world)
    stamps = host.times("ta")
    assert stamps is not None
    dates = [host.date(stamp) for stamp in stamps[:_RECORDS]]
    source = HostAtmosphere(
        host, STARTING, (dates[0], dates[-1]), columns, climate_levels(32), np.zeros(columns.size)
    )
    source.at(dates[0])  # which also makes the regridder
    for date in dates[1:]:
        began, before = time.process_time(), _bytes_read()
        source.at(date)
        seconds, size = world.merge(np.array([time.process_time() - began, _bytes_read() - before]))
        if world.is_root:
            bare, whole = _decompress(folder / "0.nc"), (folder / "0.nc").stat().st_size
            print(
                f"{world.size} ranks: {size / whole:.2f} times the record's {whole / 1e6:.0f} MB, "
                f"in {seconds:.2f} processor seconds, {seconds / bare:.1f} times bare decompression"
            )
        world.barrier()


def fine_host() -> None:
    """Bytes are counted by Linux."""
    mpirun = shutil.which("mpirun", path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    with tempfile.TemporaryDirectory() as folder:
        write_host(Path(folder))
        for ranks in (1, 6):
            command = [str(mpirun), "-n", str(ranks), sys.executable, "-m", __name__, folder]
            print(output_of(command).decode(), end="")


if __name__ == "__main__":
    _read(Path(sys.argv[1]))
