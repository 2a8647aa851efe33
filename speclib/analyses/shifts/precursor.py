"""Whether a spectrum's precursor is that of a peptide with a shift, or without it."""

from typing import NamedTuple

import numpy as np

from speclib.chemistry.isotopes import SPACING
from speclib.chemistry.peptides import Peptide
from speclib.spectra.spectrum import Spectrum
from speclib.spectra.tolerance import Tolerance

_UNKNOWN_CHARGES = range(1, 7)
# Instruments often choose a heavier isotope peak than the first.
_ISOTOPE_ERRORS = SPACING * np.arange(4)
_LEAST_ERROR = 20e-6  # of the m/z. It is allowed however narrow the fragments' tolerance is.


class Precursor(NamedTuple):
    fits: str | None  # modified, unmodified, either or neither. None if the spectrum has none.
    charge: int | None  # the file's, or the one that fits


def check(spectrum: Spectrum, peptide: Peptide, added: float, tolerance: Tolerance) -> Precursor:
    """Compare the precursor with the peptide's, with and without the `added` mass."""
    mz = spectrum.precursor_mz
    stated = abs(spectrum.charge) if spectrum.charge else None
    if not mz:
        return Precursor(None, stated)
    width = max(float(tolerance.width(np.array([float(mz)]))[0]), _LEAST_ERROR * mz)

    def fitting_charge(mass: float) -> int | None:
        for charge in [stated] if stated else _UNKNOWN_CHARGES:
            if np.abs(peptide.mz(charge) + (mass + _ISOTOPE_ERRORS) / charge - mz).min() <= width:
                return charge
        return None

    plain = fitting_charge(0)
    modified = fitting_charge(added) if added else None
    if modified:
        return Precursor("either" if plain else "modified", modified)
    return Precursor("unmodified", plain) if plain else Precursor("neither", stated)
