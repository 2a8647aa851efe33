"""PMF of spectra against proteins, as rows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from speclib.cleaning.background import NO_BACKGROUND, Background
from speclib.cleaning.clean import clean
from speclib.ingest.digests import FastaProteins
from speclib.proteins.annotation import Annotator
from speclib.proteins.observability import Rules, is_collagen
from speclib.proteins.pmf import ProteinHit, ProteinSearch
from speclib.proteins.properties import average_mass, isoelectric_point
from speclib.proteins.selection import of_other_organisms
from speclib.rows import Rows, first_panels
from speclib.search.embedded import by_settings
from speclib.settings import Settings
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
    mass: float | None = None
    pi: float | None = None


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


class Searched(NamedTuple):
    """One query, and what the search found for it."""

    name: str
    settings: Settings
    intensity: np.ndarray  # of the peaks that were searched
    hits: Sequence[ProteinHit]


class Findings:
    """The hits of some queries, as rows and as a figure."""

    def __init__(self, queries: Sequence[Searched]) -> None:
        self.queries = queries

    def proteins(self) -> Rows:
        """Return a row for each hit, and one for each query that has none."""
        rows = []
        for name, _, intensity, hits in self.queries:
            if not hits:
                rows.append(ProteinRow(name, unmatched_peaks=len(intensity)))
            notes = {hit.protein: _note(hit) for hit in hits if hit.group == hit.protein}
            for rank, hit in enumerate(hits, 1):
                row = _protein_row(name, rank, hit, len(intensity))
                rows.append(row._replace(note=notes.get(hit.group) if hit.group else None))
        proteins = Rows(ProteinRow._fields, rows, self._figure)
        proteins.minor = ["unmatched_peaks"]
        if all(row.group in (None, row.accession) for row in rows):
            proteins.minor.append("group")
        return proteins

    def peptides(self) -> Rows:
        """Return a row for each peak of each identification, with its peptide if it has one."""
        found = [
            (query, rank, hit)
            for query in self.queries
            for rank, hit in enumerate(query.hits, 1)
            if hit.identified
        ]
        annotators = _annotators((query, hit) for query, _, hit in found)
        rows = (
            (query.name, rank, hit.protein.accession, *peak)
            for query, rank, hit in found
            for peak in _annotated(annotators[query.settings], query, hit)
        )
        return Rows(("query", "rank", "accession", *PeakRow._fields), rows, self._figure)

    def peaks(self, query: int, rank: int) -> Rows:
        """Return a row for each peak of one query, with any peptide of the hit of this rank."""
        searched = self.queries[query]
        hit = searched.hits[rank - 1]
        annotator = Annotator([hit.protein], searched.settings)
        return Rows(PeakRow._fields, _annotated(annotator, searched, hit))

    def _figure(self) -> "Figure":
        """Draw the first few queries, each with the peptides of its best hit."""
        from speclib.figures.identification import Annotated, pmf

        best = first_panels([(query, query.hits[0]) for query in self.queries if query.hits])
        annotators = _annotators(best)
        panels = []
        for query, hit in best:
            verdict = "identified as" if hit.identified else "not identified; the best is"
            title = f"{query.name}: {verdict} {hit.protein.accession}, expect {hit.expect:.1g}"
            peaks = Rows(PeakRow._fields, _annotated(annotators[query.settings], query, hit))
            panels.append(Annotated(title, len(hit.protein.sequence), peaks))
        return pmf(panels)


class Fingerprinting(Findings):
    """One search of some queries. A query gets the same hits alone as in a batch."""

    def __init__(
        self,
        search: ProteinSearch,
        queries: Sequence[Spectrum],
        top: int,
        background: Background = NO_BACKGROUND,
    ) -> None:
        cleaned = clean(PeakLists.of(queries), search.settings, background)
        peaks = cleaned.signal(search.settings.max_peaks)
        hits = search.search(peaks, cleaned.calibrated, top)
        super().__init__(
            [
                Searched(query.name, search.settings, peaks.intensity[peaks.span(i)], hits[i])
                for i, query in enumerate(queries)
            ]
        )


def fingerprint_each(
    queries: Sequence[Spectrum],
    options: Mapping[str, Any],
    proteins: FastaProteins,
    rules: Rules | None,
    top: int,
) -> Findings:
    """Search each query with the user's options and, where those are silent, its own parameters."""
    searched: dict[int, Searched] = {}
    for settings, positions in by_settings(queries, options, proteins.check_taxa).items():
        group = [queries[i] for i in positions]
        search = proteins.search(settings, rules)
        searched.update(zip(positions, Fingerprinting(search, group, top).queries, strict=True))
    return Findings([searched[i] for i in range(len(queries))])


def _annotators(found: Iterable[tuple[Searched, ProteinHit]]) -> dict[Settings, Annotator]:
    proteins = defaultdict(list)
    for query, hit in found:
        proteins[query.settings].append(hit.protein)
    return {settings: Annotator(each, settings) for settings, each in proteins.items()}


def _annotated(annotator: Annotator, query: Searched, hit: ProteinHit) -> Iterator[PeakRow]:
    peptide_of_peak = annotator.match(hit.protein, hit.mz)
    peptides = annotator.describe(np.maximum(peptide_of_peak, 0))
    for i, intensity in enumerate(query.intensity.tolist()):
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
        mass=average_mass(hit.protein.sequence),
        pi=isoelectric_point(hit.protein.sequence),
    )
