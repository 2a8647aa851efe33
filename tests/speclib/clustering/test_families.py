import numpy as np
import pytest
from scipy.sparse import csc_array
from scipy.stats import betabinom

import speclib
from speclib.cleaning.clean import own_background
from speclib.clustering.company import _beta_binomial_tail, company_of
from speclib.clustering.families import Nature, find_candidates
from speclib.settings import Settings
from speclib.simulation.archive import Contamination, Lab, contaminated
from speclib.spectra.peaklists import PeakLists


def lab_without_families(proteins, seed):
    lab = Lab(proteins, proteins, seed)
    lab.families = []
    return lab


def contaminants(peaks, **settings):
    settings = Settings.of(settings)
    found = find_candidates(peaks, settings, own_background(peaks, settings))
    return [family for family, nature in found if nature == Nature.CONTAMINANT]


def test_company_on_paper():
    # Four proteins in 20 spots each, and 20 blanks. The last column is in every other spot.
    protein = np.arange(100) // 20
    holds = csc_array(
        np.column_stack([*(protein == n for n in range(4)), np.arange(100) % 2]) * 1.0
    )
    is_protein = np.array([True, True, True, True, False])
    assert company_of(holds, 4, is_protein) == (0.5, 50, 40, 0.8, 4)
    assert company_of(holds, 4, is_protein).ratio == 1
    assert company_of(holds, 0, is_protein).ratio == 0
    assert company_of(holds, 0, is_protein).alone == 0.2


def test_the_tail_is_scipys():
    assert _beta_binomial_tail(9, 30, 4.5, 20.5) == pytest.approx(betabinom.sf(8, 30, 4.5, 20.5))


@pytest.mark.parametrize(
    ("how", "families"),
    [
        (Contamination(peaks=9, share=0.1, height=25, like_peptides=True, in_blanks=True), 1),
        (Contamination(peaks=25, share=0.6, height=100, like_peptides=True, in_blanks=True), 3),
        (Contamination(peaks=12, share=0.03, height=25, like_peptides=True, in_blanks=False), 2),
        (Contamination(peaks=9, share=0.0, height=25, like_peptides=False, in_blanks=True), 1),
    ],
)
def test_each_planted_family_is_found(how, families):
    batch = lab_without_families(50, seed=5).run(1000)
    rng = np.random.default_rng(5)
    for _ in range(families):
        batch = contaminated(batch, how, rng)
    found = contaminants(batch.peaks)
    assert len(found) == families
    share = how.share + 0.1 * how.in_blanks * (1 - how.share)
    for family in found:
        assert family.share == pytest.approx(share, rel=0.4)
        assert len(family.mz) == pytest.approx(how.peaks, abs=2)


@pytest.mark.parametrize("mixtures", [0.1, 0.5])
@pytest.mark.parametrize("spectra", [300, 1500])
def test_no_protein_is_a_contaminant_though_one_is_half_of_the_archive(spectra, mixtures):
    for seed in range(3):
        lab = lab_without_families(spectra // 20, seed)
        lab.abundance[0] = lab.abundance[1:].sum()
        assert contaminants(lab.run(spectra, mixtures=mixtures).peaks) == []


def test_the_peptides_that_isoforms_share_are_no_contaminant():
    lab = lab_without_families(30, seed=7)
    isoforms = lab.add_fragments(np.zeros(6, dtype=int))
    lab.abundance = np.append(lab.abundance, np.full(len(isoforms), lab.abundance.sum() / 10))
    assert contaminants(lab.run(1000).peaks) == []


def test_replicates_of_one_protein_are_no_contaminant():
    assert contaminants(lab_without_families(1, seed=8).run(200).peaks) == []


def test_the_real_plate_loses_only_matrix(data):
    peaks = PeakLists.of(speclib.read(data / "pmf-pirellula-plate" / "peaks.csv"))
    (family,) = contaminants(peaks)
    # Clusters of CHCA, in wells whose calibration does not hold at such low masses.
    assert {833, 855, 871, 1060} <= set(family.mz.round())
