"""Whether a peptide's fragments carry a mass shift, and on which residue."""

from typing import NamedTuple

import numpy as np

from speclib.analyses.shifts.decoys import p_value, running_p_values
from speclib.analyses.shifts.evidence import ORDINARY_LOSSES, Ladder, Peaks, ion_scores
from speclib.analyses.shifts.names import Sought
from speclib.analyses.shifts.pairs import MIN_SHIFT
from speclib.analyses.shifts.precursor import Precursor, check
from speclib.analyses.shifts.reading import width_of
from speclib.chemistry.isotopes import SPACING
from speclib.chemistry.peptides import Peptide
from speclib.spectra.spectrum import Spectrum
from speclib.spectra.tolerance import Tolerance

PLACED, UNDECIDED, NO_SITE = "placed", "undecided", "no site"
NOT_SIGNIFICANT = "not significant"
WRONG_PRECURSOR, NEEDS_PRECURSOR = "wrong precursor", "needs precursor"
OTHER_RESIDUE, OTHER_SHIFT = "other residue", "other shift"

_SITE_P = 0.02  # A residue is ruled out by evidence this strong.
_BETTER_RESIDUE = 5  # No site is named if a residue that is not allowed fits this much better.
_MIXTURE_P = 1e-3  # Unshifted ions this significant show that the unmodified form is there too.
# Two forms are rarely fragmented together, so that claim needs this much more evidence.
_MIXTURE_PENALTY = 1000.0
_MAX_ION_CHARGE = 4
_FEWEST_BONDS = 2  # One stray peak must not pass for a modification.
# A shift that the precursor supports gives way only to a decoy that scores this much more.
_PRECURSOR_POINTS = 9


class Placement(NamedTuple):
    p_value: float  # of the ions that carry the shift
    verdict: str  # which stands if the p-value proves significant
    precursor: Precursor = Precursor(None, None)
    residues: tuple[int, int] | None = None  # the first and last that may hold the shift, from 0
    site_p_value: float | None = None
    stretch: tuple[int, int] | None = None  # as `residues`, if any kind of residue could hold it

    @property
    def is_ruled_out(self) -> bool:
        """Whether the precursor decides, whatever the fragments show."""
        return self.verdict in (WRONG_PRECURSOR, NEEDS_PRECURSOR)

    @property
    def penalised_p_value(self) -> float:
        """The p-value from which the q-value follows, or NaN if the precursor rules it out."""
        if self.is_ruled_out:
            return np.nan
        is_mixture = self.precursor.fits == "unmodified" and self.verdict != NO_SITE
        return min(self.p_value * (_MIXTURE_PENALTY if is_mixture else 1), 1.0)


def ladder_of(peptide: Peptide, charge: int | None, sought: Sought, tolerance: Tolerance) -> Ladder:
    """Return the ions to look for. Few have the precursor's charge, so they need exact masses."""
    width = width_of(tolerance)
    highest = charge - (width >= 0.1) if charge else 2
    if sought.difference <= MIN_SHIFT:
        # At higher charges, an isotope peak lies too near in m/z to be told from the shift.
        highest = min(highest, int(sought.isotope_gap / (2 * width)))
    return Ladder.of(peptide, min(max(highest, 1), _MAX_ION_CHARGE))


def place(
    spectrum: Spectrum, peaks: Peaks, peptide: Peptide, sought: Sought, tolerance: Tolerance
) -> Placement:
    """Test the shift in one spectrum, and find the residues that its fragments allow."""
    found = check(spectrum, peptide, sought.carried, tolerance)
    ladder = ladder_of(peptide, found.charge, sought, tolerance)
    if not sought.carried:
        return _loss(peaks, ladder, sought, found, tolerance)
    allowed = sought.residues_in(peptide)
    moved = ladder.moved(sought.carried)
    unexplained = peaks.without(ladder.mz, ladder.charge, tolerance)
    shifted = ion_scores(unexplained, moved, tolerance)
    plain = ion_scores(peaks.without(moved, ladder.charge, tolerance), ladder.mz, tolerance)

    ends = (allowed[0], allowed[-1]) if len(allowed) else (0, len(peptide) - 1)
    tested = ladder.holding(*ends)
    p = p_value(shifted[tested])
    if len(set(ladder.bond[tested & (shifted[:, 0] > 0)])) < _FEWEST_BONDS:
        p = 1.0
    if objection := _objection(found, sought, tolerance):
        return Placement(p, objection, found)
    lighter = ion_scores(unexplained, ladder.moved(sought.carried - SPACING), tolerance)
    if _is_beaten(shifted[tested], lighter[tested], found):
        return Placement(p, OTHER_SHIFT, found)

    best = _best_residue(ladder, shifted, plain, np.arange(len(peptide)))
    is_mixture = p_value(plain[ladder.holding(best, best)]) <= _MIXTURE_P
    if found.fits == "unmodified" and not is_mixture:
        return Placement(p, WRONG_PRECURSOR, found)
    if is_mixture:  # The unmodified form then gives every plain ion, wherever the shift is.
        plain = np.zeros_like(plain)
    return _located(Placement(p, OTHER_RESIDUE, found), ladder, shifted, plain, allowed)


