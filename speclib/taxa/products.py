"""The product of sparse rows with a dense table, where runs of rows use much the same columns."""

import numpy as np
from numba import njit
from scipy.sparse import csr_array

_TILE = 256  # columns of the table: what one run needs of so many stays in the processor's cache


def products_in_runs(rows: csr_array, table: np.ndarray, run: int) -> np.ndarray:
    """Return `rows @ table` as [place in the run, run, column], in 32 bits.

    No row's result depends on the other rows, even by rounding.
    """
    return _products(rows.indptr, rows.indices, rows.data, table, run)


@njit(cache=True, nogil=True, fastmath={"contract"})
def _products(
    starts: np.ndarray, columns: np.ndarray, values: np.ndarray, table: np.ndarray, run: int
) -> np.ndarray:
    width = table.shape[1]
    result = np.zeros((run, (len(starts) - 1) // run, width), dtype=np.float32)
    for low in range(0, width, _TILE):
        tile = range(np.uint64(low), np.uint64(min(low + _TILE, width)))
        for row in range(len(starts) - 1):
            sums = result[row % run, row // run]
            first, stop = starts[row], starts[row + 1]
            # Four values at a time spare three quarters of the writing.
            for k in range(first, stop - 3, 4):
                a, b, c, d = columns[k], columns[k + 1], columns[k + 2], columns[k + 3]
                u, v, w, x = values[k], values[k + 1], values[k + 2], values[k + 3]
                for i in tile:
                    sums[i] += u * table[a, i] + v * table[b, i] + w * table[c, i] + x * table[d, i]
            for k in range(stop - (stop - first) % 4, stop):
                for i in tile:
                    sums[i] += values[k] * table[columns[k], i]
    return result
