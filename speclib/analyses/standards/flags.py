"""The reasons to doubt a peptide's area, or its ratio to the standard."""

import numpy as np

from speclib.analyses.standards.mixture import Fit
from speclib.analyses.standards.model import PURITY_SD
from speclib.analyses.standards.ratios import is_absent
from speclib.analyses.standards.windows import Window

_WRONG_PURITY = 0.01  # A given purity is questioned if it may put the area off by this share.
_UNEVEN_GAIN = 0.1  # So is a ratio, if the detector's loss of small peaks does that to it.
_UNEXPLAINED = 0.08  # of an ion's area
_CLEAR = 6.0  # times the tallest point of a quiet dalton
_PATTERN = 7.0  # Th. A masked neighbour this near in front may have isotope peaks under the ion.


def of_pair(window: Window, native: int, standard: int) -> list[str]:
    """Return the flags of two ions of the window. Without a standard, they are the same ion."""
    found = window.fit
    flags = [_of_ion(window, native)]
    if standard != native and (flag := _of_ion(window, standard)):
        flags.append(f"standard {flag}")
    present = [i for i in (native, standard) if not is_absent(found, i)]
    flags += [_of_purity(found, i) for i in present]
    if len(present) == 2 and abs(found.gain[native] / found.gain[standard] - 1) > _UNEVEN_GAIN:
        flags.append("not linear")
    return list(dict.fromkeys(filter(None, flags)))


def _of_ion(window: Window, i: int) -> str | None:
    """Return the first reason to doubt the ion's area, if there is one."""
    found = window.fit
    if _is_too_close(found, i):
        return "too close"
    if is_absent(found, i):
        return "contaminated" if _is_hidden(found, i, window.mz) else "absent"
    ahead = found.ions[i].mz[found.ions[i].main][-1] - window.masked
    if _is_contaminated(found, i, window.mz) or ((ahead > 0) & (ahead < _PATTERN)).any():
        return "contaminated"
    peaks = found.ions[i].mz[found.ions[i].share > 0.05] + found.shape.summit
    if (np.abs(window.clipped[:, None] - peaks) < 2 * found.shape.width).any():
        return "clipped"
    return None


def _of_purity(found: Fit, i: int) -> str | None:
    ion, error = found.ions[i], found.purity_error[i]
    if ion.is_open and error > 0.7 * PURITY_SD:
        return "purity unknown"
    if ion.is_open:
        return "low purity" if ion.has_low_purity else None
    gap = abs(min(found.shown_purity[i], 1) - ion.purity)
    is_wrong = gap > 4 * error and gap * sum(ion.labels.values()) > _WRONG_PURITY
    return "purity differs" if is_wrong else None


def _is_too_close(found: Fit, i: int) -> bool:
    """Return whether other ions' patterns can nearly stand in for this one's."""
    own = found.shapes[:, i]
    others = np.delete(found.shapes, i, axis=1)
    unexplained = own - others @ np.linalg.lstsq(others.T @ others, others.T @ own, rcond=None)[0]
    return bool(unexplained @ unexplained < 0.02 * (own @ own))


def _is_hidden(found: Fit, i: int, mz: np.ndarray) -> bool:
    """Return whether a clear peak lies at the ion's place, beside a taller unexplained one."""
    rest = found.shapes[:, i] * found.area[i] + found.residual + found.baseline
    rest -= np.quantile(rest, 0.25)
    _, starts = np.unique(mz.astype(int), return_index=True)
    background = np.quantile(np.maximum.reduceat(rest, starts), 0.25)
    # The fitted purity may follow the neighbour, so the place is that of a pure label.
    own = np.interp(found.ions[i].pure_mz + found.shape.summit, mz, rest)
    return bool(_CLEAR * background < own < found.residual.max())


def _is_contaminated(found: Fit, i: int, mz: np.ndarray) -> bool:
    """Return whether the fit leaves much signal unexplained at the ion's peaks.

    The residual is summed over whole daltons, and over the breadth of one peak. The second shows
    a neighbour between the isotopes, for which the fit makes up elsewhere in the same dalton.
    """
    ion = found.ions[i]
    first = ion.mz[ion.main][0] + found.shape.summit
    last = first + min(len(ion.mz) - ion.main.start - 1, 3)
    steps = np.minimum(np.gradient(mz), 2 * np.median(np.diff(mz)))
    running = np.cumsum(found.residual * steps)

    def sums(centres: np.ndarray, reach: float) -> np.ndarray:
        return np.interp(centres + reach, mz, running) - np.interp(centres - reach, mz, running)

    by_dalton = np.abs(sums(np.arange(first - 1, last + 0.5), 0.5)).max()
    of_dalton = _roughness(found, i) * np.sqrt(np.median(steps))
    if by_dalton > max(_UNEXPLAINED * found.area[i], 2 * found.noise[i], 4 * of_dalton):
        return True
    reach = 0.6 / found.shape.height
    by_peak = sums(mz, reach)
    of_baseline = 1.5 * np.median(np.abs(by_peak - np.median(by_peak)))
    of_peaks = _roughness(found, i) * np.sqrt(2 * reach * np.median(steps))
    # Without tails, a peak's own shape leaves more.
    share = _UNEXPLAINED / 2 if found.shape.tails.any() else _UNEXPLAINED
    left = np.abs(by_peak[(mz > first - 2.5) & (mz < last + 0.5)]).max(initial=0)
    return bool(left > max(share * found.area[i], 6 * of_baseline, 6 * of_peaks))


def _roughness(found: Fit, i: int) -> float:
    """Return the noise from point to point on the ion's peaks, which a neighbour hardly adds to."""
    weights = found.shapes[1:-1, i].clip(0)
    return float(np.sqrt(weights @ np.diff(found.residual, 2) ** 2 / 6 / (weights.sum() or 1)))
