"""Tell a user whose library, or whose queries, call for another preset."""

import heapq
import logging
from collections.abc import Sequence

import numpy as np

from speclib.cleaning.recognition import LOOKS, SAMPLE, misfit, presets_of_organisms
from speclib.ingest.jobs.preset import warning_of_library
from speclib.schema.references import References
from speclib.search.hits import Hit, Verdict
from speclib.settings import Settings
from speclib.spectra.spectrum import Spectrum


class Misfits:
    """The warnings and notes of one library, which is judged by a `sample` of its spectra."""

    def __init__(
        self, sample: Sequence[Spectrum], references: References, settings: Settings
    ) -> None:
        self._references = references
        self._settings = settings
        self._finding = misfit(sample, settings)
        self._notes: dict[int, str | None] = {}  # of the entries that were hit so far

    def warning(self, queries: Sequence[Spectrum]) -> str | None:
        """Say if the library's preset does not suit its own spectra, or else the queries."""
        if self._finding:
            return warning_of_library(self._finding, self._settings)
        if finding := misfit(heapq.nsmallest(SAMPLE, queries, key=_lot), self._settings):
            return (
                f"Of the queries, {finding}, which the library's preset, {self._settings.preset}, "
                "does not suit. Search them in a library that was built with "
                f"`--preset {finding.preset}`."
            )
        return None

    def warn(self, queries: Sequence[Spectrum]) -> None:
        if warning := self.warning(queries):
            logging.getLogger("speclib").warning("%s", warning)

    def add_notes(self, results: Sequence[Sequence[Hit]]) -> None:
        """Note each identified hit on an organism in a library of proteins.

        Such a library tests a hit against chance alone, and a relative passes that test.
        """
        if self._settings.kind != "proteins":
            return
        named = [hit for hits in results for hit in hits if hit.verdict == Verdict.IDENTIFIED]
        if new := list({hit.entry for hit in named}.difference(self._notes)):
            presets = presets_of_organisms(self._references.entries.peaks.take(np.array(new)))
            self._notes.update(zip(new, map(self._note, presets), strict=True))
        for hit in named:
            hit.note = hit.note or self._notes[hit.entry]

    def _note(self, preset: str | None) -> str | None:
        """Return an entry's note. One that is too weak to tell goes with the library."""
        preset = preset or (self._finding.preset if self._finding else None)
        if preset not in ("zooms", "biotyping"):
            return None
        remedy = "--kind organisms" if preset == self._settings.preset else f"--preset {preset}"
        return f"may be only a relative: {LOOKS[preset]} need a library built with {remedy}"


def _lot(query: Spectrum) -> float:
    """Return a number that is as good as random, and does not depend on the queries' order."""
    return float(query.mz[len(query) // 2] * 1009 % 1) if len(query) else 1.0
