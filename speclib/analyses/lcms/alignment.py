"""Align runs: start from the fullest, and match each other run to the groups made so far.

Runs that share ions, directly or through others, form a family. Each family is aligned by itself,
to the clock of its fullest run, and no group spans two.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speclib.analyses.lcms import grouping
from speclib.analyses.lcms.features import Features
from speclib.analyses.lcms.matching import Match, crowding, links, match
from speclib.analyses.lcms.overlap import shared_pairs
from speclib.analyses.lcms.pairs import Ions, Pairs, Window
from speclib.analyses.lcms.retention import line_draws

METHODS = ("assignment", "mixture")
# The least probabilities, unless one is given. Among many runs, a wrong member misleads the next.
_LEAST_OF_TWO = 0.05
_LEAST_OF_MANY = 0.15


class Correction(NamedTuple):
    """The reference's time is about offset + slope * the run's time."""

    offset: np.ndarray  # the median, and the two ends of the 95% interval
    slope: np.ndarray  # likewise
    pairs: int


class Run:
    """A run, and how it is aligned so far. Its features are sorted, so their order is no matter."""

    def __init__(self, features: Features, window: Window) -> None:
        self.order = np.lexsort(features[::-1])
        self.features = features.take(self.order)
        mz, charge, rt, intensity = self.features
        self.raw = Ions(mz, charge, rt, _log_heights(intensity), np.ones(len(mz)))
        self.corrected = self.raw
        self.crowd = crowding(self.raw, window)
        self.group = np.arange(len(mz))  # within its family
        self.probability = np.full(len(mz), np.nan)
        self.match: Match | None = None


class Alignment(NamedTuple):
    group: np.ndarray  # of each feature, run after run
    rt: np.ndarray  # of each feature, corrected
    probability: np.ndarray  # that each feature belongs to its group; NaN if it is alone
    families: list[list[int]]  # places of runs, the reference first
    matches: list[Match | None]  # of each run, with the others of its family


def align(runs: Sequence[Features], window: Window, method: str, least: float | None) -> Alignment:
    """Group the features. A feature joins a group if the probability is at least `least`."""
    states = [Run(run, window) for run in runs]
    # Sums break a tie of sizes, whatever the order of the files.
    sizes = [(len(run.raw.mz), run.raw.mz.sum(), run.raw.rt.sum()) for run in states]
    waiting = sorted(range(len(runs)), key=sizes.__getitem__, reverse=True)
    families = []
    taken = 0
    while waiting:
        families.append(_gather(states, waiting, window, least))
        waiting = [place for place in waiting if place not in families[-1]]
        family = [states[place] for place in families[-1]]
        if len(family) > 2:
            _refine(family, window, least)
        if len(family) > 1 and method == "mixture":
            _group_by_mixtures(family, window)
        for run in family:
            run.group = run.group + taken
        taken = max(run.group.max() for run in family) + 1
    as_given = [
        np.array([run.group, run.corrected.mz, run.corrected.rt, run.probability])[
            :, np.argsort(run.order)
        ]
        for run in states
    ]
    labels, mz, rt, probability = np.hstack(as_given)
    group = _numbered(labels, mz)
    probability[np.bincount(group)[group] == 1] = np.nan
    return Alignment(group, rt, probability, families, [run.match for run in states])


def owners(runs: Sequence[Features]) -> np.ndarray:
    """Return the number of each feature's run, with the runs laid end to end."""
    return np.repeat(np.arange(len(runs)), [len(run.mz) for run in runs])


def corrections(alignment: Alignment, family: list[int], seed: int) -> list[Correction]:
    """Return the straight part of each correction in a family of two or more runs."""
    found = [alignment.matches[place] for place in family]
    reference, *others = (
        line_draws(one.drift, one.rt, one.residual, one.probability, seed + number)
        if one
        else np.zeros((1, 2))
        for number, one in enumerate(found)
    )
    quantiles = [0.5, 0.025, 0.975]
    lines = [(np.zeros(3), np.ones(3))]
    for draws in others:
        # Both lines lead to the clock of the groups, so undo the reference's.
        offset = (draws[:, 0] - reference[:, 0]) / (1 + reference[:, 1])
        slope = (1 + draws[:, 1]) / (1 + reference[:, 1])
        lines.append((np.quantile(offset, quantiles), np.quantile(slope, quantiles)))
    return [
        Correction(*line, round(paired.probability.sum()))
        for line, one in zip(lines, found, strict=True)
        if (paired := one or found[1])
    ]


def _log_heights(intensity: np.ndarray) -> np.ndarray:
    """Return log heights about their median. They are unknown where 0, or if all are the same."""
    heights = np.log(np.where(intensity > 0, intensity, np.nan))
    known = heights[intensity > 0]
    if len(np.unique(known)) < 2:
        return np.full(len(heights), np.nan)
    return heights - np.median(known)


