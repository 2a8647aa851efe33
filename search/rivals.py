"""A query beside its best match and the runner-up: the figure, and the peaks that decided."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from speclib.figures.mirror import Side, mirror
from speclib.search.hits import Hit, Verdict
from speclib.search.searcher import Searcher
from speclib.search.verdicts import identity
from speclib.similarity.pairing import pair_peaks
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance

_MOST_DECIDING = 5  # peaks for each of the two
_LEAST_PULL = 0.2  # of a deciding peak, beside the strongest


class DecidingPeak(NamedTuple):
    mz: float
    height: float  # as a share of the query's tallest peak
    favours: str


class Mirrored(NamedTuple):
    figure: dict[str, Any]
    deciding: list[DecidingPeak]


def runner_up(searcher: Searcher, hits: Sequence[Hit]) -> int | None:
    """Return the place of the best hit that is neither the first nor identified beside it."""
    held = [hit for hit in hits if hit is hits[0] or hit.verdict == Verdict.IDENTIFIED]
    taken = {identity(hit, searcher.references) for hit in held}
    others = (i for i, hit in enumerate(hits) if identity(hit, searcher.references) not in taken)
    return next(others, None)


def sides_of(
    searcher: Searcher, name: str, peaks: PeakLists, hit: Hit, hit_name: str
) -> tuple[Side, Side]:
    """Return one cleaned query, aligned as it was for the search, and the entry of its hit."""
    query = peaks.shifted(np.array([hit.ppm]))
    entry = searcher.references.entries.peaks.part(hit.entry, hit.entry + 1)
    ours, theirs = _matched(query.mz, entry.mz, searcher.settings.tolerance)
    return (
        Side(name, query.mz, query.intensity, ours),
        Side(hit_name, entry.mz, entry.intensity, theirs),
    )


def leaning_of(searcher: Searcher, peaks: PeakLists, best: Hit, rival: Hit) -> np.ndarray:
    """Return how much each peak of one query speaks for `best` (above 0) or for `rival`.

    A model of organisms says so itself. Else a peak speaks for the one of the two that has it.
    """
    if (learned := searcher.leaning(peaks, best, rival)) is not None:
        return learned
    ours, theirs = (sides_of(searcher, "", peaks, hit, "")[0].matched for hit in (best, rival))
    return (ours.astype(float) - theirs) * np.sqrt(peaks.intensity.clip(0))


def mirrored(
    query: Side, best: Side | None, rival: str = "", leaning: np.ndarray | None = None
) -> Mirrored:
    """Return the figure and the list of the peaks that lean most to either side."""
    if best is None or leaning is None:
        return Mirrored(mirror(query, best), [])
    order = np.argsort(-leaning, kind="stable")
    chosen = np.unique([*order[:_MOST_DECIDING], *order[-_MOST_DECIDING:]]).astype(int)
    chosen = chosen[abs(leaning[chosen]) > _LEAST_PULL * abs(leaning).max(initial=0)]
    strongest = np.zeros(len(leaning))
    strongest[chosen] = leaning[chosen]
    heights = query.height / query.height.max(initial=1e-30)
    deciding = [
        DecidingPeak(float(query.mz[i]), float(heights[i]), best.name if leaning[i] > 0 else rival)
        for i in sorted(chosen, key=lambda i: -leaning[i])
    ]
    return Mirrored(mirror(query, best, rival, strongest), deciding)


def alone(name: str, mz: np.ndarray, height: np.ndarray) -> Mirrored:
    """Return the figure of a query that has no match."""
    return mirrored(Side(name, mz, height, np.zeros(len(mz), bool)), None)


def _matched(a: np.ndarray, b: np.ndarray, tolerance: Tolerance) -> tuple[np.ndarray, np.ndarray]:
    """Return, for the peaks of each list, whether they have a partner in the other."""
    pairs = pair_peaks(tolerance.scale(a), tolerance.scale(b))
    in_a, in_b = np.zeros(len(a), bool), np.zeros(len(b), bool)
    in_a[pairs[0]], in_b[pairs[1]] = True, True
    return in_a, in_b
