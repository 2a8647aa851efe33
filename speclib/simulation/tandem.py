"""Plain MS/MS spectra, for the manual's examples. No benchmark rests on them."""

from collections.abc import Sequence

import numpy as np

from speclib.chemistry.peptides import Peptide
from speclib.msms.ions import cleavages
from speclib.spectra.spectrum import Spectrum


def simulate_fragments(forms: Sequence[Peptide], name: str, rng: np.random.Generator) -> Spectrum:
    """Return one spectrum of a 2+ precursor, with the a, b and y ions of all the given forms.

    The ions are tall where a bond lies before proline or after aspartate. 15 peaks are noise.
    """
    residues = np.array(list(forms[0].residues))
    bond = 1 + 5 * (residues[1:] == "P") + 2 * (residues[:-1] == "D")
    height = np.tile(np.outer(bond, [100, 500, 1000]).ravel(), len(forms))
    mz = np.append(
        [cleavages(form.masses()) for form in forms], rng.uniform(150, forms[0].mz(), 15)
    )
    return Spectrum(
        rng.normal(mz, 0.003).round(4),
        rng.lognormal(np.log([*height, *[50] * 15]), 0.3).round(),
        name,
        precursor_mz=round(forms[0].mz(2), 4),
        charge=2,
    )
