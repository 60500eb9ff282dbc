import platform
import re
import tracemalloc

import numba
import numpy as np
import pytest
from support import fields, finished, simulation

from ccam.cores.cubic import explicit
from ccam.cores.spectral import fourier
from ccam.kernels import intrinsics as vector
from ccam.kernels import threads
from ccam.kernels.compiler import FLAGS


def every_intrinsic(a, b, result, wide):
    lanes, work = vector.lane_count(a), vector.scratch((len(a), 16), a)
    for row in range(len(a)):
        vector.prefetch(a, (row, 0))
        x, y = vector.load(a, (row, 1)), vector.load_within(b, (row, 9))
        z = vector.minimum(x, 0.5) * vector.maximum(y, x) + (2.0 - y) / (x * x + 1)
        z += vector.where_positive(x, vector.sqrt(abs(y)), 3.0) - vector.floor(-x)
        z = vector.running_sum(x, vector.slide(y, z)) * vector.pick(b, (row, 2))
        z += 1.0 if vector.any_positive(x - 1.2) else 0.0
        vector.store(work, (row, 0), z)
        vector.store_within(result, (row, 0), vector.load(work, (row, 0)))
        vector.store_within(result, (row, lanes + 6), z)
        vector.store(wide, (row, 0), vector.load(a, (row, 3), vector.EIGHT))
    rows = vector.load(a, (0, 0), vector.FOUR), vector.load(b, (1, 0), vector.FOUR)
    vector.store(wide, (0, 8), rows[0] - rows[1])


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_intrinsics_match_their_plain_form(precision):
    a, b = np.random.default_rng(0).normal(size=(2, 9, 12)).astype(precision)
    results = [(np.zeros((9, 15), precision), np.zeros((9, 12))) for _ in range(2)]
    every_intrinsic(a, b, *results[0])
    numba.njit(**FLAGS)(every_intrinsic)(a, b, *results[1])
    for plain, compiled in zip(*results, strict=True):
        assert compiled == pytest.approx(plain, abs=200 * float(np.finfo(precision).eps))


@pytest.mark.skipif(platform.machine() != "x86_64", reason="knows the names of x86 instructions")
@pytest.mark.parametrize(
    ("core", "kernel"), [("conformal-cubic", explicit._depart.kernel), ("ccm3", fourier.to_rows)]
)
def test_the_machine_code_is_vector_code(core, kernel):
    finished(core=core, grid__truncation="T10")
    fresh = numba.njit(**FLAGS)(kernel.py_func)  # cached code cannot be shown
    signature = next(each for each in kernel.signatures if "float32" not in str(each))
    fresh.compile(signature)
    kinds = re.findall(r"(?:mul|add\d*|sub\d*)([ps])d\b", fresh.inspect_asm(signature))
    assert kinds.count("p") > 2 * kinds.count("s")


@pytest.mark.parametrize("core", ["conformal-cubic", "ccm3", "csiro9"])
def test_threads_give_the_same_bits(core, monkeypatch):
    monkeypatch.setattr("ccam.cores.cubic.over_relaxation._WORTH_THREADS", 0)
    run = {"core": core, "grid__truncation": "T15", "physics__suite": "regional", "grid__n": 11}
    one, three = (fields(finished(**run, threads=count)) for count in (1, 3))
    for name, values in one.items():
        assert np.array_equal(values, three[name]), name


def test_a_failure_on_another_thread_reaches_the_caller():
    threads.use(3)
    with pytest.raises(ZeroDivisionError):
        threads.together(lambda part: 1 / (part[0] - 2))
    assert threads.together(lambda part: part[0]) == [0, 1, 2]


@pytest.mark.parametrize("core", ["conformal-cubic", "ccm3"])
def test_a_step_allocates_no_field(core):
    size = {"grid__n": 40, "grid__truncation": "T42", "time__duration": "1d", "threads": 1}
    run = simulation(
        core=core, **size, initial__case="baroclinic-wave", tracers__bell="{ radius_km = 5000 }"
    )
    step = run.steps().__next__
    for _ in range(4):
        step()
    tracemalloc.start()
    step()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < run.state.surface_pressure.nbytes
