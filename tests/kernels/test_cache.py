"""The compile cache: never stale, filled by one rank, and bounded."""

import errno
import importlib
import os
import sys
import threading
import time

import pytest
from support import mpirun

from ccam.kernels import cache, cache_folder, cache_lock

# A kernel that takes something from another file in each way that Python allows.
SOURCES = {
    "toy_numbers": """
import math
from typing import NamedTuple
import numpy as np
from numba.extending import overload
_hidden = 1.0
ROOT = math.sqrt(4.0)
TABLE = np.array([3.0, 4.0])
DOTTED = 5.0
def derived():
    return _hidden
def taught(number):
    def plain():
        return number
    overload(plain)(lambda: lambda: number)
    return plain
class Pair(NamedTuple):
    first: float
    second: float
""",
    "toy_helpers": """
from ccam.kernels.compiler import inline
from toy_numbers import ROOT as RENAMED, derived, taught
zero = taught(0.0)
OFFSET = derived()
@inline
def inner(x):
    return x + OFFSET + 6.0
@inline
def outer(x, factor=7.0):
    return factor * inner(x) * RENAMED + zero()
""",
    "toy_kernel": """
import toy_numbers
from ccam.kernels.compiler import kernel
from toy_helpers import outer
from toy_numbers import TABLE
@kernel
def compute(pair):
    return outer(pair.first) + TABLE[1] * toy_numbers.DOTTED
""",
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Import the kernel afresh. Return its value, and whether it was compiled."""
    for name, text in SOURCES.items():
        (tmp_path / f"{name}.py").write_text(text)
    (tmp_path / "cache").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path / "cache")

    def evaluate():
        module = importlib.import_module("toy_kernel")
        pair = module.toy_numbers.Pair(first=1.0, second=2.0)
        value = module.compute(pair)
        for name in SOURCES:
            del sys.modules[name]
        return value, bool(module.compute.stats.cache_misses)

    return evaluate


def edit(folder, old, new):
    (path,) = (path for path in folder.glob("*.py") if old in path.read_text())
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("_hidden = 1.0", "_hidden = 2.0", 146.0),
        ("sqrt(4.0)", "sqrt(9.0)", 188.0),
        ("[3.0, 4.0]", "[3.0, 5.0]", 137.0),
        ("DOTTED = 5.0", "DOTTED = 6.0", 136.0),
        ("OFFSET + 6.0", "OFFSET - 6.0", -36.0),
        ("taught(0.0)", "taught(1.0)", 133.0),
        ("factor=7.0", "factor=8.0", 148.0),
        ("first: float\n    second: float", "second: float\n    first: float", 132.0),
    ],
)
def test_an_edit_to_anything_that_a_kernel_uses_recompiles_it(toy, tmp_path, old, new, expected):
    assert toy() == (132.0, True)
    edit(tmp_path, old, new)
    assert toy() == (expected, True)


def test_other_edits_do_not(toy, tmp_path):
    toy()
    edit(tmp_path, "@kernel", "# A comment\nUNUSED = 1\n@kernel")
    assert toy() == (132.0, False)


@pytest.mark.parametrize("damage", [lambda data: data[:-9], lambda data: data[:99] + data[99::-1]])
def test_a_damaged_file_is_replaced(toy, tmp_path, damage):
    toy()
    (path,) = (tmp_path / "cache").iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert [toy(), toy()] == [(132.0, True), (132.0, False)]


def test_a_cache_that_cannot_be_written_costs_only_time(toy, tmp_path):
    (tmp_path / "cache").rmdir()
    assert [toy(), toy()] == [(132.0, True)] * 2


def test_one_rank_compiles_for_each_kind_of_processor(toy, tmp_path):
    script = "from toy_kernel import *; compute(toy_numbers.Pair(1.0, 2.0));"
    script += "print(len(compute.stats.cache_misses), end='')"
    for processor in ({}, {"NUMBA_CPU_NAME": "generic"}):
        environment = os.environ | {"CCAM_CACHE_DIR": str(tmp_path / "cache")} | processor
        result = mpirun(3, "-c", script, cwd=tmp_path, env=environment)
        assert sorted(result.stdout) == ["0", "0", "1"], result.stderr
    assert len(list((tmp_path / "cache").iterdir())) == 2


@pytest.fixture
def no_locks(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(cache_lock.fcntl, "flock", refuse)


def test_without_locks_one_still_compiles_and_says_so(no_locks, tmp_path):
    path, makers = tmp_path / "made", []

    def make():
        with cache_lock.locked(path):
            if not path.exists():
                makers.append(time.sleep(0.2))
                path.touch()

    rivals = [threading.Thread(target=make) for _ in range(3)]
    with pytest.warns(UserWarning, match="no file locks"):
        for action in (threading.Thread.start, threading.Thread.join):
            list(map(action, rivals))
    assert (len(makers), list(tmp_path.iterdir())) == (1, [path])


def test_the_claim_of_a_killed_process_lapses(no_locks, tmp_path, monkeypatch):
    monkeypatch.setattr(cache_lock, "_LONGEST_COMPILATION", 0.2)
    (tmp_path / "made.claim").touch()
    with cache_lock.locked(tmp_path / "made"):
        pass
    assert not list(tmp_path.iterdir())


def test_old_and_surplus_kernels_are_deleted_and_nothing_else(tmp_path, monkeypatch):
    def make(name, days):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(bytes(100))
        os.utime(path, (time.time() - days * 86400,) * 2)
        return path

    kernels = [make(f"a.b.{days:024x}.kernel", days) for days in (1, 2, 3, 40, 50)]
    others = [
        make("thesis.kernel", 99),
        make("notes/writable", 99),
        make("a" * 16 + "/writable", 2),
    ]
    make("b" * 16 + "/writable", 40)
    cache_folder.mark_used(kernels[4])
    cache_folder.prune(tmp_path)
    assert [path.exists() for path in kernels] == [True, True, True, False, True]
    monkeypatch.setattr(cache_folder, "_MOST_BYTES", 250)
    cache_folder.prune(tmp_path)
    left = {path for path in tmp_path.rglob("*") if path.is_file()}
    assert left == {kernels[0], kernels[4], *others}
