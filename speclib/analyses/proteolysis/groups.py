"""The rows that compare groups of samples by their cutting rates."""

import logging
from collections import Counter, defaultdict
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from speclib.analyses.proteolysis import prediction, rate_changes
from speclib.analyses.proteolysis.contrasts import Measured
from speclib.analyses.proteolysis.peptidomes import Key, at_time
from speclib.analyses.proteolysis.rate_changes import Change
from speclib.analyses.proteolysis.trimming import RATES
from speclib.errors import SpeclibError
from speclib.figures import draw
from speclib.rows import Rows
from speclib.significance import q_values

log = logging.getLogger("speclib")

_DRAWN = 6  # The figure of differences shows this many of the best rates.
_UNEVEN = 1.25  # Groups whose depths differ by less than this factor count as even.


class Comparison(NamedTuple):
    """The samples of one time point."""

    time: str
    keys: list[Key]
    names: list[str]  # of the groups
    classes: np.ndarray  # each sample's place in `names`
    values: np.ndarray  # log ratios by [sample, rate]
    error: np.ndarray
    changes: dict[int, Change]  # of the rates that the data inform
    confounded: bool


class Samples(Protocol):
    """Peptides or earlier rates. Either tells the rates of some samples, given their classes."""

    @property
    def depths(self) -> dict[Key, float]: ...
    @property
    def groups(self) -> dict[str, str]: ...
    def measured(self, keys: list[Key], classes: np.ndarray) -> Measured: ...


def compare(table: Path, samples: Samples) -> list[Comparison]:
    """Compare the groups at each time."""
    depths, group_of = samples.depths, samples.groups
    if group_of and (ungrouped := sorted({sample for sample, _ in depths} - group_of.keys())):
        log.warning("These samples have no group, and are left out: %s.", ", ".join(ungrouped))
    comparisons = []
    grouped = sorted(key for key in depths if key[0] in group_of)
    for time, keys in _by_time(table, grouped, group_of).items():
        names, classes = np.unique([group_of[sample] for sample, _ in keys], return_inverse=True)
        depth = np.array([depths[key] for key in keys])
        confounded = _warn_if_confounded(depth, names.tolist(), classes, time)
        measured = samples.measured(keys, classes)
        compared = rate_changes.comparable(measured, classes)
        values, error = rate_changes.centred(measured, compared), measured.error
        shared = confounded and measured.shares_errors
        changes = {
            int(i): rate_changes.change_of(values[:, i], error[:, i], classes, shared)
            for i in np.flatnonzero(compared)
        }
        if len(changes) < len(RATES) / 2:
            message = "%s only %d of the 40 rates in every group. The others are not compared."
            log.warning(message, f"The data{at_time(time)} inform", len(changes))
        found = (names.tolist(), classes, values, error, changes, confounded)
        comparisons.append(Comparison(time, keys, *found))
    return comparisons


def _by_time(table: Path, keys: list[Key], group_of: dict[str, str]) -> dict[str, list[Key]]:
    """Return the samples to compare at each time, since time points are no replicates."""

    def can_compare(members: list[Key]) -> bool:
        sizes = Counter(group_of[sample] for sample, _ in members)
        return len(sizes) > 1 and min(sizes.values()) > 1

    by_time = defaultdict(list)
    for key in sorted(keys, key=lambda key: (len(key[1]), key[1])):
        by_time[key[1]].append(key)
    usable = {time: members for time, members in by_time.items() if can_compare(members)}
    if not usable and len(dict(keys)) == len(keys) and can_compare(keys):
        log.warning("The samples are of different times, so time may explain what differs.")
        return {"": keys}
    if not usable:
        sizes = Counter(group_of[sample] for sample in dict(keys))
        found = ", ".join(f"{group} {size}" for group, size in sizes.items())
        raise SpeclibError(
            f"{table}: a comparison needs a column 'group', with two or more groups of two or more "
            f"samples{' at one time' if len(by_time) > 1 else ''}. It has: {found or 'none'}."
        )
    if left_out := [repr(time) for time in by_time if time not in usable]:
        log.warning("These times have too few samples for a comparison: %s.", ", ".join(left_out))
    return usable


