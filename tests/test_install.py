"""What must hold however the model is installed, and with whichever libraries."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from processes import WAVE, python
from support import SMALL, finished, options

import ccam as package


@pytest.mark.parametrize("order", ["h5py, netCDF4", "netCDF4, h5py"])
def test_the_two_hdf5_libraries_may_be_imported_in_either_order(tmp_path, order):
    script = f"""
import {order}, ccam
for hours in ("1h", "2h"):
    model = ccam.Model("baroclinic-wave", folder="out", resume=True, grid=dict(n=8),
        weather_map=False, time=dict(duration=hours), output=dict(daily=dict(every="1h")))
    model.run()
print(model.history().sizes["time"])
"""
    assert python("-c", script, cwd=tmp_path).stdout == "3\n"


def test_a_read_only_install_runs_and_is_left_alone(tmp_path):
    install = shutil.copytree(
        Path(package.__file__).parent,
        tmp_path / "lib/ccam",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    files = [install, *install.rglob("*")]
    for path in files:
        path.chmod(0o555)
    environment = os.environ | {"PYTHONPATH": str(install.parent), "PYTHONDONTWRITEBYTECODE": "1"}
    assert (
        python("-m", "ccam.run", *WAVE, *options(SMALL), cwd=tmp_path, env=environment).returncode
        == 0
    )
    assert {install, *install.rglob("*")} == set(files)
    for path in files:
        path.chmod(0o755)


@pytest.mark.parametrize("kind", [np.real, lambda array: array.astype(complex)])
def test_the_model_runs_whether_numpy_gives_real_eigenvalues_as_real_or_complex(monkeypatch, kind):
    """NumPy 2.5 changed from the first to the second."""
    expected, eig = finished().u, np.linalg.eig
    monkeypatch.setattr(np.linalg, "eig", lambda matrix: tuple(map(kind, eig(matrix))))
    assert np.array_equal(finished().u, expected)


def test_the_citation_is_of_this_version():
    citation = (Path(__file__).parents[1] / "CITATION.cff").read_text()
    assert f"\nversion: {package.__version__}\n" in citation
