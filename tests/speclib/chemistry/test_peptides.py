import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import mass

from speclib.chemistry.peptides import Peptide
from speclib.chemistry.residues import AMINO_ACIDS
from speclib.msms.ions import SERIES, ions


@pytest.mark.parametrize(
    ("written", "proforma"),
    [
        ("K.PEPM(+15.99)K.A", "PEPM[+15.99]K"),
        ("A.SVSTVLTSKYR", "SVSTVLTSKYR"),
        ("MKWVTF.I", "MKWVTF"),
        ("[K].AQ(+.98)V.[-]", "AQ[+.98]V"),
        ("_(ac)PEPM(ox)K_", "[Acetyl]-PEPM[Oxidation]K"),
        ("PEPM[147]K/2", "PEPM[Oxidation]K"),
        ("PEPM+15.995K", "PEPM[+15.995]K"),
        (".(Acetyl)PEPC(UniMod:4)K", "[Acetyl]-PEPC[Carbamidomethyl]K"),
        ("peptide", "PEPTIDE"),
    ],
)
def test_search_engines_spellings(written, proforma):
    assert str(Peptide.parse(written)) == proforma
    assert Peptide.parse(proforma).mz() == Peptide.parse(written).mz()


@given(st.text(AMINO_ACIDS, min_size=2, max_size=20))
def test_ions_agree_with_pyteomics(sequence):
    found = ions(Peptide.parse(sequence).masses(), 2)
    for k, mz in enumerate(found.mz):
        series, n = SERIES[found.series[k]], found.number[k]
        piece = sequence[-n:] if series == "y" else sequence[:n]
        assert mz == pytest.approx(mass.fast_mass(piece, series, found.charge[k]), abs=1e-5)
