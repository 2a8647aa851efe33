from itertools import product

import numpy as np
import pytest
from pyteomics import mass

from speclib.chemistry.isotopes import ELEMENTS, isotope_pattern


def test_a_pattern_is_that_of_enumerating_the_isotopes_of_pyteomics():
    atoms = "CCCHNOSS"
    choices = [[v for n, v in mass.nist_mass[a].items() if n and v[1]] for a in atoms]
    lightest = sum(isotopes[0][0] for isotopes in choices)
    abundance, moment = np.zeros((2, 20))
    for molecule in product(*choices):
        masses, shares = zip(*molecule, strict=True)
        shift = sum(masses) - lightest
        abundance[round(shift)] += np.prod(shares)
        moment[round(shift)] += np.prod(shares) * shift
    ours = isotope_pattern(np.array([atoms.count(element) for element in ELEMENTS]))
    assert ours.abundance == pytest.approx(abundance[:14], abs=1e-9)
    assert ours.shift[:6] == pytest.approx(moment[:6] / abundance[:6], abs=1e-5)
