import numpy as np
import pytest

from speclib.simulation.bones import collagen_peptides, simulate_bone, simulate_bones, triple_helix
from speclib.simulation.mammals import simulate_mammals

MAMMALS = simulate_mammals()
TAXA = {name: mammal.collagen for name, mammal in MAMMALS.items()}
COLLAGEN = TAXA["Balodon major"]


def height_at(peaks, mz):
    return peaks.height[np.abs(peaks.mz - mz) < 0.002].sum()


def test_only_the_helix_of_a_whole_chain_is_kept():
    chain = "MFSFVDLR" + "GPP" * 15 + "GNFAPQLSYGYDEKSTGGP" + COLLAGEN.col1a1 + "GPPSAYDFSF"
    assert triple_helix(chain) == COLLAGEN.col1a1
    with pytest.raises(ValueError, match="no triple helix"):
        triple_helix("MKWVTFISLLLLFSSAYS")


def test_every_mammal_has_the_shared_peptides_at_their_published_masses():
    for collagen in TAXA.values():
        peptides = collagen_peptides(collagen)
        for mz in (836.4373, 898.5105, 1105.5749, 1459.6924, 1561.7969, 2705.2547):
            assert height_at(peptides, mz) >= 0.09
        assert height_at(peptides, 1105.5749) > 3 * height_at(peptides, 1089.5800) > 0


def test_relatives_share_more_peptides():
    def shared(name):
        return np.isin(collagen_peptides(COLLAGEN).mz, collagen_peptides(TAXA[name]).mz).mean()

    assert shared("Balodon minor") > shared("Balotherium major") > shared("Cerodon major")
    assert MAMMALS["Balodon major"].lineage == ("Mammalia", "Balidae", "Balodon")


def test_decay_deamidates_and_takes_the_heavy_peptides():
    fresh, old = (simulate_bone(COLLAGEN, np.random.default_rng(1), decay) for decay in (0, 1))
    assert height_at(fresh, 1106.5589) == 0
    assert height_at(old, 1106.5589) > height_at(old, 1105.5749)
    assert height_at(old, 2705.2547) < height_at(fresh, 2705.2547) / 10


def test_a_seed_fixes_the_spectra_and_drift_keeps_its_limit():
    first, again = (list(simulate_bones(TAXA, 1, 3, seed=2, isotopes=True)) for _ in range(2))
    assert all(np.array_equal(a.mz, b.mz) for (_, a), (_, b) in zip(first, again, strict=True))
    assert [spectrum.sample for _, spectrum in first[:4]] == ["B1", "B1", "B1", "B2"]
    ppm = [1e6 * np.abs(spectrum.mz / 1105.5749 - 1).min() for _, spectrum in first]
    assert 150 < max(ppm) < 330
