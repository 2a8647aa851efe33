"""Where in a peptide a mass shift lies, judged by the ions that carry it."""

import numpy as np

from speclib.analyses.shifts.pairs import Pairs
from speclib.chemistry.peptides import Peptide
from speclib.msms.ions import SERIES, annotate, ions
from speclib.spectra.tolerance import Tolerance

_PRECURSOR_CHARGES = (1, 2, 3, 4)


def locate(
    pairs: Pairs, peptide: Peptide, carried: float, tolerance: Tolerance
) -> tuple[list[str | None], str | None]:
    """Return the name of each pair's ion, and the residues that most of those ions share.

    `carried` is the mass that the heavier peak of a pair has over the unmodified ion.
    """
    fragments = ions(peptide.masses(), 3)
    precursors = [peptide.mz(charge) + carried / charge for charge in _PRECURSOR_CHARGES]
    mz = np.append(fragments.mz + carried / fragments.charge, precursors)
    charges = np.append(fragments.charge, _PRECURSOR_CHARGES)

    names: list[str | None] = []
    votes = np.zeros(len(peptide))
    for heavy, charge, product in zip(pairs.heavy, pairs.charge, pairs.product, strict=True):
        (ion,) = annotate(np.array([heavy]), np.where(charges == charge, mz, 0), tolerance)
        if ion < 0:
            names.append(None)
        elif ion >= len(fragments.mz):
            names.append("precursor")
        else:
            series = SERIES[fragments.series[ion]]
            length = fragments.number[ion]
            names.append(f"{series}{length}")
            residues = slice(-length, None) if series == "y" else slice(length)
            votes[residues] += product
    return names, _site(peptide, votes)


def _site(peptide: Peptide, votes: np.ndarray) -> str | None:
    """Return the residue with most votes, as `M5`, or the range of those that tie, as `E4-T6`."""
    if not votes.any():
        return None
    best = np.flatnonzero(votes >= votes.max() * (1 - 1e-9))
    first, last = (f"{peptide.residues[i]}{i + 1}" for i in best[[0, -1]])
    return first if first == last else f"{first}-{last}"
