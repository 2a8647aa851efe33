"""Peptide mass fingerprinting (Monigatti 2005, section 3.3)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from speclib.chemistry.enzymes import parse_enzyme
from speclib.proteins import kernel
from speclib.proteins.database import Database
from speclib.proteins.observability import PAPER_RULES, Rules
from speclib.proteins.peptide_index import PeptideIndex, index_peptides
from speclib.proteins.protein import Protein
from speclib.settings import Settings
from speclib.similarity.drift import drifts
from speclib.similarity.ties import height_quantiles
from speclib.spectra.masses import catchment
from speclib.spectra.peaklists import PeakLists
from speclib.work import in_shipped_blocks

_SPARE = 4  # candidates beyond those asked for, as the shortlist's order is rough
_MOST_PROTEINS = 4  # in one spectrum
# Fitting a calibration line gives chance about this many tries, for each tolerance of drift.
_LINES = 8


@dataclass(frozen=True)
class Evidence:
    """What a search takes into account. With none of it, it counts matches."""

    rarity: bool = True  # of the mass; the rest build on it
    heights: bool = True
    errors: bool = True
    second_round: bool = True
    rules: Rules | None = None  # the paper's, unless given


PLAIN = Evidence(rarity=False, heights=False, errors=False, second_round=False, rules={})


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
    homologues: tuple[Protein, ...] = ()  # of a group's leader: some runners-up that fit its peaks

    @property
    def matched(self) -> np.ndarray:
        return self.rows >= 0


class _Candidate(NamedTuple):
    protein: int
    p_value: float
    mz: np.ndarray  # the peaks, at the calibration that gave this p-value


class ProteinSearch:
    """A database of proteins, digested and indexed for PMF."""

    def __init__(
        self,
        proteins: Database | Iterable[Protein],
        settings: Settings,
        evidence: Evidence | None = None,
        index: PeptideIndex | None = None,
    ) -> None:
        """`index` is that of an earlier search with the same proteins, settings and rules."""
        self.proteins = proteins if isinstance(proteins, Database) else Database.of(proteins)
        self.settings = settings
        self.evidence = evidence or Evidence()
        if index is None:
            rules = PAPER_RULES if self.evidence.rules is None else self.evidence.rules
            index = index_peptides(self.proteins, settings, rules)
        self.index = index
        self._drifts = drifts(settings.tolerance, settings.max_drift, per_tolerance=1)

    def search(
        self, peaks: PeakLists, calibrated: np.ndarray, top: int, weak: bool = True
    ) -> list[list[ProteinHit]]:
        """Each list's best proteins: those identified, then the rest by score.

        Without `weak`, those that chance explains are left out, which saves memory.
        """

        def part(start: int, stop: int) -> tuple[PeakLists, np.ndarray, int, bool]:
            return peaks.part(start, stop), calibrated[start:stop], top, weak

        blocks = in_shipped_blocks(self._block, part, len(peaks), "Identifying proteins", size=64)
        return [hits for results in blocks for hits in results]

    def _block(
        self, peaks: PeakLists, calibrated: np.ndarray, top: int, weak: bool
    ) -> list[list[ProteinHit]]:
        tolerance = self.settings.tolerance
        evidence = self.evidence
        quantile = height_quantiles(peaks) if evidence.heights else np.full(len(peaks.mz), 0.5)
        # The chance that a peak is the protein's falls from 45% for the tallest to 15%.
        share = 0.45 - 0.3 * quantile
        every_peak = kernel.Query(
            mz=peaks.mz,
            width=tolerance.width(peaks.mz),
            catchment=catchment(peaks.mz, tolerance),
            odds=share / (1 - share),
            by_rarity=evidence.rarity,
            by_error=evidence.errors,
            overlapping=parse_enzyme(self.settings.enzyme).semi,
        )
        results = []
        for i, is_calibrated in enumerate(calibrated):
            drifting = evidence.second_round and not is_calibrated
            shifts = self._drifts if drifting else self._drifts[:1]
            results.append(self._identify(_only(every_peak, peaks.span(i)), shifts, top, weak))
        return results

    def _identify(
        self, query: kernel.Query, shifts: np.ndarray, top: int, weak: bool
    ) -> list[ProteinHit]:
        """Take the best protein if it is significant, and search the peaks that it leaves."""
        found: list[ProteinHit] = []
        candidates = hits = self._ranked(query, shifts, top, weak)
        left = np.ones(len(query.mz), dtype=bool)
        while hits and self._significant(hits[0]) and len(found) < _MOST_PROTEINS:
            found.append(replace(hits[0], identified=True, group=hits[0].protein))
            left &= ~hits[0].matched
            # The first protein has calibrated the spectrum.
            hits = self._ranked(query._replace(mz=found[0].mz), shifts[:1], 1, False, left)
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
        self,
        whole: kernel.Query,
        shifts: np.ndarray,
        top: int,
        weak: bool,
        left: np.ndarray | None = None,
    ) -> list[ProteinHit]:
        """Return the `top` proteins, scored on the peaks that `left` marks, or else on all."""
        query = whole if left is None else _only(whole, left)
        count = min(top, len(self.proteins)) + _SPARE
        proteins, best_shifts = kernel.shortlist(self.index, query, shifts, count)
        candidates = [
            self._best_round(query, protein, shift, len(shifts))
            for protein, shift in zip(proteins, best_shifts, strict=True)
        ]
        candidates.sort(key=lambda candidate: (candidate.p_value, candidate.protein))
        hits = []
        for protein, p_value, mz in candidates[:top]:
            if not weak and p_value * len(self.proteins) > self.settings.max_expect:
                break
            if left is not None:  # Carry the calibration over to the peaks that were left out.
                mz = whole.mz * np.interp(whole.mz, query.mz, mz / query.mz)
            hits.append(self._hit(whole, mz, protein, p_value))
        if hits and self._significant(hits[0]):
            hits[0] = replace(hits[0], homologues=self._homologues(query, candidates))
        return [hit for hit in hits if hit.matched.any()]

    def _homologues(self, query: kernel.Query, ranked: list[_Candidate]) -> tuple[Protein, ...]:
        """Return the runners-up that have half of the best one's score and half of its peaks."""

        def matched(candidate: _Candidate) -> np.ndarray:
            return kernel.match(self.index, query, candidate.mz, candidate.protein)[0] >= 0

        best, *others = ranked[: 1 + _SPARE]
        peaks = matched(best)
        return tuple(
            self.proteins[other.protein]
            for other in others
            if other.p_value <= math.sqrt(best.p_value) and matched(other)[peaks].mean() >= 0.5
        )

    def _best_round(
        self, query: kernel.Query, protein: int, shift: float, tried: int
    ) -> _Candidate:
        """Score a protein on the masses as they are and as recalibrated, and keep the better.

        The p-value is doubled for that choice. `tried` is the number of shifts that were tried.
        """
        first = kernel.p_value(self.index, query, query.mz, protein)
        if not self.evidence.second_round:
            return _Candidate(protein, first, query.mz)
        mz = kernel.refit(self.index, query, query.mz * (1 + shift * 1e-6), protein)
        second = kernel.p_value(self.index, query, mz, protein) * _LINES * tried
        if first <= second:
            return _Candidate(protein, min(1.0, 2 * first), query.mz)
        return _Candidate(protein, min(1.0, 2 * second), mz)

    def _hit(self, query: kernel.Query, mz: np.ndarray, protein: int, p_value: float) -> ProteinHit:
        rows, _ = kernel.match(self.index, query, mz, protein)
        covered: set[int] = set()
        for row in rows[rows >= 0]:
            start = int(self.index.start[row])
            covered.update(range(start, start + int(self.index.length[row])))
        entry = self.proteins[protein]
        score = abs(10 * math.log10(p_value))
        expect = p_value * len(self.proteins)
        return ProteinHit(entry, score, expect, mz, rows, len(covered) / len(entry.sequence))


def _only(query: kernel.Query, peaks: slice | np.ndarray) -> kernel.Query:
    """Return the query with only the chosen peaks."""
    return query._replace(
        mz=query.mz[peaks],
        width=query.width[peaks],
        catchment=query.catchment[peaks],
        odds=query.odds[peaks],
    )
