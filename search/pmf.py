"""PMF of spectra against proteins, as rows."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from speclib.cleaning.background import NO_BACKGROUND, Background
from speclib.cleaning.clean import clean
from speclib.proteins.annotation import Annotator
from speclib.proteins.observability import is_collagen
from speclib.proteins.pmf import ProteinHit, ProteinSearch
from speclib.proteins.selection import of_other_organisms
from speclib.rows import Rows, first_panels
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum

# Plotly is slow to import, so the figures are loaded only when one is drawn.
if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class ProteinRow(NamedTuple):
    """A protein that a query hit. The defaults make the row of a query without a hit."""

    query: str
    rank: int = 1
    accession: str | None = None
    score: float | None = None
    expect: float | None = None
    matched_peaks: int = 0
    unmatched_peaks: int = 0
    coverage: float | None = None
    identified: bool = False
    group: str | None = None
    description: str | None = None
    note: str | None = None


class PeakRow(NamedTuple):
    """A peak of a query, and the peptide that explains it, if any does."""

    mz: float
    intensity: float
    error_ppm: float | None = None
    sequence: str | None = None
    modifications: str | None = None
    first_residue: int | None = None
    last_residue: int | None = None
    missed_cleavages: int | None = None


class Fingerprinting:
    """The hits of some queries. A query gets the same hits alone as in a batch."""

    def __init__(
        self,
        search: ProteinSearch,
        queries: Sequence[Spectrum],
        top: int,
        background: Background = NO_BACKGROUND,
    ) -> None:
        self._names = [query.name for query in queries]
        self._settings = search.settings
        cleaned = clean(PeakLists.of(queries), search.settings, background)
        self._peaks = cleaned.signal(search.settings.max_peaks)
        self._hits = search.search(self._peaks, cleaned.calibrated, top)

    def proteins(self) -> Rows:
        """Return a row for each hit, and one for each query that has none."""
        rows = []
        peak_counts = self._peaks.sizes.tolist()
        for name, hits, peaks in zip(self._names, self._hits, peak_counts, strict=True):
            if not hits:
                rows.append(ProteinRow(name, unmatched_peaks=peaks))
            notes = {hit.protein: _note(hit) for hit in hits if hit.group == hit.protein}
            for rank, hit in enumerate(hits, 1):
                row = _protein_row(name, rank, hit, peaks)
                rows.append(row._replace(note=notes.get(hit.group) if hit.group else None))
        return Rows(ProteinRow._fields, rows, self._figure)

    def peptides(self) -> Rows:
        """Return a row for each peak of each identification, with its peptide if it has one."""
        found = [
            (query, rank, hit)
            for query, hits in enumerate(self._hits)
            for rank, hit in enumerate(hits, 1)
            if hit.identified
        ]
        annotator = Annotator((hit.protein for _, _, hit in found), self._settings)
        rows = (
            (self._names[query], rank, hit.protein.accession, *peak)
            for query, rank, hit in found
            for peak in self._annotated(annotator, query, hit)
        )
        return Rows(("query", "rank", "accession", *PeakRow._fields), rows, self._figure)

    def _annotated(self, annotator: Annotator, query: int, hit: ProteinHit) -> Iterator[PeakRow]:
        peptide_of_peak = annotator.match(hit.protein, hit.mz)
        peptides = annotator.describe(np.maximum(peptide_of_peak, 0))
        for i, intensity in enumerate(self._peaks.intensity[self._peaks.span(query)].tolist()):
            mz = float(hit.mz[i])
            if peptide_of_peak[i] < 0:
                yield PeakRow(mz, intensity)
                continue
            yield PeakRow(
                mz=mz,
                intensity=intensity,
                error_ppm=(mz / peptides["peptide_mz"][i] - 1) * 1e6,
                sequence=peptides["sequence"][i],
                modifications=peptides["modifications"][i],
                first_residue=peptides["first_residue"][i],
                last_residue=peptides["last_residue"][i],
                missed_cleavages=peptides["missed_cleavages"][i],
            )

    def _figure(self) -> "Figure":
        """Draw the first few queries, each with the peptides of its best hit."""
        from speclib.figures.identification import Annotated, pmf

        best = first_panels([(query, hits[0]) for query, hits in enumerate(self._hits) if hits])
        annotator = Annotator((hit.protein for _, hit in best), self._settings)
        panels = []
        for query, hit in best:
            verdict = "identified as" if hit.identified else "not identified; the best is"
            title = (
                f"{self._names[query]}: {verdict} {hit.protein.accession}, expect {hit.expect:.1g}"
            )
            peaks = Rows(PeakRow._fields, self._annotated(annotator, query, hit))
            panels.append(Annotated(title, len(hit.protein.sequence), peaks))
        return pmf(panels)


def _note(leader: ProteinHit) -> str | None:
    """Warn where the organism in an identified protein's description may not be the sample's."""
    if is_collagen(leader.protein.sequence):
        return "species uncertain: collagens are much alike"
    if of_other_organisms(leader.protein, leader.homologues):
        return "species uncertain: homologues of other organisms fit too"
    return None


def _protein_row(query: str, rank: int, hit: ProteinHit, peaks: int) -> ProteinRow:
    matched = int(hit.matched.sum())
    return ProteinRow(
        query=query,
        rank=rank,
        accession=hit.protein.accession,
        score=hit.score,
        expect=hit.expect,
        matched_peaks=matched,
        unmatched_peaks=peaks - matched,
        coverage=hit.coverage,
        identified=hit.identified,
        group=hit.group.accession if hit.group else None,
        description=hit.protein.description,
    )
