"""PMF of spectra against proteins, as rows."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from speclib.cleaning.background import NO_BACKGROUND, Background
from speclib.cleaning.clean import clean
from speclib.proteins.annotation import Annotator
from speclib.proteins.pmf import ProteinHit, ProteinSearch
from speclib.rows import Rows, first_panels
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_PROTEIN = ("query", "rank", "accession")
_SCORES = (
    "score", "expect", "matched_peaks", "unmatched_peaks", "coverage", "identified", "group",
    "description",
)  # fmt: skip
_PEPTIDE = ("sequence", "modifications", "first_residue", "last_residue", "missed_cleavages")
_PEAK = ("mz", "intensity", "error_ppm", *_PEPTIDE)


class Fingerprinting:
    """The hits of some queries. Alone or in a batch, a query gets the same."""

    def __init__(
        self,
        search: ProteinSearch,
        queries: Sequence[Spectrum],
        top: int,
        background: Background = NO_BACKGROUND,
    ) -> None:
        self._names, self._settings = [query.name for query in queries], search.settings
        cleaned = clean(PeakLists.of(queries), search.settings, background)
        self._peaks = cleaned.signal(search.settings.max_peaks)
        self._hits = search.search(self._peaks, cleaned.calibrated, top)

    def proteins(self) -> Rows:
        def rows() -> Iterator[tuple[Any, ...]]:
            for name, hits, peaks in zip(
                self._names, self._hits, self._peaks.sizes.tolist(), strict=True
            ):
                if not hits:
                    yield name, 1, None, None, None, 0, peaks, None, False, None, None
                for rank, hit in enumerate(hits, 1):
                    matched = int(hit.matched.sum())
                    yield (
                        name, rank, hit.protein.accession, hit.score, hit.expect, matched,
                        peaks - matched, hit.coverage, hit.identified,
                        hit.group and hit.group.accession, hit.protein.description,
                    )  # fmt: skip

        return Rows(_PROTEIN + _SCORES, rows(), self._figure)

    def peptides(self) -> Rows:
        """A row for each peak of each identification, with its peptide if it has one."""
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
        return Rows(_PROTEIN + _PEAK, rows, self._figure)

    def _annotated(self, annotator: Annotator, query: int, hit: ProteinHit) -> Iterator[list[Any]]:
        best = annotator.match(hit.protein, hit.mz)
        about = annotator.describe(np.maximum(best, 0))
        for peak, height in enumerate(self._peaks.intensity[self._peaks.span(query)].tolist()):
            mz = float(hit.mz[peak])
            error = (mz / about["peptide_mz"][peak] - 1) * 1e6
            peptide = [error, *(about[name][peak] for name in _PEPTIDE)]
            yield [mz, height, *(peptide if best[peak] >= 0 else [None] * len(peptide))]

    def _figure(self) -> "Figure":
        from speclib.figures.identification import Annotated, pmf

        best = first_panels([(query, hits[0]) for query, hits in enumerate(self._hits) if hits])
        annotator, results = Annotator((hit.protein for _, hit in best), self._settings), []
        for query, hit in best:
            verdict = "identified as" if hit.identified else "not identified; the best is"
            title = (
                f"{self._names[query]}: {verdict} {hit.protein.accession}, expect {hit.expect:.1g}"
            )
            peaks = Rows(_PEAK, self._annotated(annotator, query, hit))
            results.append(Annotated(title, len(hit.protein.sequence), peaks))
        return pmf(results)
