"""The formulas of C, H, N, O and S that have a given mass."""

import numpy as np

from speclib.chemistry.isotopes import ELEMENTS, MONOISOTOPIC
from speclib.errors import SettingError
from speclib.rows import Rows
from speclib.spectra.tolerance import Tolerance

MAX_MASS = 5000.0
MAX_FORMULAS = 200_000


def list_formulas(mass: float, tolerance: Tolerance, peptide_like: bool) -> Rows:
    """Return the rows of `lcms decompose`, the nearest formula first."""
    width = float(tolerance.width(np.array([mass], float))[0])
    atoms = decompose(mass, width, peptide_like)
    masses = atoms @ MONOISOTOPIC
    order = np.argsort(np.abs(masses - mass), kind="stable")
    rows = (
        (_formula(atoms[i]), float(masses[i]), float(mass / masses[i] - 1) * 1e6) for i in order
    )
    return Rows(("formula", "mass", "error_ppm"), rows)


def decompose(mass: float, width: float, peptide_like: bool = True) -> np.ndarray:
    """Return a row of counts of C, H, N, O and S for each formula within `width` Da of the mass.

    Each formula has a whole, non-negative number of rings and double bonds. `peptide_like` keeps
    only those with the proportions of some chain of residues.
    """
    if not (0 < mass <= MAX_MASS and width < 0.5):
        raise SettingError(f"give a mass of up to {MAX_MASS:g}, and a tolerance under 0.5Da")
    c_mass, h_mass, n_mass, o_mass, s_mass = MONOISOTOPIC
    most_c, _, most_n, most_o, most_s = ((mass + width) / MONOISOTOPIC).astype(int)
    if peptide_like:
        # No residue has fewer daltons than these for each of its atoms of N, O and S.
        most_n, most_o, most_s = (int(mass / daltons) + 1 for daltons in (39, 38, 103))
    carbon, nitrogen = np.indices((most_c + 1, most_n + 1)).reshape(2, -1)
    skeleton = carbon * c_mass + nitrogen * n_mass
    found = [np.zeros((0, 5), int)]
    count = 0
    for oxygen, sulfur in np.ndindex(most_o + 1, most_s + 1):
        rest = mass - oxygen * o_mass - sulfur * s_mass - skeleton
        hydrogen = np.rint(rest / h_mass).astype(int)
        fits = np.flatnonzero((hydrogen >= 0) & (np.abs(rest - hydrogen * h_mass) <= width))
        oxygen_and_sulfur = np.full((len(fits), 2), (oxygen, sulfur))
        atoms = np.column_stack([carbon[fits], hydrogen[fits], nitrogen[fits], oxygen_and_sulfur])
        found.append(atoms[_plausible(atoms, peptide_like)])
        count += len(found[-1])
        if count > MAX_FORMULAS:
            raise SettingError(
                f"more than the limit of {MAX_FORMULAS:,} formulas fit. Narrow the tolerance."
            )
    return np.vstack(found)


def _plausible(atoms: np.ndarray, peptide_like: bool) -> np.ndarray:
    carbon, hydrogen, nitrogen, oxygen, sulfur = atoms.T
    twice_unsaturation = 2 * carbon + 2 + nitrogen - hydrogen
    is_molecule = (twice_unsaturation >= 0) & (twice_unsaturation % 2 == 0)
    if not peptide_like:
        return is_molecule
    return (
        is_molecule
        & (3 * nitrogen <= 2 * carbon)
        & (carbon <= 9 * nitrogen)
        & (oxygen <= carbon + 1)
        & (carbon <= 11 * oxygen)
        & (10 * hydrogen >= 9 * carbon)
        & (sulfur <= nitrogen)
    )


def _formula(counts: np.ndarray) -> str:
    return "".join(
        element if count == 1 else f"{element}{count}"
        for element, count in zip(ELEMENTS, counts, strict=True)
        if count
    )
