"""Ranks the targets and decoys of an MS/MS search again, with the fragmentation model.

The model alone ranks worse than the cosine does, since the cosine knows the entry's own spectrum.
Their sum ranks better than either. Decoys are scored as targets are, by their own sequences, so
the q-values can come from the new score.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speclib.analyses.fragments.model import Model, pairs_of
from speclib.analyses.fragments.scoring import PEAKS, Scorer
from speclib.chemistry.peptides import as_placed_peptide
from speclib.msms.ions import decoy_order
from speclib.similarity.index import Hits
from speclib.spectra.peaklists import PeakLists
from speclib.work import in_blocks

DEPTH = 8  # the fewest targets that are rescored for a query, and the fewest decoys
_WEIGHT = 0.03  # the cosine that one standard deviation of the fragment score is worth
_SHIFT_COST = 0.1  # A shift gives each peak a second chance to match, which lifts any cosine.


class Rescored(NamedTuple):
    rows: np.ndarray  # of the hits that were rescored
    fragment: np.ndarray  # NaN where the entry has no peptide
    combined: np.ndarray

    def scores_of(self, place: int) -> tuple[float | None, float]:
        fragment = float(self.fragment[place])
        return None if math.isnan(fragment) else fragment, float(self.combined[place])


class Rescorer:
    """Scores the entries that have these labels, and after them a decoy of each."""

    def __init__(self, model: Model, labels: Sequence[str | None]) -> None:
        self._scorer = Scorer(model)
        self._labels = labels
        self._sequences: dict[int, tuple[np.ndarray, np.ndarray] | None] = {}

    def rescore(self, peaks: PeakLists, hits: Hits, shifts: np.ndarray, depth: int) -> Rescored:
        """Rescore each query's `depth` best targets and decoys. `hits` are scored by cosine."""
        hits = hits._replace(score=hits.score - _SHIFT_COST * (shifts != 0))
        is_decoy = hits.entry >= len(self._labels)
        rows = hits._replace(query=2 * hits.query + is_decoy).best_rows(depth)
        rows = rows[hits.take(rows).best_rows(None)]
        hits = hits.take(rows)
        fragment = self._fragment_scores(peaks.tallest(PEAKS), hits, shifts[rows])
        return Rescored(rows, fragment, hits.score + _WEIGHT * _filled(fragment, hits.query))

    def _fragment_scores(self, peaks: PeakLists, hits: Hits, shifts: np.ndarray) -> np.ndarray:
        def score(row: int) -> float:
            sequence = self._sequence(int(hits.entry[row]))
            if sequence is None:
                return math.nan
            span = peaks.span(hits.query[row])
            return self._scorer.score(peaks.mz[span], peaks.intensity[span], *sequence, shifts[row])

        def block(start: int, stop: int) -> list[float]:
            return [score(row) for row in range(start, stop)]

        return np.array([x for part in in_blocks(block, len(shifts), "Rescoring") for x in part])

    def _sequence(self, entry: int) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the masses and pairs of an entry's residues, or None if it has no known bond."""
        if entry not in self._sequences:
            is_decoy, target = divmod(entry, len(self._labels))
            peptide, sequence = as_placed_peptide(self._labels[target]), None
            if peptide and len(peptide) > 1:
                order = decoy_order(len(peptide)) if is_decoy else np.arange(len(peptide))
                residues = "".join(peptide.residues[place] for place in order)
                sequence = peptide.masses()[order], pairs_of(residues)
            self._sequences[entry] = sequence
        return self._sequences[entry]


def _filled(fragment: np.ndarray, query: np.ndarray) -> np.ndarray:
    """Give each hit without a score the best score of the query's later hits, or else 0.

    The model cannot judge an entry without a peptide, so no worse match may overtake it.
    """
    filled = fragment.copy()
    ends = np.searchsorted(query, query, "right")
    for row in np.flatnonzero(np.isnan(fragment)):
        filled[row] = np.nanmax(fragment[row : ends[row]], initial=0)
    return filled
