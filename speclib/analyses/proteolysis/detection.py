"""A sample's detection limit, from which of the expected peptides it shows."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr

_WIDTHS = np.array([0.1, 0.2, 0.35, 0.6, 1, 1.6])  # of the limit, in natural logarithms
_EVIDENT = 12  # the chi-square by which a limit must beat an even chance of being seen


class Detection(NamedTuple):
    """Each field has a value for each peptide."""

    clear: np.ndarray  # from 0 far below the limit, to 1 far above it
    excess: np.ndarray  # in proportion to how much too high a reading is, given that it was seen


def detection(level: np.ndarray, seen: np.ndarray) -> Detection:
    """Fit the chance of being seen as a probit curve of the expected log intensity, `level`.

    The curve's floor allows for wrong readings, and its ceiling for random loss. Near the limit,
    only readings that noise has raised are seen. Their excess follows the inverse Mills ratio
    (Heckman 1979).
    """
    bins = np.array_split(np.argsort(level, kind="stable"), min(40, len(level)))
    middle, share = (np.array([x[members].mean() for members in bins]) for x in (level, seen))
    limits, widths = (grid.ravel() for grid in np.meshgrid(middle[:-1], _WIDTHS))
    curves = ndtr((middle - limits[:, None]) / widths[:, None])
    curves -= curves.mean(axis=1, keepdims=True)
    explained = (curves @ share).clip(0) ** 2 / ((curves**2).sum(axis=1) + 1e-12)
    if explained.max(initial=0) * len(level) / len(bins) <= _EVIDENT * seen.var() or seen.all():
        return Detection(np.ones(len(level)), np.zeros(len(level)))
    z = ((level - limits[explained.argmax()]) / widths[explained.argmax()]).clip(-6, 30)
    return Detection(ndtr(z), np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi))
