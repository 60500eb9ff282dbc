"""A Zarr store serves wherever a file does."""

import numpy as np
import pytest
import xarray as xr
from hosts import atmosphere, read_state, save
from support import SMALL, assert_same_output

from ccam.errors import InputError


def test_a_store_is_inspected_and_nudges_a_run_through_a_restart(ccam, tmp_path):
    save(atmosphere([0, 6]), tmp_path / "host.zarr")
    status, report, _ = ccam("inspect", "host.zarr/")
    assert (status, "hold what a run needs" in report) == (0, True)

    run = SMALL | {
        "initial__files": "host.zarr",
        "nudging__files": "host.zarr",
        "physics__suite": "regional",
        "output__h__every": "1h",
    }
    status, _, error = ccam("run", "--output", "whole", **run)
    assert status == 0, error
    assert ccam("run", "--output", "parts", **run | {"time__duration": "1h"})[0] == 0
    assert ccam("run", "--output", "parts", "--resume", **run)[0] == 0
    assert_same_output(tmp_path / "whole", tmp_path / "parts", "h.nc")


@pytest.mark.parametrize("form", [2, 3])
@pytest.mark.parametrize("pattern", ["*.zarr", "**/*", "a.zarr/*"])
def test_chunks_and_patterns_change_nothing(tmp_path, form, pattern):
    data = atmosphere()
    (tmp_path / "stores").mkdir()
    for name in ("ua", "va", "ta"):
        data[name].encoding["chunks"] = (2, 4, 20, 30)
    data.to_zarr(tmp_path / "stores/a.zarr", zarr_format=form, consolidated=False)
    store, file = (
        read_state(tmp_path / "stores" / pattern),
        read_state(save(data, tmp_path / "a.nc")),
    )
    assert all(np.array_equal(store[name], file[name]) for name in file)


@pytest.mark.parametrize("form", [2, 3])
@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("harm", ["lost", "cut"])
def test_a_store_that_was_copied_in_part_is_refused(tmp_path, form, packed, harm):
    path = save(atmosphere(), tmp_path / "a.zarr", packed, zarr_format=form)
    chunk = min(file for file in (path / "va").rglob("*0") if file.is_file())
    chunk.unlink() if harm == "lost" else chunk.write_bytes(chunk.read_bytes()[:100])
    with pytest.raises(InputError, match=r"a\.zarr: va .*Fetch the file again"):
        read_state(path)


def test_a_folder_that_is_no_store_is_refused(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_state(tmp_path)
    (tmp_path / "zarr.json").write_text("{")
    with pytest.raises(InputError, match="cannot be opened as a Zarr store"):
        read_state(tmp_path)


def test_variables_added_after_consolidation_are_seen(tmp_path):
    path = save(atmosphere([0]).drop_vars("va"), tmp_path / "a.zarr", zarr_format=2)
    xr.Dataset({"va": atmosphere([0]).va}).to_zarr(path, mode="a", consolidated=False)
    assert abs(read_state(path)["va"]).max() > 5
