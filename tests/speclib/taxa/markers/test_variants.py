import numpy as np

from speclib.cleaning.collagen_masses import MARKERS
from speclib.taxa.markers.variants import VARIANTS, variants_of


def test_the_variants_have_the_masses_that_cleaning_spares():
    masses = {mz for variants in VARIANTS.values() for one in variants for mz in one.masses}
    assert np.array_equal(sorted(masses), MARKERS)


def test_a_marker_is_known_by_its_letter_or_else_by_its_masses():
    assert variants_of("COL1A2-292/P2", [[1566.8]]) == VARIANTS["P2"]
    assert variants_of("third", [[1566.8], [1550.8]]) == VARIANTS["C"]
    assert variants_of("B", [[1335.7]]) == variants_of("E", [[2792.3]]) == []
