"""Match peak lists with consensus spectra, a run of lists at a time so as to save memory."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from speclib.settings import Settings
from speclib.similarity.drift import search_with_drift
from speclib.similarity.entries import Entries
from speclib.similarity.index import Hits, Index
from speclib.similarity.measures import measure_named
from speclib.spectra.peaklists import PeakLists

_CHOICES = 8  # clusters that a spectrum chooses among
_EXPECT = 0.1  # chance links, or chance memberships, for one spectrum
_RUN = 32_768  # lists


class Matches(NamedTuple):
    """Hits of peak lists on consensus spectra."""

    hits: Hits
    ppm: np.ndarray  # for each hit, the shift that its query needed

    @classmethod
    def joined(cls, parts: list["Matches"]) -> "Matches":
        hits, ppm = zip(*parts, strict=True)
        return cls(Hits.joined(hits), np.concatenate(ppm))

    def take(self, rows: np.ndarray) -> "Matches":
        return Matches(self.hits.take(rows), self.ppm[rows])


def least_score(rivals: int) -> float:
    """Return the lowest ln likelihood ratio that is significant among so many rivals.

    By chance, a likelihood ratio reaches x at most once in x tries.
    """
    return math.log(max(rivals, 100) / _EXPECT)


def likeliest(
    entries: Entries,
    peaks: PeakLists,
    calibrated: np.ndarray,
    settings: Settings,
    only: np.ndarray | None = None,
) -> Matches:
    """Return each peak list's few best entries, of those that chance does not explain.

    `only` has the numbers of the lists to search with, if not all are wanted.
    """
    index = Index(entries, measure_named("likelihood", settings))
    floor = least_score(len(entries))
    parts = []
    for run in _runs(np.arange(len(peaks)) if only is None else only):
        lists, sure = peaks.take(run), calibrated[run]
        hits, ppm = search_with_drift(index, lists, sure, settings.max_drift, _CHOICES, floor)
        parts.append(Matches(hits._replace(query=run[hits.query]), ppm))
    return Matches.joined(parts)


def cosines(entries: Entries, peaks: PeakLists, matches: Matches, settings: Settings) -> np.ndarray:
    """Return the cosine of each match, at its shift."""
    index = Index(entries, measure_named("cosine", settings))
    parts = []
    for hits, ppm in map(matches.take, _runs(np.arange(len(matches.ppm)))):
        aligned = peaks.take(hits.query).shifted(ppm)
        parts.append(index.score(aligned, np.arange(len(aligned)), hits.entry).score)
    return np.concatenate(parts)


def _runs(numbers: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the numbers in runs. There is at least one run."""
    return (numbers[start : start + _RUN] for start in range(0, max(len(numbers), 1), _RUN))
