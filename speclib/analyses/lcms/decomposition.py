"""The formulas of C, H, N, O and S that have a given mass."""

import numpy as np

from speclib.chemistry.isotopes import MONOISOTOPIC
from speclib.errors import SettingError

MAX_MASS, MAX_FORMULAS = 5000.0, 200_000


def decompose(mass: float, width: float, peptide_like: bool = True) -> np.ndarray:
    """A row of atom counts for each. All have a whole, non-negative number of rings and bonds.

    `peptide_like` keeps those with the proportions of some chain of residues.
    """
    if not (0 < mass <= MAX_MASS and width < 0.5):
        raise SettingError(f"give a mass of up to {MAX_MASS:g}, and a tolerance under 0.5Da")
    most = ((mass + width) / MONOISOTOPIC).astype(int)
    if peptide_like:
        most[2:] = np.array([mass / 39, mass / 38, mass / 103]).astype(int) + 1
    c, n = (x.ravel() for x in np.indices(most[[0, 2]] + 1))
    found, count, skeleton = [np.zeros((0, 5), int)], 0, c * MONOISOTOPIC[0] + n * MONOISOTOPIC[2]
    for o, s in np.ndindex(most[3] + 1, most[4] + 1):
        rest = mass - o * MONOISOTOPIC[3] - s * MONOISOTOPIC[4] - skeleton
        h = np.rint(rest / MONOISOTOPIC[1]).astype(int)
        fits = np.flatnonzero((h >= 0) & (np.abs(rest - h * MONOISOTOPIC[1]) <= width))
        atoms = np.column_stack([c[fits], h[fits], n[fits], np.full((len(fits), 2), (o, s))])
        found.append(atoms[_plausible(atoms, peptide_like)])
        if (count := count + len(found[-1])) > MAX_FORMULAS:
            raise SettingError(
                f"more than the limit of {MAX_FORMULAS:,} formulas fit. Narrow the tolerance."
            )
    return np.vstack(found)


def _plausible(atoms: np.ndarray, peptide: bool) -> np.ndarray:
    c, h, n, o, s = atoms.T
    twice = 2 * c + 2 + n - h
    molecule = (twice >= 0) & (twice % 2 == 0)
    chain = (
        (3 * n <= 2 * c)
        & (c <= 9 * n)
        & (o <= c + 1)
        & (c <= 11 * o)
        & (10 * h >= 9 * c)
        & (s <= n)
    )
    return molecule & chain if peptide else molecule
