"""The product of each list's vector with one target of its own, at several drifts."""

import numpy as np
from numba import njit
from scipy.sparse import csr_array


def paired_products(
    vectors: csr_array, targets: np.ndarray, target: np.ndarray, run: int = 1
) -> np.ndarray:
    """Return the [place in the run, run] product of each row with its run's row of `targets`."""
    return _paired(vectors.indptr, vectors.indices, vectors.data, targets, target.copy(), run)


@njit(cache=True, nogil=True)
def _paired(
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    targets: np.ndarray,
    target: np.ndarray,
    run: int,
) -> np.ndarray:
    products = np.empty((run, len(target)))
    for row in range(len(starts) - 1):
        own, total = targets[target[row // run]], 0.0
        for k in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            total += values[k] * own[np.uint64(columns[k])]
        products[row % run, row // run] = total
    return products