def _gather(runs: list[Run], waiting: list[int], window: Window, least: float | None) -> list[int]:
    """Return the first waiting run and those that join it. One that fails may join after others."""
    family = waiting[:1]
    tried_with = dict.fromkeys(waiting[1:], 0)
    while due := [place for place, size in tried_with.items() if size < len(family)]:
        for place in due:
            members = [runs[member] for member in family]
            labels, groups = _groups(members)
            tried_with[place] = len(family)
            if start := shared_pairs(runs[place].raw, groups, window):
                _join(runs[place], members, labels, groups, start, window, least)
                family.append(place)
                del tried_with[place]
    return family


def _refine(family: list[Run], window: Window, least: float | None) -> None:
    """Match each run anew to the groups of all the others, which early runs did not see."""
    for run in family:
        others = [other for other in family if other is not run]
        labels, groups = _groups(others)
        grouped = np.flatnonzero(np.isin(run.group, labels))
        if len(grouped):
            start = Pairs(grouped, np.searchsorted(labels, run.group[grouped]))
            _join(run, others, labels, groups, start, window, least)
    # The reference has moved with the rest, so return to its clock.
    moved, first = np.unique(family[0].corrected.rt, return_index=True)
    back = family[0].raw.rt[first] - moved
    for run in family:
        rt = run.corrected.rt
        run.corrected = run.corrected._replace(rt=rt + np.interp(rt, moved, back))
    family[0].corrected = family[0].corrected._replace(rt=family[0].raw.rt)


def _groups(runs: list[Run]) -> tuple[np.ndarray, Ions]:
    """Return the labels of the runs' groups, in order, and the mean of each."""
    labels, place = np.unique(np.concatenate([run.group for run in runs]), return_inverse=True)
    ions = Ions(*map(np.concatenate, zip(*(run.corrected for run in runs), strict=True)))

    def mean(values: np.ndarray, known: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return np.bincount(place, np.where(known, values, 0)) / np.bincount(place, known)

    mz, rt, height = (mean(v, np.isfinite(v)) for v in (ions.mz, ions.rt, ions.height))
    charge = np.nan_to_num(mean(ions.charge, ions.charge != 0))
    # A doubtful group must not draw further features as a sure one does.
    probability = np.concatenate([run.probability for run in runs])
    sureness = np.nan_to_num(mean(probability, np.isfinite(probability)))
    return labels, Ions(mz, charge, rt, height, 1 + (np.bincount(place) - 1) * sureness)


def _join(
    run: Run,
    others: list[Run],
    labels: np.ndarray,
    groups: Ions,
    start: Pairs,
    window: Window,
    least: float | None,
) -> None:
    """Correct a run, and put each of its features in one of the others' groups or in a new one."""
    raw = run.raw
    mz = raw.mz + window.tolerance.width(raw.mz) * (run.match.mass_bias if run.match else 0)
    found = match(raw._replace(mz=mz), run.crowd, groups, start, window)
    bias = found.mass_bias + (run.match.mass_bias if run.match else 0)
    run.match = found._replace(mass_bias=bias)
    run.corrected = raw._replace(
        mz=raw.mz + window.tolerance.width(raw.mz) * bias,
        rt=raw.rt + found.drift.at(raw.rt),
        height=raw.height + found.loading,
    )
    usual = _LEAST_OF_TWO if len(others) == 1 else _LEAST_OF_MANY
    kept = links(found, usual if least is None else least)
    ours, theirs = found.pairs.take(kept)
    run.group = labels[-1] + 1 + np.arange(len(mz))
    run.group[ours] = labels[theirs]
    run.probability = np.full(len(mz), np.nan)
    run.probability[ours] = found.probability[kept]
    # A feature that was alone is as surely grouped as the one that joins it.
    of_group = np.full(len(labels), np.nan)
    of_group[theirs] = found.probability[kept]
    places = [np.searchsorted(labels, other.group) for other in others]
    members = np.bincount(np.concatenate(places))
    for other, place in zip(others, places, strict=True):
        alone = members[place] == 1
        other.probability[alone] = of_group[place[alone]]


def _group_by_mixtures(family: list[Run], window: Window) -> None:
    """Replace the groups with those of Kluge's method, which goes by mass and time alone."""
    pair_sds = [(run.match.mass_sd, run.match.drift.scatter) for run in family if run.match]
    # Real errors have long tails, so the scale is never far below the tolerance.
    scale = np.maximum(np.median(pair_sds, axis=0) / np.sqrt(2), (0.1, window.reach / 100))
    mz, rt = np.hstack([(run.corrected.mz, run.corrected.rt) for run in family])
    features = [run.features for run in family]
    _, charge, _, intensity = Features.joined(features)
    owner = owners(features)
    points = np.column_stack([window.tolerance.scale(mz), rt]) / scale
    labels = grouping.group(points, charge * charge.all(), owner, intensity)
    for number, run in enumerate(family):
        run.group = labels[owner == number]
        run.probability[:] = np.nan


def _numbered(labels: np.ndarray, mz: np.ndarray) -> np.ndarray:
    """Return the groups renumbered from 1, in order of m/z."""
    _, labels = np.unique(labels, return_inverse=True)
    mean_mz = np.bincount(labels, mz) / np.bincount(labels)
    rank = np.argsort(np.argsort(mean_mz, kind="stable"))
    return rank[labels] + 1