def _warn_if_confounded(
    depth: np.ndarray, names: list[str], classes: np.ndarray, time: str
) -> bool:
    """Return whether one group is deeper than another, by more than its samples vary."""
    logs = [np.log(depth[classes == number]) for number in range(len(names))]
    deepest_first = sorted(range(len(names)), key=lambda number: -logs[number].mean())
    for high, low in combinations(deepest_first, 2):
        gap = logs[high].mean() - logs[low].mean()
        error = np.sqrt(sum(logs[k].var(ddof=1) / len(logs[k]) for k in (low, high)))
        if gap > max(np.log(_UNEVEN), 2 * error):
            log.warning(
                "Depth is confounded with group%s: samples of %r are %.1f times as deep as those "
                "of %r. The comparison allows for missing peptides, but not for whatever else "
                "made the groups' depths differ.",
                *(at_time(time), names[high], np.exp(gap), names[low]),
            )
            return True
    return False


def differences(comparisons: list[Comparison]) -> Rows:
    """Return a row for each rate at each time, the surest change first."""
    names = sorted({name for one in comparisons for name in one.names})
    tests = [(one, i) for one in comparisons for i in range(len(RATES))]
    p = np.array([one.changes[i].p_value if i in one.changes else np.nan for one, i in tests])
    q = np.nan_to_num(q_values(p), nan=1)
    order = np.argsort(p, kind="stable")
    rows = (_difference(tests[k][0], tests[k][1], float(q[k]), names) for k in order)
    more = ("informed", "p_value", "highest_in", "fold_change", "fold_low", "fold_high", "time")
    result = Rows(("terminus", "residue", "score", "q_value", *names, *more), rows)
    panels = []
    for k in order[:_DRAWN]:
        one, i = tests[k]
        known = np.isfinite(one.error[:, i]) & (i in one.changes)
        title = f"{RATES[i][1]} at {RATES[i][0]}{at_time(one.time)}, q = {q[k]:.2g}"
        groups = np.array(one.names)[one.classes]
        if known.any():
            panels.append((title, groups[known], one.values[known, i], one.error[known, i]))
    return result.drawn_by(partial(draw, "analyses.proteolysis.figures.differences", panels))


def _difference(one: Comparison, rate: int, q_value: float, names: list[str]) -> tuple[Any, ...]:
    plain = np.bincount(one.classes, one.values[:, rate]) / np.bincount(one.classes)
    change = one.changes.get(rate)
    mean_of = dict(zip(one.names, (change.means if change else plain).tolist(), strict=True))
    start = (*RATES[rate], change.score if change else 0.0, q_value, *map(mean_of.get, names))
    if change is None:
        return (*start, False, 1.0, None, None, None, None, one.time or None)
    fold = change.fold.tolist()
    return (*start, True, change.p_value, one.names[change.higher], *fold, one.time or None)


def predictions(comparisons: list[Comparison], seed: int) -> Rows:
    """Return a row for each sample, with the group that its rates suggest."""
    rows: list[tuple[Any, ...]] = []
    shares = []
    for one in comparisons:
        values = _features(one)
        scores, own_shares = prediction.principal_components(values)
        shares.append(own_shares)
        guesses: list[str | None] = [None] * len(values)
        accuracy, p_value = 0.0, 1.0
        if one.changes:
            predicted, p_value = prediction.classify(values, one.classes, seed)
            guesses = [one.names[number] for number in predicted]
            accuracy = float((predicted == one.classes).mean())
        if one.changes and one.confounded:
            # A classifier can tell noisy samples from precise ones, so some rate must differ too.
            p = np.array([change.p_value for change in one.changes.values()])
            p_value = max(p_value, float(q_values(p).min()))
        overall = (accuracy, min(p_value * len(comparisons), 1))
        for i, (sample, time) in enumerate(one.keys):
            own = (sample, one.names[one.classes[i]], guesses[i], *scores[i].tolist())
            rows.append((*own, *overall, time or None))
    columns = ("sample", "group", "predicted", "pc1", "pc2", "accuracy", "p_value", "time")
    result = Rows(columns, rows)
    sizes = [len(one.keys) for one in comparisons]
    figure = partial(draw, "analyses.proteolysis.figures.groups", result, sizes, shares)
    return result.drawn_by(figure)


def _features(one: Comparison) -> np.ndarray:
    """Return the compared rates' changes, with less weight on those that are poorly known."""
    if not one.changes:
        return np.zeros((len(one.keys), 2))
    error = np.ma.masked_invalid(one.error[:, list(one.changes)])
    values = np.ma.masked_array(one.values[:, list(one.changes)], error.mask)
    weight = 0.1 / np.hypot(0.1, error.mean(axis=0))
    return ((values - values.mean(axis=0)) * weight).filled(0)