def _is_beaten(shifted: np.ndarray, lighter: np.ndarray, found: Precursor) -> bool:
    """Tell whether a decoy scores more, or the shift whose isotope peaks these ions would be."""
    own, *decoys = shifted.sum(axis=0).tolist()
    lead = _PRECURSOR_POINTS if found.fits == "modified" else 0
    return bool(max(decoys) > own + lead or lighter[:, 0].sum() > own)


def _objection(found: Precursor, sought: Sought, tolerance: Tolerance) -> str | None:
    """Return the verdict if the precursor rules the shift out, or is needed to rule it in."""
    if found.fits == "neither":
        return WRONG_PRECURSOR
    width = max(width_of(tolerance), 0.01)
    if np.abs(ORDINARY_LOSSES + sought.carried).min() <= width and found.fits != "modified":
        return WRONG_PRECURSOR if found.fits == "unmodified" else NEEDS_PRECURSOR
    return None


def _loss(
    peaks: Peaks, ladder: Ladder, sought: Sought, found: Precursor, tolerance: Tolerance
) -> Placement:
    """Test whether the peptide's own ions have partners that are lighter by the shift."""
    seen = peaks.tallest_near(ladder.mz, tolerance) >= 0
    p = p_value(ion_scores(peaks, ladder.moved(-sought.difference)[seen], tolerance))
    p = max(p, p_value(ion_scores(peaks, ladder.mz, tolerance)))  # It must be this peptide.
    return Placement(p, WRONG_PRECURSOR if found.fits == "neither" else NO_SITE, found)


def _best_residue(ladder: Ladder, shifted: np.ndarray, plain: np.ndarray, among: np.ndarray) -> int:
    """Return the residue whose form of the peptide scores most above chance."""
    gain = shifted[:, 0] - shifted.mean(axis=1) - plain[:, 0] + plain.mean(axis=1)
    # Moving the shift past a bond takes it from that bond's b ions, and gives it to its y ions.
    by_bond = np.bincount(ladder.bond, np.where(ladder.is_y, gain, -gain))
    return int(among[np.append(0, np.cumsum(by_bond))[among].argmax()])


def _rival_p_values(
    ladder: Ladder, shifted: np.ndarray, plain: np.ndarray, best: int
) -> np.ndarray:
    """Return, for each residue, how weak the evidence is that `best` holds the shift instead.

    Only the ions of the bonds between the two tell them apart. The p-value of those that `best`
    predicts is divided by that of those that the rival predicts, as in the Ascore.
    """
    length = ladder.bond[-1] + 2
    holds = ladder.holding(best, best)[:, None]
    ours, theirs = np.where(holds, shifted, plain), np.where(holds, plain, shifted)
    split = np.searchsorted(ladder.bond, best)
    starts = np.searchsorted(ladder.bond, np.arange(length))
    ratios = np.ones(length)
    for rows, rivals in [
        (np.arange(split, len(ours)), np.arange(best, length)),
        (np.arange(split)[::-1], np.arange(best)),
    ]:
        running = running_p_values(ours[rows]) / running_p_values(theirs[rows])
        ratios[rivals] = running[np.abs(starts[rivals] - split)]
    return ratios


def _located(
    unplaced: Placement, ladder: Ladder, shifted: np.ndarray, plain: np.ndarray, allowed: np.ndarray
) -> Placement:
    """Add the range of allowed residues that are not ruled out, and its p-value."""
    if not len(allowed):
        return unplaced
    best = _best_residue(ladder, shifted, plain, allowed)
    rivals = _rival_p_values(ladder, shifted, plain, best)
    if np.delete(rivals, allowed).max(initial=0) >= _BETTER_RESIDUE:
        return unplaced
    first, last = allowed[rivals[allowed] > _SITE_P][[0, -1]].tolist()
    outside = allowed[(allowed < first) | (allowed > last)]
    start, end = np.flatnonzero(rivals > _SITE_P)[[0, -1]].tolist()
    return unplaced._replace(
        verdict=PLACED if first == last else UNDECIDED,
        residues=(first, last),
        site_p_value=float(rivals[outside].max(initial=unplaced.p_value)),
        stretch=(start, end),
    )
