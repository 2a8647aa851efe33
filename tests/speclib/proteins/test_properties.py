import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import electrochem, mass

from speclib.chemistry.residues import AMINO_ACIDS
from speclib.proteins.properties import average_mass, isoelectric_point

UBIQUITIN = "MQIFVKTLTGKTITLEVEPSDTIENVKAKIQDKEGIPPDQQRLIFAGKQLEDGRTLSDYNIQKESTLHLVLRLRGG"


def test_ubiquitin_has_the_values_of_expasy():
    assert average_mass(UBIQUITIN) == pytest.approx(8564.84, abs=0.05)
    assert isoelectric_point(UBIQUITIN) == 6.56


@given(st.text(AMINO_ACIDS + "UO", min_size=1, max_size=300))
def test_agrees_with_pyteomics(sequence):
    theirs = electrochem.pI(
        sequence,
        precision_pI=1e-4,
        pK=electrochem.pK_bjellqvist,
        pK_nterm=electrochem.pK_nterm_bjellqvist,
        pK_cterm=electrochem.pK_cterm_bjellqvist,
    )
    assert isoelectric_point(sequence) == pytest.approx(theirs, abs=0.0052)
    # Tables of atomic weights differ in the fifth digit.
    weight = mass.calculate_mass(sequence=sequence, average=True)
    assert average_mass(sequence) == pytest.approx(weight, rel=5e-5, abs=0.011)


def test_uncertain_residues_have_a_mean_mass_and_no_charge():
    assert average_mass("BBZZ") == average_mass("DNEQ")
    assert average_mass("J") == average_mass("I")
    assert average_mass("GX") - average_mass("G") == pytest.approx(111.13, abs=0.011)
    assert isoelectric_point("GKBZXUDG") == isoelectric_point("GKDG")


def test_the_view_of_proteins_gives_the_same(built):
    rows = built.sql("SELECT sequence, mass, pi FROM proteins")
    assert len(rows) >= 200
    for row in rows:
        assert row["mass"] == pytest.approx(average_mass(row["sequence"]), abs=0.011)
        assert row["pi"] == isoelectric_point(row["sequence"])
