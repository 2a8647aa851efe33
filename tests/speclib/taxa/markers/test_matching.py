import numpy as np

from speclib.taxa.markers.matching import Matcher, Peaks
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
