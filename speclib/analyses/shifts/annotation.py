"""The names of the ions that carry a shift, once its place is known."""

from typing import NamedTuple

import numpy as np

from speclib.analyses.shifts.evidence import Peaks
from speclib.analyses.shifts.names import Sought
from speclib.analyses.shifts.pairs import Pairs
from speclib.analyses.shifts.sites import NO_SITE, Placement, ladder_of
from speclib.chemistry.peptides import Peptide
from speclib.msms.ions import SERIES, annotate, ions
from speclib.spectra.tolerance import Tolerance

_PRECURSOR_CHARGES = np.arange(1, 5)


class Ion(NamedTuple):
    name: str
    mz: float
    charge: int
    pair: int | None  # its place among the pairs, or None if it has no partner
    share: float = 0.0  # of the spectrum's intensity, for one without a partner


def named_ions(
    pairs: Pairs,
    peaks: Peaks,
    peptide: Peptide,
    sought: Sought,
    placement: Placement,
    tolerance: Tolerance,
) -> list[Ion]:
    """Return the ions that hold the site: those of the pairs, and the b and y ions seen alone."""
    if placement.verdict == NO_SITE:
        return _paired(pairs, peptide, sought, (0, len(peptide) - 1), tolerance)
    if placement.residues is None:
        return []
    found = _paired(pairs, peptide, sought, placement.residues, tolerance)
    ladder = ladder_of(peptide, placement.precursor.charge, sought, tolerance)
    others = peaks.without(ladder.mz, ladder.charge, tolerance)
    matches = others.tallest_near(ladder.moved(sought.carried), tolerance)
    taken = {(ion.name, ion.charge) for ion in found}
    for i in np.flatnonzero(ladder.holding(*placement.residues) & (matches >= 0)):
        before = ladder.bond[i] + 1
        name = f"y{len(peptide) - before}" if ladder.is_y[i] else f"b{before}"
        if (name, ladder.charge[i]) not in taken:
            share = float(others.height[matches[i]] / peaks.height.sum())
            found.append(
                Ion(name, float(others.mz[matches[i]]), int(ladder.charge[i]), None, share)
            )
    return found


def _paired(
    pairs: Pairs, peptide: Peptide, sought: Sought, residues: tuple[int, int], tolerance: Tolerance
) -> list[Ion]:
    """Name the pairs whose modified peak is the precursor, or an ion with one of these residues."""
    fragments = ions(peptide.masses(), 3)
    is_y = fragments.series == SERIES.index("y")
    holds = fragments.number > np.where(is_y, len(peptide) - 1 - residues[1], residues[0])
    names = [f"{SERIES[s]}{n}" for s, n in zip(fragments.series, fragments.number, strict=True)]
    names += ["precursor"] * len(_PRECURSOR_CHARGES)
    charges = np.append(fragments.charge * holds, _PRECURSOR_CHARGES)
    plain = np.append(fragments.mz, [peptide.mz(int(z)) for z in _PRECURSOR_CHARGES])
    known = plain + sought.carried / np.maximum(charges, 1)

    found = []
    modified = pairs.light if sought.carried < 0 else pairs.heavy
    for pair, (mz, charge) in enumerate(zip(modified.tolist(), pairs.charge.tolist(), strict=True)):
        (ion,) = annotate(np.array([mz]), np.where(charges == charge, known, 0), tolerance)
        if ion >= 0:
            found.append(Ion(names[ion], mz, charge, pair))
    return found
