from itertools import product

import numpy as np
from pyteomics import mass

from speclib import analyses
from speclib.analyses.lcms.decomposition import decompose
from speclib.chemistry.isotopes import MONOISOTOPIC


def test_decomposition_matches_brute_force_and_holds_a_peptide():
    every = np.array(list(product(range(17), range(40), range(15), range(13), range(7))))
    twice = 2 * every[:, 0] + 2 + every[:, 2] - every[:, 1]
    fits = (np.abs(every @ MONOISOTOPIC - 194.08) < 0.01) & (twice >= 0) & (twice % 2 == 0)
    assert sorted(decompose(194.08, 0.01, False).tolist()) == every[fits].tolist()
    rows = analyses.decompose(mass.fast_mass("DRVYIHPF"), tolerance="1ppm")
    assert "C50H71N13O12" in [row["formula"] for row in rows]
