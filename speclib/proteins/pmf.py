"""Peptide mass fingerprinting (Monigatti 2005, section 3.3)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from speclib.proteins import kernel
from speclib.proteins.digest import digest
from speclib.proteins.observability import PAPER_RULES, Rules, observability
from speclib.proteins.peptide_index import PeptideIndex, index_peptides
from speclib.proteins.protein import Protein, distinct
from speclib.settings import Settings
from speclib.similarity.drift import drifts
from speclib.similarity.ties import height_quantiles
from speclib.spectra.masses import catchment
from speclib.spectra.peaklists import PeakLists
from speclib.work import in_blocks

_SPARE = 4  # candidates beyond those asked for, as the shortlist's order is rough
_MOST_PROTEINS = 4  # in one spectrum
# A fitted line is as good as the best of about this many, for each tolerance of drift.
_LINES = 8


@dataclass(frozen=True)
class Evidence:
    """What a search takes into account. With none of it, it counts matches."""

    rarity: bool = True  # of the mass; the rest build on it
    heights: bool = True
    errors: bool = True
    second_round: bool = True
    rules: Rules | None = None  # the paper's, unless given


PLAIN = Evidence(False, False, False, False, {})


@dataclass(frozen=True, eq=False)
class ProteinHit:
    protein: Protein
    score: float  # -10 log10 of the p-value
    expect: float
    mz: np.ndarray  # every peak of the query, as calibrated for this protein
    rows: np.ndarray  # for each peak, its peptide's row in the digest, or -1
    coverage: float
    identified: bool = False
    group: Protein | None = None  # the identified protein whose peaks these are

    @property
    def matched(self) -> np.ndarray:
        return self.rows >= 0


class ProteinSearch:
    def __init__(
        self,
        proteins: Sequence[Protein],
        settings: Settings,
        evidence: Evidence | None = None,
        index: PeptideIndex | None = None,
    ) -> None:
        """`index` is that of an earlier search with the same proteins, settings and rules."""
        self.proteins = distinct(proteins)
        self.settings = settings
        self.evidence = evidence or Evidence()
        if index is None:
            peptides = digest(self.proteins, settings)
            rules = PAPER_RULES if self.evidence.rules is None else self.evidence.rules
            index = index_peptides(peptides, observability(peptides, settings.enzyme, rules))
        self.index = index
        self._drifts = drifts(settings.tolerance, settings.max_drift, per_tolerance=1)

    def search(self, peaks: PeakLists, calibrated: np.ndarray, top: int) -> list[list[ProteinHit]]:
        """Each list's best proteins: those identified, then the rest by score."""
        task = partial(self._block, peaks, calibrated, top)
        blocks = in_blocks(task, len(peaks), "Identifying proteins", size=64, ship=True)
        return [hits for results in blocks for hits in results]

    def _block(
        self, peaks: PeakLists, calibrated: np.ndarray, top: int, start: int, stop: int
    ) -> list[list[ProteinHit]]:
        peaks, tolerance, evidence = peaks.part(start, stop), self.settings.tolerance, self.evidence
        # From 45% of the tallest peaks down to 15% of the lowest are the protein's.
        share = 0.45 - 0.3 * (height_quantiles(peaks) if evidence.heights else 0.5 + 0 * peaks.mz)
        columns = (
            peaks.mz,
            tolerance.width(peaks.mz),
            catchment(peaks.mz, tolerance),
            share / (1 - share),
        )
        results = []
        for i, sure in enumerate(calibrated[start:stop]):
            mz, width, caught, odds = (column[peaks.span(i)] for column in columns)
            query = kernel.Query(mz, width, caught, odds, evidence.rarity, evidence.errors)
            drifting = evidence.second_round and not sure
            results.append(
                self._identify(query, self._drifts if drifting else self._drifts[:1], top)
            )
        return results

    def _identify(self, query: kernel.Query, shifts: np.ndarray, top: int) -> list[ProteinHit]:
        """Take the best protein if it is significant, and search the peaks that it leaves."""
        found: list[ProteinHit] = []
        candidates = hits = self._ranked(query, shifts, top)
        left = np.ones(len(query.mz), dtype=bool)
        while hits and self._significant(hits[0]) and len(found) < _MOST_PROTEINS:
            found.append(replace(hits[0], identified=True, group=hits[0].protein))
            left &= ~hits[0].matched
            # The first protein has calibrated the spectrum.
            hits = self._ranked(query._replace(mz=found[0].mz), shifts[:1], 1, left)
        leaders = {hit.protein for hit in found}
        rest = [self._grouped(hit, found) for hit in candidates if hit.protein not in leaders]
        return (found + sorted(rest, key=lambda hit: not hit.identified))[:top]

    def _significant(self, hit: ProteinHit) -> bool:
        enough = hit.matched.sum() >= self.settings.min_matches
        return bool(enough and hit.expect <= self.settings.max_expect)

    def _grouped(self, hit: ProteinHit, leaders: list[ProteinHit]) -> ProteinHit:
        """A protein that is significant only through a leader's peaks joins that leader's group.

        It is identified too if it explains them all, as nothing then tells the two apart.
        """
        if not leaders or not self._significant(hit):
            return hit
        leader = max(leaders, key=lambda other: (other.matched & hit.matched).sum())
        same = not (leader.matched & ~hit.matched).any()
        return replace(hit, identified=same, group=leader.protein)

    def _ranked(
        self, whole: kernel.Query, shifts: np.ndarray, top: int, left: np.ndarray | None = None
    ) -> list[ProteinHit]:
        query = whole
        if left is not None:
            query = kernel.Query._make([*(column[left] for column in whole[:4]), *whole[4:]])
        shortlist = kernel.shortlist(
            self.index, query, shifts, min(top, len(self.proteins)) + _SPARE
        )
        scored = [
            (*self._best_round(query, protein, shift, len(shifts)), protein)
            for protein, shift in zip(*shortlist, strict=True)
        ]
        scored.sort(key=lambda entry: (entry[0], entry[2]))
        hits = []
        for p, mz, protein in scored[:top]:
            if left is not None:
                mz = whole.mz * np.interp(whole.mz, query.mz, mz / query.mz)
            hits.append(self._hit(whole, mz, protein, p))
        return [hit for hit in hits if hit.matched.any()]

    def _best_round(
        self, query: kernel.Query, protein: int, shift: float, tried: int
    ) -> tuple[float, np.ndarray]:
        """The p-value and masses as they are, or recalibrated. Both pay for the choice."""
        first = kernel.p_value(self.index, query, query.mz, protein)
        if not self.evidence.second_round:
            return first, query.mz
        mz = kernel.refit(self.index, query, query.mz * (1 + shift * 1e-6), protein)
        second = kernel.p_value(self.index, query, mz, protein) * _LINES * tried
        return (min(1.0, 2 * first), query.mz) if first <= second else (min(1.0, 2 * second), mz)

    def _hit(self, query: kernel.Query, mz: np.ndarray, protein: int, p: float) -> ProteinHit:
        rows, _ = kernel.match(self.index, query, mz, protein)
        covered: set[int] = set()
        for row in rows[rows >= 0]:
            covered.update(range(self.index.start[row], self.index.stop[row]))
        entry = self.proteins[protein]
        score, expect = abs(10 * math.log10(p)), p * len(self.proteins)
        return ProteinHit(entry, score, expect, mz, rows, len(covered) / len(entry.sequence))
