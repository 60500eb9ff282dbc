"""Chunks that are read directly, against the netCDF library; and reading shared among ranks."""

import h5py
import numpy as np
import pytest
from hosts import atmosphere, catalogue, read_state
from hypothesis import given
from hypothesis import strategies as st
from netCDF4 import Dataset
from support import SMALL, assert_same_output, mpirun, options

from ccam.errors import InputError
from ccam.grid.cubic import CubicGrid
from ccam.grid.hybrid import climate_levels
from ccam.io.host.atmosphere import HostAtmosphere
from ccam.io.host.chunks import DeflatedFile
from ccam.parallel.tiles import Tiles
from ccam.parallel.world import World

SHAPE = (3, 5, 7, 9)


@given(
    chunks=st.tuples(*(st.integers(1, size) for size in SHAPE)),
    kind=st.sampled_from(["<f4", "<f8", "<i2", ">f4"]),
    shuffle=st.booleans(),
    level_axis=st.sampled_from([1, 3]),
)
def test_any_chunking_gives_the_stored_values(tmp_path_factory, chunks, kind, shuffle, level_axis):
    path = tmp_path_factory.mktemp("chunks") / "a.nc"
    values = np.random.default_rng(0).normal(0, 1000, SHAPE).astype(kind)
    with Dataset(path, "w") as file:
        axes = [file.createDimension(f"d{size}", size) for size in SHAPE]
        endian = "big" if kind[0] == ">" else "little"
        storage = {"chunksizes": chunks, "shuffle": shuffle, "endian": endian}
        file.createVariable("a", kind, axes, "zlib", **storage)[:] = values
    with DeflatedFile(str(path)) as file:
        for time, level in np.ndindex(SHAPE[0], SHAPE[level_axis]):
            index = (time, *(level if axis == level_axis else slice(None) for axis in (1, 2, 3)))
            assert np.array_equal(file.read("a", index, level_axis), values[index])


def deflated(data, path):
    storage = {"zlib": True, "complevel": 1, "chunksizes": (1, 4, 20, 50)}
    data.to_netcdf(path, encoding=dict.fromkeys(["ta", "ua", "va"], storage))
    return path


def test_a_deflated_host_gives_the_same_state_and_a_damaged_one_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("ccam.io.host.netcdf._SMALLEST_INFLATED", 0)
    data = atmosphere([0])[["ta", "ua", "va", "ps", "orog"]].sortby("lat", ascending=False)
    data.to_netcdf(tmp_path / "plain.nc")
    path = deflated(data, tmp_path / "deflated.nc")
    assert catalogue(path).series["ta"][0].reader.is_deflated
    plain, direct = read_state(tmp_path / "plain.nc"), read_state(path)
    assert all(np.array_equal(plain[name], direct[name]) for name in plain)
    with path.open("r+b") as file:
        file.seek(path.stat().st_size // 2)
        file.write(bytes(3000))
    with pytest.raises(InputError, match="Fetch the file again"):
        read_state(path)


def test_ranks_that_share_the_reading_give_the_same_bits_and_one_message(ccam, tmp_path):
    data = atmosphere([0, 1, 2], moist=True)
    data["ta"] = data.ta.where(data.plev < data.ps)
    deflated(data, tmp_path / "host.nc")
    data.va[1, 6, 3, 3] = np.nan
    deflated(data, tmp_path / "holed.nc")
    run = SMALL | {"nudging": '{ files = "host.nc", variables = ["wind", "temperature"] }'}
    run |= {"physics__suite": "none", "initial__files": "host.nc"}
    assert ccam("run", "--output", "one", **run)[0] == 0
    command = ("-m", "ccam.run", "--output", "three", *options(run))
    holed = mpirun(3, *command, "--set=nudging.files=holed.nc", cwd=tmp_path)
    assert (holed.returncode, holed.stderr.count("va has missing values above")) == (2, 1)
    assert mpirun(3, *command, cwd=tmp_path).returncode == 0
    assert_same_output(tmp_path / "one", tmp_path / "three")


def test_the_disk_is_asked_for_just_the_next_record(tmp_path, monkeypatch):
    monkeypatch.setattr("ccam.io.host.netcdf._SMALLEST_INFLATED", 0)
    asked = []
    monkeypatch.setattr("ccam.io.host.chunks.will_need", lambda _, spans: asked.extend(spans))
    path = deflated(atmosphere([0, 1, 2]), tmp_path / "host.nc")
    host = catalogue(path)
    dates = [host.date(stamp) for stamp in host.times("ua")]
    columns = Tiles(CubicGrid(8), World.alone())
    source = HostAtmosphere(
        host, ("wind",), (dates[0], dates[2]), columns, climate_levels(32), np.zeros(columns.size)
    )
    for date in (dates[0], dates[0], dates[2]):
        source.at(date)

    chunks = []
    with h5py.File(path) as file:
        for name in ("ua", "va"):
            file[name].id.chunk_iter(chunks.append)
    second = [(each.byte_offset, each.size) for each in chunks if each.chunk_offset[0] == 1]
    assert second and sorted(asked) == sorted(second)
