import numpy as np

from ccam.kernels import elementary
from ccam.kernels.compiler import kernel

exp, log, power = (
    kernel(each.py_func) for each in (elementary.exp, elementary.log, elementary.power)
)


def test_they_agree_with_numpy_over_their_whole_range():
    random = np.random.default_rng(0)
    small, wide = random.uniform(-2, 2, 500), random.uniform(-690, 690, 500)
    for x in (small, wide):
        np.testing.assert_allclose([exp(each) for each in x], np.exp(x), rtol=1e-8)
        np.testing.assert_allclose([log(each) for each in np.exp(x)], x, rtol=1e-8)
    base = np.exp(wide / 20)
    found = [power(*pair) for pair in zip(base, small, strict=True)]
    np.testing.assert_allclose(found, base**small, rtol=1e-8)


def test_their_limits_are_harmless():
    assert (exp(0.0), log(1.0)) == (1.0, 0.0)
    assert 0.0 <= exp(-np.inf) < 1e-300 and 0.0 <= power(0.0, 1 / 6) < 1e-50
    assert np.isnan(exp(np.nan))
