"""A sparse matrix times many fields at once, several times faster than SciPy's product."""

from typing import TYPE_CHECKING

import numpy as np

from ccam.kernels.arrays import Array, Indices
from ccam.kernels.intrinsics import lane_count, load_within, pick, store_within
from ccam.kernels.threads import Part, share, threaded

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def multiply(matrix: "csr_array", fields: Array) -> Array:
    """Take fields shaped (column, any). A row's terms are added in the order of its entries."""
    result = np.empty((matrix.shape[0], fields.shape[1]))
    fields = np.require(fields, np.float64, ["C", "W"])
    _multiply(matrix.indptr, matrix.indices, matrix.data, fields, result)
    return result


@threaded
def _multiply(
    part: Part, starts: Indices, columns: Indices, weights: Array, fields: Array, result: Array
) -> None:
    """Four registers go together, since each sum must wait for its last term."""
    lanes = lane_count(fields)
    for row in share(part, len(result)):
        for k in range(0, fields.shape[1], 4 * lanes):
            a = b = c = d = load_within(result, (row, fields.shape[1]))  # zeros
            for entry in range(starts[row], starts[row + 1]):
                weight, column = pick(weights, (entry,)), pick(columns, (entry,))
                a += weight * load_within(fields, (column, k))
                b += weight * load_within(fields, (column, k + lanes))
                c += weight * load_within(fields, (column, k + 2 * lanes))
                d += weight * load_within(fields, (column, k + 3 * lanes))
            store_within(result, (row, k), a)
            store_within(result, (row, k + lanes), b)
            store_within(result, (row, k + 2 * lanes), c)
            store_within(result, (row, k + 3 * lanes), d)
