import numpy as np

from speclib.taxa.markers.matching import SHARED_MZ, Matcher, Peaks
from speclib.taxa.markers.panel import Form, Panel, Peptide, Taxon

MATCHER = Matcher(
    Panel([Taxon(("sheep",), {"A": Peptide((Form(1180.64),)), "G": Peptide((Form(3033.49),))})])
)


def likelihoods(peaks, others=20, replicates=1):
    """Return those of A and G in a fairly well-kept bone, whose other peaks have a height of 10."""
    background = np.append(np.linspace(1040.2, 1170.2, others), np.linspace(2900.2, 3020.2, 20))
    mz, height = np.array(sorted([*peaks, *((mz, 10) for mz in background)])).T
    return MATCHER.evidence([MATCHER.match(Peaks(mz, height))] * replicates).likelihood[1, :2]


def test_a_match_is_worth_less_if_it_is_weak_crowded_or_far_off():
    tall = likelihoods([(1180.64, 100)])[0]
    weak = likelihoods([(1180.64, 1)])[0]
    crowded = likelihoods([(1180.64, 1)], others=120)[0]
    assert tall > 5 * weak > 25 * crowded
    assert tall > 3 * likelihoods([(1180.76, 100)])[0]


def test_a_missing_marker_counts_less_if_it_is_heavy_or_under_an_isotope():
    light, heavy = likelihoods([])
    assert light < 0.15 and 0.4 < heavy < 0.6
    assert likelihoods([(1179.6, 100)])[0] > 3 * light


def test_replicates_do_not_multiply_their_evidence():
    assert likelihoods([(1180.64, 100)], replicates=3)[0] == likelihoods([(1180.64, 100)])[0]


def test_a_deamidated_form_alone_must_be_close_in_mass():
    off = 1180.64 * 55e-6
    intact = likelihoods([(1180.64 - off, 100)])[0] / likelihoods([(1180.64, 100)])[0]
    deamidated = likelihoods([(1181.624 - off, 100)])[0] / likelihoods([(1181.624, 100)])[0]
    assert deamidated < intact / 3


def test_the_shared_peptides_show_whether_heavy_markers_should_be_seen():
    def likelihood_of_missing_g(shared):
        mz = np.sort([*shared, *np.linspace(2900.2, 3120.2, 10)])
        evidence = MATCHER.evidence([MATCHER.match(Peaks(mz, np.ones(len(mz))))])
        return evidence.states @ evidence.likelihood[:, 1]

    assert likelihood_of_missing_g(SHARED_MZ) < 0.4
    assert likelihood_of_missing_g(SHARED_MZ[SHARED_MZ < 1600]) > 0.5
