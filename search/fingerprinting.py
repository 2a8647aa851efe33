"""PMF of spectra against proteins, as rows."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from speclib.cleaning.background import NO_BACKGROUND
from speclib.cleaning.clean import clean
from speclib.proteins.annotation import Annotator
from speclib.proteins.pmf import ProteinHit, ProteinSearch
from speclib.rows import Rows
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum

_PROTEIN = ("query", "rank", "accession")
_SCORES = ("score", "expect", "matched_peaks", "coverage", "identified", "group", "description")
_PEPTIDE = ("sequence", "modifications", "first_residue", "last_residue", "missed_cleavages")


def fingerprint(
    search: ProteinSearch, queries: Sequence[Spectrum], top: int
) -> tuple[PeakLists, list[list[ProteinHit]]]:
    """Each query's cleaned peaks and hits. Alone or in a batch, a query gets the same."""
    cleaned = clean(PeakLists.of(queries), search.settings, NO_BACKGROUND)
    peaks = cleaned.signal(search.settings.max_peaks)
    return peaks, search.search(peaks, cleaned.calibrated, top)


def protein_rows(search: ProteinSearch, queries: Sequence[Spectrum], top: int) -> Rows:
    def rows() -> Iterator[tuple[Any, ...]]:
        for query, hits in zip(queries, fingerprint(search, queries, top)[1], strict=True):
            if not hits:
                yield query.name, 1, None, None, None, 0, None, False, None, None
            for rank, hit in enumerate(hits, 1):
                yield (
                    query.name, rank, hit.protein.accession, hit.score, hit.expect,
                    int(hit.matched.sum()), hit.coverage, hit.identified,
                    hit.group and hit.group.accession, hit.protein.description,
                )  # fmt: skip

    return Rows(_PROTEIN + _SCORES, rows())


def peptide_rows(search: ProteinSearch, queries: Sequence[Spectrum], top: int) -> Rows:
    """A row for each peak of each identification, with its peptide if it has one."""
    peaks, results = fingerprint(search, queries, top)
    found = [
        (query, rank, hit)
        for query, hits in enumerate(results)
        for rank, hit in enumerate(hits, 1)
        if hit.identified
    ]
    annotator = Annotator((hit.protein for _, _, hit in found), search.settings)

    def rows() -> Iterator[tuple[Any, ...]]:
        for query, rank, hit in found:
            best = annotator.match(hit.protein, hit.mz)
            about = annotator.describe(np.maximum(best, 0))
            for peak, height in enumerate(peaks.intensity[peaks.span(query)].tolist()):
                mz = float(hit.mz[peak])
                error = (mz / about["peptide_mz"][peak] - 1) * 1e6
                peptide = [error, *(about[name][peak] for name in _PEPTIDE)]
                yield (
                    queries[query].name, rank, hit.protein.accession, mz, height,
                    *(peptide if best[peak] >= 0 else [None] * len(peptide)),
                )  # fmt: skip

    return Rows((*_PROTEIN, "mz", "intensity", "error_ppm", *_PEPTIDE), rows())
