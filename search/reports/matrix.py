"""`speclib matrix`: the aligned peak matrix of a library's spectra, or of queries."""

import logging
import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from speclib.cleaning.background import evenly
from speclib.cleaning.clean import clean
from speclib.cleaning.quality import why_each_poor
from speclib.errors import LibraryError
from speclib.figures import draw
from speclib.ingest.jobs import schedule
from speclib.rows import Rows
from speclib.schema import history, spectra, store
from speclib.schema.samples import load_provenance
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum
from speclib.taxa.bundles import Space
from speclib.taxa.columns import Anchors, column_masses, peak_matrix

log = logging.getLogger("speclib")

MOST_CELLS = 20_000_000
_MOST_SURVEYED = 20_000  # spectra from which the columns are found


class _Heading(NamedTuple):
    """The first cells of a row."""

    spectrum: str
    sample: str | None
    label: str | None


class PeakMatrix:
    """The columns that one state of a library fixes, and the rows of any spectra under them."""

    def __init__(self, library: Path) -> None:
        with store.reading(library) as db:
            schedule.require_built(db, library)
            self.settings = history.load_search_settings(db)
            ids, cleaned = spectra.load_cleaned(db)
            provenance = load_provenance(db, ids)
            names = [row["name"] for row in spectra.load_details(db, ids)]
            self._ids = spectra.stored_checksums(db)
        self._read = cleaned.read
        self._background = cleaned.background
        self._poor = provenance.poor
        self._headings = list(map(_Heading, names, provenance.sample, provenance.label))
        self._heading_of = dict(zip(ids.tolist(), self._headings, strict=True))
        self._order = sorted(
            range(len(ids)), key=lambda i: [x or "" for x in self._headings[i][::-1]]
        )

        peaks = cleaned.signal(self.settings.max_peaks)
        good = np.array([reason is None for reason in self._poor], dtype=bool) & (peaks.sizes > 0)
        if not good.any():
            raise LibraryError(f"{library}: has no spectrum that is good enough to fix columns.")
        surveyed = evenly(np.flatnonzero(good), _MOST_SURVEYED)
        peaks = peaks.take(surveyed)
        calibrated = cleaned.calibrated[surveyed]
        tolerance = self.settings.tolerance
        space = Space.of(peaks, tolerance, self.settings.max_drift)
        self._anchors = Anchors.of(peaks, calibrated, space)
        self._masses = column_masses(self._anchors.aligned(peaks, calibrated), tolerance)

    def __len__(self) -> int:
        return len(self._order)

    def of_library(self, part: slice = slice(None)) -> Rows:
        """Return the rows of the library's spectra, in order of label, sample and name."""
        chosen = self._order[part]
        headings = [self._headings[i] for i in chosen]
        _warn_of_poor(headings, [self._poor[i] for i in chosen])
        return self._rows(headings, self._read.take(np.array(chosen, dtype=np.int64)))

    def of_queries(self, queries: Sequence[Spectrum], samples: Sequence[str | None] = ()) -> Rows:
        """Return the queries' rows. One that the library holds has its stored sample and label."""
        headings = [self._heading(query) for query in queries]
        for i, sample in enumerate(samples):
            headings[i] = headings[i]._replace(sample=sample or headings[i].sample)
        _warn_of_poor(headings, why_each_poor(queries, self.settings))
        return self._rows(headings, PeakLists.of(queries))

    def _heading(self, query: Spectrum) -> _Heading:
        stored = self._heading_of.get(self._ids.get(spectra.checksum(query), 0))
        return stored or _Heading(query.name, query.sample, query.label)

    def _rows(self, headings: list[_Heading], read: PeakLists) -> Rows:
        """The library's own spectra take the same road as queries, so they get the same rows."""
        if len(headings) * len(self._masses) > MOST_CELLS:
            raise LibraryError(
                f"a matrix may have {MOST_CELLS:,} cells, and this one would have "
                f"{len(headings):,} rows of {len(self._masses):,}. Give the spectra as queries, "
                f"at most {MOST_CELLS // len(self._masses):,} at a time: the columns stay the same."
            )
        cleaned = clean(read, self.settings, self._background)
        peaks = self._anchors.aligned(cleaned.signal(self.settings.max_peaks), cleaned.calibrated)
        values = peak_matrix(peaks, self._masses, self.settings.tolerance).round(6)
        # Most cells are empty, and one 0 that they all share saves much memory.
        cells = ([value or 0.0 for value in row.tolist()] for row in values)
        rows = ((*heading, *row) for heading, row in zip(headings, cells, strict=True))
        names = [": ".join(filter(None, (row.label, row.spectrum))) for row in headings]
        figure = partial(draw, "figures.matrix.heat_map", names, self._masses, values)
        return Rows((*_Heading._fields, *self._column_names()), rows, figure)

    def _column_names(self) -> list[str]:
        """Name the columns by their masses, with enough decimals to tell any two apart."""
        narrowest = self.settings.tolerance.width(self._masses[:1])[0]
        decimals = max(2, 1 - math.floor(math.log10(narrowest)))
        return [f"mz_{mass:.{decimals}f}" for mass in self._masses]


def _warn_of_poor(headings: Sequence[_Heading], reasons: Sequence[str | None]) -> None:
    poor = [(row.spectrum, why) for row, why in zip(headings, reasons, strict=True) if why]
    if poor:
        log.warning("Poor spectra have rows too: %d, such as %r (%s)", len(poor), *poor[0])
