"""Arrays that are stored as the errors of a prediction (Bhamber et al. 2021, on mzMLb)."""

import numpy as np
from numba import njit


@njit(cache=True, nogil=True)
def restore(stored: np.ndarray, linear: bool) -> np.ndarray:
    """Return the values, each predicted by the one before it or, if `linear`, the two before it.

    The first two are stored whole. The rest are offset by the first or, if `linear`, the second.
    The writer allows for the rounding of these sums, so their order and precision must stay.
    """
    values = stored.copy()
    for i in range(2, len(values)):
        last = values[i - 1]
        if linear:
            values[i] = values[i] + (last + last) - values[i - 2] - values[1]
        else:
            values[i] = values[i] + last - values[0]
    return values
