"""From the numbers of a matrix, which may be logarithms already, to logarithms with gaps."""

import logging
from pathlib import Path

import numpy as np

from speclib.errors import InputError
from speclib.gaps import FILLED_IN, filled_in

log = logging.getLogger("speclib")

_BASES = {"log2": 2.0, "log10": 10.0, "ln": np.e}
SCALES = ("auto", "linear", *_BASES)
_LARGEST_LOGARITHM = 50
_LARGEST_LOG10 = 12  # of an intensity
_FEWEST_VALUES = 40  # whose shape tells their scale


def logarithms(values: np.ndarray, scale: str, path: Path) -> np.ndarray:
    """Return the values as logarithms to base 10, with NaN for each one that is missing."""
    filled = filled_in(np.where(values == 0, np.nan, values))
    if filled.any():
        log.warning("%s: %s: %d values", path, FILLED_IN, filled.sum())
        values = np.where(filled, np.nan, values)
    known = values[~np.isnan(values) & (values != 0)]
    if scale == "auto":
        scale = _guessed_scale(known)
        if scale != "linear":
            message = "%s: its values look like logarithms, and are taken as %s. Fold changes "
            log.warning(message + "depend on that: give `--scale` to be sure.", path, scale)
    if scale == "linear":
        if negative := int((known < 0).sum()):
            log.warning("%s: values below zero are taken as missing: %d", path, negative)
        return np.log10(np.where(values > 0, values, np.nan))
    logs = values * np.log10(_BASES[scale])
    if (np.abs(logs) > _LARGEST_LOGARITHM).any():
        raise InputError(path, f"{np.abs(known).max():g} is no logarithm; give `--scale linear`")
    return np.where((values == 0) & _zeros_are_gaps(values, known), np.nan, logs)


def _guessed_scale(known: np.ndarray) -> str:
    """Tell logarithms by their being small and about symmetric. Intensities have a long tail."""
    if not len(known) or np.abs(known).max() > _LARGEST_LOGARITHM:
        return "linear"
    low, middle, high = np.quantile(known, [0.01, 0.5, 0.99])
    symmetric = high - middle < 2.5 * (middle - low)
    if low < 0:
        return "log2" if symmetric or -low > high / 5 else "linear"
    if not symmetric or middle < 2 or len(known) < _FEWEST_VALUES:
        return "linear"
    return "log10" if known.max() < _LARGEST_LOG10 else "log2"


def _zeros_are_gaps(values: np.ndarray, known: np.ndarray) -> bool:
    """A logarithm may truly be 0, among negative ones, if 0 is not far commoner than any other."""
    commonest = np.unique(known, return_counts=True)[1].max(initial=0)
    return not (known < 0).any() or (values == 0).sum() > 3 * commonest
