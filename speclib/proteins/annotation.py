"""The peptide behind each peak of an identified spectrum, and the peptides that gave no peak."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from speclib.proteins.digest import digest
from speclib.proteins.observability import BASIC_RULES, observability
from speclib.proteins.protein import Protein
from speclib.settings import Settings


class Annotator:
    """Assigns peptides to the peaks of known proteins.

    Once the protein is known, two missed cleavages can be allowed (Monigatti 2005, section 4.5.1).
    Semi-specific peptides get no more than in the search, as they fit many stray peaks already.
    """

    def __init__(self, proteins: Iterable[Protein], settings: Settings) -> None:
        self._number = {protein: i for i, protein in enumerate(dict.fromkeys(proteins))}
        self.digest = digest(list(self._number), settings, least_missed=2)
        # The peptide statistics test the paper's rules, so those rules must not bias the matches.
        self._prior = observability(self.digest, settings.enzyme, BASIC_RULES)
        self._expected = self.digest.unmodified & self.digest.specific
        self._tolerance = settings.tolerance
        self._offsets = np.searchsorted(self.digest.protein, np.arange(len(self._number) + 1))

    def rows_of(self, protein: Protein) -> np.ndarray:
        number = self._number[protein]
        return np.arange(self._offsets[number], self._offsets[number + 1])

    def match(self, protein: Protein, mz: np.ndarray) -> np.ndarray:
        """For each calibrated peak, the row of its likeliest peptide, or -1."""
        rows = self.rows_of(protein)
        error = (mz[:, None] - self.digest.mz[rows]) / self._tolerance.width(mz)[:, None]
        merit = np.where(np.abs(error) <= 1, self._prior[rows] - 3 * error**2, -np.inf)
        return np.where(np.isfinite(merit.max(axis=1)), rows[merit.argmax(axis=1)], -1)

    def unmatched(self, protein: Protein, matched: np.ndarray) -> np.ndarray:
        """Return the rows of the fully specific peptides that have no peak in any form."""
        rows = self.rows_of(protein)
        peptide = self.digest.peptide
        return rows[self._expected[rows] & ~np.isin(peptide[rows], peptide[matched])]

    def describe(self, rows: np.ndarray) -> dict[str, Any]:
        """Columns about the peptides in `rows`. Positions count from 1, and `-` is a terminus."""
        peptides = self.digest
        text = self.digest.residues.text
        start, stop = peptides.start[rows], peptides.stop[rows]
        origin = peptides.residues.starts[peptides.protein[rows]]
        forms = peptides.form_names
        (value, gradient) = peptides.residues.hydrophobicity(start, stop)
        return {
            "sequence": [
                text[first:end] for first, end in zip(start.tolist(), stop.tolist(), strict=True)
            ],
            "modifications": [forms[form] for form in peptides.form[rows].tolist()],
            "first_residue": (start - origin + 1).tolist(),
            "last_residue": (stop - origin).tolist(),
            "residue_before": [text[first - 1] for first in start.tolist()],
            "residue_after": [text[end] for end in stop.tolist()],
            "missed_cleavages": peptides.missed[rows].tolist(),
            "peptide_mz": peptides.mz[rows].tolist(),
            "hydrophobicity": value.tolist(),
            "hydrophobicity_gradient": gradient.tolist(),
        }
