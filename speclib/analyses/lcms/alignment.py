"""Align runs: correct each to the fullest run, then group the features and smooth in turn.

Throughout, `reach` is how many seconds a run may be off, and a position is an m/z in tolerances.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speclib.analyses.lcms.features import Features
from speclib.analyses.lcms.grouping import group
from speclib.analyses.lcms.retention import line_posterior, loess, robust_line, trusted
from speclib.spectra.peaklists import ranges
from speclib.spectra.tolerance import Tolerance

_REFINEMENTS = 2
_FEWEST_PAIRS = 3  # With fewer, two runs have nothing in common.
_FEWEST_TO_SMOOTH = 25
_MOST_PAIRS = 2_000_000


class Correction(NamedTuple):
    """The reference's time is offset + slope * the run's time."""

    offset: np.ndarray  # the median, and the two ends of the 95% interval
    slope: np.ndarray  # likewise
    pairs: int


class Alignment(NamedTuple):
    group: np.ndarray  # of each feature, run after run
    rt: np.ndarray  # of each feature, corrected
    corrections: list[Correction]  # of each run


class Unrelated(ValueError):
    """Two runs share nothing. The arguments are their places in the list of runs."""


class _CorrectedRun(NamedTuple):
    correction: Correction
    position: np.ndarray
    rt: np.ndarray
    sd: tuple[float, float]  # of the true pairs, in position and in time


def align(runs: Sequence[Features], tolerance: Tolerance, reach: float, seed: int = 0) -> Alignment:
    """Return each feature's group and corrected time. Raises Unrelated if a run does not fit."""
    if not all(run.charge.all() for run in runs):
        # Some charges are unknown, so none is compared.
        runs = [run._replace(charge=np.zeros_like(run.charge)) for run in runs]
    reference = _fullest(runs)
    corrected = []
    for number, run in enumerate(runs):
        try:
            corrected.append(_correct(run, runs[reference], tolerance, reach, seed))
        except Unrelated:
            raise Unrelated(number, reference) from None
    position = np.concatenate([run.position for run in corrected])
    rt = np.concatenate([run.rt for run in corrected])
    pair_sds = np.delete([run.sd for run in corrected], reference, axis=0)
    feature_sd = np.median(pair_sds, axis=0) / np.sqrt(2)
    # Real errors have long tails, so the scale is never far below the tolerance.
    scale = np.maximum(feature_sd, (0.1, reach / 100))
    every = Features.joined(runs)
    owner = owners(runs)

    def grouped(times: np.ndarray) -> np.ndarray:
        points = np.column_stack([position, times]) / scale
        return group(points, every.charge, owner, every.intensity)

    for _ in range(_REFINEMENTS):
        rt = _towards_groups(rt, grouped(rt), owner, scale[1], reach)
    return Alignment(_numbered(grouped(rt), position), rt, [run.correction for run in corrected])


def owners(runs: Sequence[Features]) -> np.ndarray:
    """Return the number of each feature's run, with the runs laid end to end."""
    return np.repeat(np.arange(len(runs)), [len(run.mz) for run in runs])


def _fullest(runs: Sequence[Features]) -> int:
    """Return the place of the run with most features. Sums break a tie, whatever the order."""
    sizes = [(len(run.mz), run.mz.sum(), run.rt.sum()) for run in runs]
    return sizes.index(max(sizes))


def _towards_groups(
    rt: np.ndarray, labels: np.ndarray, owner: np.ndarray, sd: float, reach: float
) -> np.ndarray:
    """Return the times, with each run's moved smoothly towards the means of their groups."""
    size = np.bincount(labels)[labels]
    mean = np.bincount(labels, rt)[labels] / size
    moved = rt.copy()
    for run in np.unique(owner):
        own = np.flatnonzero(owner == run)
        shared = own[size[own] > 1]
        if len(shared) >= _FEWEST_TO_SMOOTH:
            gap = mean[shared] - rt[shared]
            weight, _ = trusted(gap, sd, reach)
            # Smooth against the groups' times. The run's own would pull its two ends inwards.
            moved[own] += loess(mean[shared], gap, weight, rt[own])
    return moved


def _numbered(labels: np.ndarray, position: np.ndarray) -> np.ndarray:
    """Return the groups renumbered from 1, in order of m/z."""
    _, labels = np.unique(labels, return_inverse=True)
    mean_position = np.bincount(labels, position) / np.bincount(labels)
    rank = np.argsort(np.argsort(mean_position))
    return rank[labels] + 1


def _correct(
    run: Features, reference: Features, tolerance: Tolerance, reach: float, seed: int
) -> _CorrectedRun:
    """Correct a run's times by a line and then by loess, and its positions by a constant."""
    position = tolerance.scale(run.mz)
    if run is reference:
        unchanged = Correction(np.zeros(3), np.ones(3), len(position))
        return _CorrectedRun(unchanged, position, run.rt.copy(), (0, 0))
    ours, theirs = _candidate_pairs(run, reference, tolerance, reach)
    middle = float(run.rt.mean())
    x = run.rt[ours] - middle
    gap = reference.rt[theirs] - run.rt[ours]
    line, rt_sd = robust_line(x, gap, reach)
    stride = 1 + len(x) // 2000
    draws = line_posterior(x[::stride].copy(), gap[::stride].copy(), line, rt_sd, reach, seed)

    shift = line[0] + line[1] * (run.rt - middle)
    weight, rt_sd = trusted(gap - shift[ours], rt_sd, reach)
    if weight.sum() >= _FEWEST_TO_SMOOTH:
        for _ in range(6):
            shift += loess(run.rt[ours], gap - shift[ours], weight, run.rt)
            weight, rt_sd = trusted(gap - shift[ours], rt_sd, reach)

    errors = tolerance.scale(reference.mz)[theirs] - position[ours]
    bias = np.average(errors, weights=weight)
    position_sd = np.sqrt(np.average((errors - bias) ** 2, weights=weight))
    # Chance pairs are spread over the whole reach, and over the whole tolerance.
    if rt_sd > reach / 3 and position_sd > 0.4:
        raise Unrelated
    correction = _summarise(draws, middle, round(weight.sum()))
    return _CorrectedRun(correction, position + bias, run.rt + shift, (position_sd, rt_sd))


def _candidate_pairs(
    run: Features, reference: Features, tolerance: Tolerance, reach: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices, in the run and in the reference, of pairs that may be one peptide."""
    position = tolerance.scale(run.mz)
    reference_position = tolerance.scale(reference.mz)
    order = np.argsort(reference_position)
    low, high = np.searchsorted(reference_position[order], [position - 1, position + 1])
    counts = high - low
    if counts.sum() > _MOST_PAIRS:
        raise ValueError(
            f"the tolerance gives more than the limit of {_MOST_PAIRS:,} pairs for one run"
        )
    ours = np.repeat(np.arange(len(position)), counts)
    theirs = order[ranges(low, counts)]
    same_charge = run.charge[ours] == reference.charge[theirs]
    kept = same_charge & (np.abs(reference.rt[theirs] - run.rt[ours]) <= reach)
    if kept.sum() < min(_FEWEST_PAIRS, len(position)):
        raise Unrelated
    return ours[kept], theirs[kept]


def _summarise(draws: np.ndarray, middle: float, pairs: int) -> Correction:
    """Turn draws of the gap's line, which is centred on the time `middle`, into a correction."""
    gap_offset, gap_slope = draws.T
    quantiles = [0.5, 0.025, 0.975]
    offset = np.quantile(gap_offset - middle * gap_slope, quantiles)
    return Correction(offset, np.quantile(1 + gap_slope, quantiles), pairs)
