import pytest

from speclib.simulation.mammals import simulate_mammals
from speclib.taxa.markers.sequences import Chain, markers_of

COL1A1, COL1A2 = next(iter(simulate_mammals(1, 1, 1).values())).collagen
G = "GPSGEPGTAGPPGTPGPQGLLGAPGFLGLPGSR"  # the sheep's, which starts at 757


def with_peptide(helix, place, peptide):
    return helix[: place - 2] + "K" + peptide + helix[place - 1 + len(peptide) :]


def test_the_established_markers_get_their_published_masses():
    chains = [Chain("", "MFSFVDLR" + COL1A1 + "SGGYDF"), Chain("", with_peptide(COL1A2, 757, G))]
    peptides = markers_of({"sheep": chains})["sheep"]
    assert peptides["COL1A1-508/P1"].masses == [1105.5749]
    assert peptides["COL1A2-757/G"].masses == pytest.approx([3017.4963, 3033.4912], abs=1e-3)
    assert peptides["COL1A2-757/G"].forms[-1].mz == pytest.approx(3049.486, abs=1e-3)  # six


def test_a_partial_sequence_is_placed_and_its_gaps_stay_unknown():
    partial = COL1A1[300:505] + "X" * 9 + COL1A1[514:900]
    markers = markers_of({"whole": [Chain("COL1A1", COL1A1)], "fossil": [Chain("", partial)]})
    assert markers["fossil"].items() < markers["whole"].items()
    assert "COL1A1-688" in markers["fossil"] and "COL1A1-508/P1" not in markers["fossil"]
