"""Entries that hold several proteins, as a cluster does that spots with two proteins have chained.

Such an entry is named after its best protein, but a query may match it through another's peaks.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.schema.references import References, peptides_of_shared_clusters
from speclib.search.hits import Hit, Verdict
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists

_SHOWN = 0.5  # a query shows a protein that explains this share of what the best one does


class SharedEntries:
    def __init__(self, db: DuckDBPyConnection, references: References, settings: Settings) -> None:
        self._references, self._settings = references, settings
        self._masses: dict[int, dict[str, np.ndarray]] = defaultdict(dict)
        for cluster, accession, mz in peptides_of_shared_clusters(db):
            self._masses[cluster][accession] = np.array(mz)

    def check(self, peaks: PeakLists, results: Sequence[Sequence[Hit]]) -> None:
        """Note the other proteins that each query shows. Without the named one, it is ambiguous."""
        for query, hits in enumerate(results if self._masses else ()):
            for hit in hits:
                if hit.verdict == Verdict.IDENTIFIED:
                    proteins = self._masses.get(int(self._references.cluster[hit.entry]), {})
                    if self._references.label[hit.entry] in proteins:
                        mz = peaks.mz[peaks.span(query)] * (1 + 1e-6 * hit.ppm)
                        self._check(hit, mz, proteins)

    def _check(self, hit: Hit, mz: np.ndarray, proteins: dict[str, np.ndarray]) -> None:
        width = self._settings.tolerance.width(mz)[:, None]
        counts = {
            accession: int((abs(mz[:, None] - masses) <= width).any(axis=1).sum())
            for accession, masses in proteins.items()
        }
        shown = [name for name in counts if counts[name] >= _SHOWN * max(counts.values())]
        named = self._references.label[hit.entry]
        others = " and ".join(name for name in shown if name != named)
        if named not in shown:
            hit.verdict, hit.candidates = Verdict.AMBIGUOUS, "; ".join(proteins)
            hit.note = f"this entry holds several proteins, and the query shows mainly {others}"
        elif others:
            hit.note = f"this entry holds several proteins, and the query also shows {others}"
