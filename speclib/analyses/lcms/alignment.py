"""Align runs: a line against the fullest run, then grouping and loess in turn."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speclib.analyses.lcms.features import Features
from speclib.analyses.lcms.grouping import group
from speclib.analyses.lcms.retention import line_posterior, loess, robust_line, trusted
from speclib.spectra.peaklists import offsets_of, ranges
from speclib.spectra.tolerance import Tolerance

_ROUNDS = 3
_FEWEST = 3  # pairs, to say that two runs have something in common
_MOST_PAIRS = 2_000_000


class Correction(NamedTuple):
    """The reference's time is offset + slope * the run's. Each comes with its 95% interval."""

    offset: np.ndarray
    slope: np.ndarray
    pairs: int


class Alignment(NamedTuple):
    group: np.ndarray  # of each feature, run after run
    rt: np.ndarray
    corrections: list[Correction]


class Unrelated(ValueError):
    """Two runs, by their places, that share nothing."""


def align(runs: Sequence[Features], tolerance: Tolerance, reach: float, seed: int = 0) -> Alignment:
    """`reach` is how many seconds a run may be off."""
    if not all(run.charge.all() for run in runs):
        runs = [run._replace(charge=0 * run.charge) for run in runs]
    reference = max(
        range(len(runs)), key=lambda i: (len(runs[i].mz), runs[i].mz.sum(), runs[i].rt.sum())
    )
    first = []
    for number, run in enumerate(runs):
        try:
            first.append(_against(run, runs[reference], tolerance, reach, seed))
        except Unrelated:
            raise Unrelated(number, reference) from None
    corrections, positions, times, spreads = zip(*first, strict=True)
    position, rt = np.concatenate(positions), np.concatenate(times)
    sd = np.median(np.delete(spreads, reference, axis=0), axis=0) / np.sqrt(2)
    bounds = offsets_of(np.array(list(map(len, times))))
    _, charge, _, intensity = map(np.concatenate, zip(*runs, strict=True))
    owner, labels = np.repeat(np.arange(len(runs)), np.diff(bounds)), np.zeros(0, int)
    for rounds_left in reversed(range(_ROUNDS)):
        # Real errors have long tails, so the scale is never far below the tolerance.
        scale = np.maximum(sd, (0.1, reach / 100))
        labels = group(np.column_stack([position, rt]) / scale, charge, owner, intensity)
        size = np.bincount(labels)[labels]
        mean = np.bincount(labels, rt)[labels] / size
        for own in map(slice, bounds, bounds[1:]) if rounds_left else ():
            if (shared := size[own] > 1).sum() >= 25:
                # Against the groups' times: a run's own would pull its two ends inwards.
                x, off = mean[own][shared], (mean - rt)[own][shared]
                rt[own] += loess(x, off, trusted(off, scale[1], reach)[0], rt[own])
    return Alignment(_numbered(labels, position), rt, list(corrections))


def _numbered(labels: np.ndarray, position: np.ndarray) -> np.ndarray:
    """From 1, in order of mass."""
    _, labels = np.unique(labels, return_inverse=True)
    return np.argsort(np.argsort(np.bincount(labels, position) / np.bincount(labels)))[labels] + 1


def _against(
    run: Features, reference: Features, tolerance: Tolerance, reach: float, seed: int
) -> tuple[Correction, np.ndarray, np.ndarray, tuple[float, float]]:
    """The line, the run's corrected masses and times, and the true pairs' SD in each."""
    ours, theirs = tolerance.scale(run.mz), tolerance.scale(reference.mz)
    if run is reference:
        return Correction(np.zeros(3), np.ones(3), len(ours)), ours, run.rt.copy(), (0, 0)
    order = np.argsort(theirs)
    low, high = np.searchsorted(theirs[order], ours + np.array([[-1], [1]]))
    if (high - low).sum() > _MOST_PAIRS:
        raise ValueError(
            f"the tolerance gives more than the limit of {_MOST_PAIRS:,} pairs for one run"
        )
    i, j = np.repeat(np.arange(len(ours)), high - low), order[ranges(low, high - low)]
    near = (run.charge[i] == reference.charge[j]) & (np.abs(reference.rt[j] - run.rt[i]) <= reach)
    i, j, middle = i[near], j[near], float(run.rt.mean())
    if len(i) < min(_FEWEST, len(ours)):
        raise Unrelated
    x, gap = run.rt[i] - middle, reference.rt[j] - run.rt[i]
    line, sd = robust_line(x, gap, reach)
    few = slice(None, None, 1 + len(x) // 2000)
    draws = line_posterior(x[few].copy(), gap[few].copy(), line, sd, reach, seed)
    offset, slope = np.quantile(
        [draws[:, 0] - middle * draws[:, 1], 1 + draws[:, 1]], [0.5, 0.025, 0.975], axis=1
    ).T
    moved = line[0] + line[1] * (run.rt - middle)
    weight, sd = trusted(gap - moved[i], sd, reach)
    for _ in range(6 if weight.sum() >= 25 else 0):
        moved += loess(run.rt[i], gap - moved[i], weight, run.rt)
        weight, sd = trusted(gap - moved[i], sd, reach)
    errors = theirs[j] - ours[i]
    bias = np.average(errors, weights=weight)
    spread = np.sqrt(np.average((errors - bias) ** 2, weights=weight))
    # Chance pairs are strewn over the whole reach, and over the whole tolerance.
    if sd > reach / 3 and spread > 0.4:
        raise Unrelated
    return Correction(offset, slope, round(weight.sum())), ours + bias, run.rt + moved, (spread, sd)
