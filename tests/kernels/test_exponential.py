import numpy as np

from ccam.kernels.compiler import kernel
from ccam.kernels.exponential import attenuation
from ccam.kernels.intrinsics import load, store


@kernel
def attenuate(depth, result):
    for i in range(0, len(depth), 8):
        left, lost = attenuation(load(depth, (i,)))
        store(result, (0, i), left)
        store(result, (1, i), lost)


def test_both_parts_keep_their_relative_precision():
    depth = np.r_[0.0, np.geomspace(1e-12, 30.0, 3999)].astype(np.float32)
    result = np.zeros((2, len(depth)), np.float32)
    attenuate(depth, result)
    np.testing.assert_allclose(result[0], np.exp(-depth.astype(float)), rtol=2e-6)
    np.testing.assert_allclose(result[1], -np.expm1(-depth.astype(float)), rtol=1e-6)
