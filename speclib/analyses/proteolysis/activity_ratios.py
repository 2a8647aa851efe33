"""Whether groups of time courses differ in the activity of a peptidase."""

import logging
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy.special import stdtr, stdtrit

from speclib.analyses.proteolysis.endo import Fitted
from speclib.analyses.proteolysis.intervals import Estimate
from speclib.errors import SpeclibError
from speclib.figures import draw
from speclib.rows import Rows
from speclib.significance import q_values

log = logging.getLogger("speclib")

_COLUMNS = ("peptidase", "group", "versus", "ratio", "low", "high", "p_value", "q_value")


def differences(table: Path, fits: list[Fitted]) -> Rows:
    """Return a row for each peptidase in each pair of groups.

    One digest cannot show how much digests vary, and a poor fit has no meaningful error. A pair
    with such a group gets only its ratio.
    """
    groups = {fit.series.group: fit for fit in fits if fit.series.group and fit.series.pools}
    if len(groups) < 2:
        raise SpeclibError(
            f"{table}: a comparison needs a column 'group', with two or more groups."
        )
    untested = {name for name, fit in groups.items() if fit.digests < 2 or fit.quality.faults}
    for name in sorted(untested):
        cause = "a poor fit" if groups[name].quality.faults else "no named replicates"
        log.warning("%s has %s, so its ratios get no interval and no p-value.", name, cause)
    pairs, numbers = [], []
    for first, second in combinations(sorted(groups), 2):
        digests = np.array([groups[second].digests, groups[first].digests])
        for name, estimate in groups[second].activities.items():
            pairs.append((name, second, first))
            numbers.append(_ratio(estimate, groups[first].activities[name], digests))
            if untested & {first, second}:
                numbers[-1][1:] = np.nan
    table_of = np.column_stack([numbers, q_values(np.array(numbers)[:, -1])])
    cells = np.where(np.isnan(table_of), None, table_of).tolist()  # type: ignore[call-overload]
    rows = Rows(_COLUMNS, ((*pair, *own) for pair, own in zip(pairs, cells, strict=True)))
    drawn = [fit.drawn for fit in groups.values()]
    return rows.drawn_by(partial(draw, "analyses.proteolysis.figures.courses", drawn))


def _ratio(top: Estimate, bottom: Estimate, digests: np.ndarray) -> np.ndarray:
    """Return the ratio, the ends of its 95% interval, and the p-value, by Welch's method.

    An activity's interval may be lopsided, so each end of the ratio's takes its errors from the
    ends that bear on it (Zou and Donner 2008).
    """
    change = np.log(top.value / bottom.value)
    freedom = np.array([top.df, bottom.df])
    margins = np.log(
        [
            [top.value / top.low, bottom.high / bottom.value],
            [top.high / top.value, bottom.value / bottom.low],
        ]
    )
    variances = (margins / stdtrit(freedom, 0.975)) ** 2
    error = np.sqrt(variances.sum(axis=1))
    # The digests are the replicates of a comparison, however many readings each has.
    df = error**4 / (variances**2 / np.minimum(freedom, (digests - 1).clip(1))).sum(axis=1)
    ends = change + np.array([-1, 1]) * stdtrit(df, 0.975) * error
    side = int(change < 0)
    p_value = 2 * stdtr(df[side], -abs(change) / error[side])
    return np.array([*np.exp([change, *ends]), p_value])
