import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import mpirun

import ccam
from ccam.compiler import inline
from ccam.intrinsics import WIDTH, load, maximum, minimum, scratch, store


def every_intrinsic(a, b, result):
    work = scratch((len(a), WIDTH), a)
    for row in range(len(a)):
        x, y = load(a, (row,)), load(b, (row, 1))
        store(work, (row,), minimum(x, 0.5) * maximum(y, x) + (2.0 - y) / (x * x + 1))
    for row in range(len(a)):
        store(result, (row,), load(work, (len(a) - 1 - row,)))


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_intrinsics_match_their_plain_form(precision):
    import numba

    random = np.random.default_rng(0)
    a, b = (random.normal(size=shape).astype(precision) for shape in [(9, WIDTH), (9, 2, WIDTH)])
    plain, compiled, helper = np.empty_like(a), np.empty_like(a), inline(every_intrinsic)
    every_intrinsic(a, b, plain)
    numba.njit(lambda a, b, result: helper(a, b, result))(a, b, compiled)
    assert compiled == pytest.approx(plain, abs=20 * float(np.finfo(precision).eps))


# The kernel is in one file, and takes a function and a constant from another.
PROBE = """
import numpy as np
from ccam.grid import locate
places = np.empty((3, 1))
locate.locate(np.array([[1.0], [0.2], [0.3]]), 8, 1.0, places)
print(f"{places[1, 0]} {len(locate._locate_batches.stats.cache_misses)}\\n", end="")
"""


@pytest.fixture
def install(tmp_path):
    """A copy of the package, with an empty cache of its own."""
    shutil.copytree(
        Path(ccam.__file__).parent, tmp_path / "ccam", ignore=shutil.ignore_patterns("__pycache__")
    )
    return {"cwd": tmp_path, "env": os.environ | {"CCAM_CACHE_DIR": str(tmp_path / "cache")}}


def test_one_rank_compiles_and_the_install_is_left_alone(install, tmp_path):
    result = mpirun(3, "-c", PROBE, **install)
    assert sorted(line.split()[1] for line in result.stdout.splitlines()) == ["0", "0", "1"], (
        result.stderr
    )
    assert not list((tmp_path / "ccam").rglob("*.nb[ic]"))


def test_editing_a_helper_recompiles_its_callers(install, tmp_path):
    def place():
        return subprocess.check_output([sys.executable, "-c", PROBE], text=True, **install).split()[
            0
        ]

    before, helper = place(), tmp_path / "ccam/grid/conformal.py"
    helper.write_text(helper.read_text().replace("+ 1e-30", "+ 1e-3"))
    assert place() != before
