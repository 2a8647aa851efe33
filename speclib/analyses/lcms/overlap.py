"""Whether two runs share any ions and, if so, which pairs show the drift between them.

Pairs of like mass are counted by their time and by their gap in time. True pairs lie along a path
through that table, and decoy pairs say how many chance puts there. The evidence is a Bayes factor:
the Poisson likelihood of a surplus along a path, averaged over all paths and over what else is
unknown. That is how tall the shared features are, how many they are, and how far they scatter.
An average needs no correction for the many things tried.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d, uniform_filter1d
from scipy.special import logsumexp

from speclib.analyses.lcms.pairs import Ions, Pairs, Window

_LEAST_EVIDENCE = 50  # By Markov's inequality, unrelated runs pass at most once in this many.
_MOST_ANCHORS = 5000
_TALLEST = 500  # anchors, that show an offset beyond the reach
_PERIODS = 12
_GAPS = 129  # cells, from twice the reach below zero to twice the reach above
_BANDS = (1, 3, 6, 12)  # how many cells a true pair may lie from the path
_SHARES = (0.02, 0.06, 0.2, 0.6)  # of the anchors, that have a true partner in the band
_SLOPES = (0.02, 0.1, 0.3)  # the SD of the path's slope in one period
_CAUTION = 1.15  # Decoys blur the dense parts of a run, and so count a little too few.


class _Likeness(NamedTuple):
    """How far apart the two features of a true pair may be."""

    mass: float  # in tolerances
    height: float  # in natural logarithms


_LIKENESSES = (_Likeness(1, np.inf), _Likeness(0.3, np.inf), _Likeness(0.7, 1.2))


class _Placed(NamedTuple):
    """Pairs of anchors, with their places in the table."""

    pairs: Pairs
    period: np.ndarray
    gap: np.ndarray
    error: np.ndarray
    height_gap: np.ndarray

    def among(self, tallest: int, likeness: _Likeness) -> np.ndarray:
        alike = (self.error <= likeness.mass) & (self.height_gap <= likeness.height)
        return alike & (np.maximum(*self.pairs) < tallest)

    def counts(self, tallest: int, likeness: _Likeness) -> np.ndarray:
        cell = (self.period * _GAPS + self.gap)[self.among(tallest, likeness)]
        return np.bincount(cell, minlength=_PERIODS * _GAPS).reshape(_PERIODS, _GAPS).astype(float)


class _Guess(NamedTuple):
    tallest: int
    likeness: _Likeness
    band: int
    log_ratio: np.ndarray  # of the likelihoods, if the path crosses each [period, gap]


def shared_pairs(run: Ions, other: Ions, window: Window) -> Pairs | None:
    """Return pairs of which many are true, or None if the two share no more than chance gives."""
    ours, theirs = _anchors(run, window), _anchors(other, window)
    run, other = run.take(ours), other.take(theirs)
    evidence, found = _along_path(run, other, window)
    # If the true path lies outside the table, the pieces of broad peaks give a false one inside.
    offset = _commonest_gap(run, other, window)
    if abs(offset) > window.reach:
        far_evidence, far = _along_path(run._replace(rt=run.rt + offset), other, window)
        is_clear = far_evidence > max(evidence, 0) + 2 * np.log(_LEAST_EVIDENCE)
        if far and is_clear and _keep_pace(run.rt[far.ours], other.rt[far.theirs]):
            found = far
    return Pairs(ours[found.ours], theirs[found.theirs]) if found else None


def _commonest_gap(run: Ions, other: Ions, window: Window) -> float:
    """Return the time between most pairs of tall anchors with like masses, however long it is."""
    run, other = (ions.take(np.arange(len(ions.mz))[:_TALLEST]) for ions in (run, other))
    ours, theirs = window._replace(reach=np.inf).pairs(run, other)
    gaps = np.sort(other.rt[theirs] - run.rt[ours])
    if not len(gaps):
        return 0
    ends = np.searchsorted(gaps, gaps + window.reach, "right")
    start = (ends - np.arange(len(gaps))).argmax()
    return float(np.median(gaps[start : ends[start]]))


def _keep_pace(rt: np.ndarray, other: np.ndarray) -> bool:
    """Return whether two clocks run about as fast, as they do not if one counts minutes."""
    return bool(rt.std() < 2 * other.std() and other.std() < 2 * rt.std())


def _along_path(run: Ions, other: Ions, window: Window) -> tuple[float, Pairs | None]:
    """Return the log of the Bayes factor and, if it is enough, the pairs on the best path."""
    edges = np.quantile(run.rt, np.linspace(0, 1, 2 * _PERIODS + 1))
    period = np.searchsorted(edges[2:-1:2], run.rt)
    # Each of two runs may be off by the reach, in opposite directions.
    wide = window._replace(reach=2 * window.reach)
    real = _place(run, other, period, wide)
    decoys = [_place(decoy, other, period, wide) for decoy in window.decoys(run)]
    # With few features the decoys meet none, so evenly spread masses set a floor to chance.
    chance = 2 * float(np.mean(window.tolerance.width(run.mz) / run.mz))
    guesses = list(_guesses(real, decoys, period, len(other.mz), chance))
    cells = np.diff(edges[1::2]) * (_GAPS - 1) / (2 * wide.reach)
    walks = [[_steps(slope * duration) for duration in cells] for slope in _SLOPES]
    log_ratios = np.array([guess.log_ratio for guess in guesses])
    evidence = np.array([_log_evidence(log_ratios, walk) for walk in walks])
    log_factor = float(logsumexp(evidence) - np.log(evidence.size))
    if log_factor < np.log(_LEAST_EVIDENCE):
        return log_factor, None
    walk, best = np.unravel_index(evidence.argmax(), evidence.shape)
    guess = guesses[best]
    path = _best_path(guess.log_ratio, walks[walk])
    on_path = np.abs(real.gap - path[real.period]) <= guess.band
    return log_factor, real.pairs.take(on_path & real.among(guess.tallest, guess.likeness))


def _anchors(ions: Ions, window: Window) -> np.ndarray:
    """Return the ions without a taller one close by, tallest first.

    The pieces of one broad peak would otherwise count as many pairs.
    """
    height = np.nan_to_num(ions.height) + np.log(ions.size)
    order = np.argsort(-height, kind="stable")[:_MOST_ANCHORS]
    ranked = ions.take(order)
    near = window._replace(reach=window.reach / 3).pairs(ranked, ranked)
    return np.delete(order, near.ours[near.ours > near.theirs])


def _place(run: Ions, other: Ions, period: np.ndarray, window: Window) -> _Placed:
    ours, theirs = pairs = window.pairs(run, other)
    gap = np.rint(((other.rt[theirs] - run.rt[ours]) / window.reach + 1) * (_GAPS // 2))
    error = np.abs(window.errors(run.mz[ours], other.mz[theirs]))
    height_gap = np.nan_to_num(np.abs(run.height[ours] - other.height[theirs]))
    return _Placed(pairs, period[ours], gap.astype(int), error, height_gap)


def _guesses(
    real: _Placed, decoys: list[_Placed], period: np.ndarray, others: int, chance: float
) -> Iterator[_Guess]:
    """Yield the likelihood ratios for all anchors, for the tallest third of them, and so on."""
    most = max(len(period), others)
    tiers = [most, *(most // 3**k for k in range(1, 6) if most // 3**k >= 20)]
    for tallest, likeness in product(tiers, _LIKENESSES):
        anchors = np.bincount(period[:tallest], minlength=_PERIODS)[:, None]
        partners = min(tallest, others)
        seen = real.counts(tallest, likeness)
        by_decoys = np.mean([decoy.counts(tallest, likeness) for decoy in decoys], axis=0)
        by_decoys = (by_decoys + anchors * by_decoys.sum(axis=0) / anchors.sum()) / 2
        by_chance = _CAUTION * uniform_filter1d(by_decoys, _GAPS // 8, mode="nearest").clip(0)
        evenly = (anchors + 1e-9) * partners * chance * likeness.mass / _GAPS
        by_chance = np.maximum(by_chance, evenly / 2)
        for band in _BANDS:
            in_band, expected = (
                convolve1d(table, np.ones(2 * band + 1), mode="constant")
                for table in (seen, by_chance)
            )
            for share in _SHARES:
                surplus = share * anchors * min(1, partners / anchors.sum())
                log_ratio = in_band * np.log1p(surplus / expected) - surplus
                yield _Guess(tallest, likeness, band, log_ratio)


def _steps(sd: float) -> np.ndarray:
    """Return the chance that the path goes from each gap to each other. Long steps can happen."""
    distance = np.subtract.outer(np.arange(_GAPS), np.arange(_GAPS)) / (sd + 0.3)
    chance = (1 + distance**2 / 4) ** -2.5
    return chance / chance.sum(axis=1, keepdims=True)


def _log_evidence(log_ratios: np.ndarray, walk: list[np.ndarray]) -> np.ndarray:
    """Return each guess's likelihood ratio, averaged over all paths by the forward algorithm."""
    total = log_ratios[:, 0] - np.log(_GAPS)
    for period, steps in enumerate(walk, 1):
        top = total.max(axis=1, keepdims=True)
        total = np.log(np.exp(total - top) @ steps) + top + log_ratios[:, period]
    return np.asarray(logsumexp(total, axis=1))


def _best_path(log_ratio: np.ndarray, walk: list[np.ndarray]) -> np.ndarray:
    """Return the likeliest gap in each period, by Viterbi's algorithm."""
    total = log_ratio[0]
    origins = []
    for period, steps in enumerate(walk, 1):
        arriving = total[:, None] + np.log(steps)
        origins.append(arriving.argmax(axis=0))
        total = arriving.max(axis=0) + log_ratio[period]
    path = [total.argmax()]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return np.array(path[::-1])
