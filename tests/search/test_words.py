import pytest

from speclib.search.headings import cell, heading
from speclib.search.sentences import pmf_sentence, search_sentence

HIT = {
    "entry": 7,
    "label": "Ovis aries",
    "verdict": "identified",
    "identified": True,
    "taxon": None,
    "confidence": None,
    "candidates": None,
    "expect": 2.62e-120,
    "matched_peaks": 31,
}
UNNAMED = HIT | {"identified": False}


@pytest.mark.parametrize(
    ("value", "column", "words"),
    [
        (0.354, "coverage", "35%"),
        (1.0, "coverage", "100%"),
        (0.996, "coverage", ">99%"),
        (1.0, "confidence", ">99%"),
        (0.004, "share", "0.4%"),
        (0.0, "share", "0%"),
        (True, "calibrated", "yes"),
        ('{"noise_peaks": 3, "poor": 0}', "counts", "noise peaks 3"),
    ],
)
def test_a_cell_is_written_for_people(value, column, words):
    assert cell(value, column) == words


def test_a_heading_that_is_not_listed_takes_its_meaning_from_the_views():
    assert heading("matched_peaks").words == "Matched peaks"
    assert heading("mz_as_read") == ("m/z as read", "m/z before calibration.")


@pytest.mark.parametrize(
    ("rows", "sentence"),
    [
        ([HIT], "Identified as Ovis aries: 31 peaks match, far more than by chance."),
        ([HIT, HIT | {"label": None}], "Identified as Ovis aries and unnamed cluster 7: 31 peaks"),
        ([HIT | {"confidence": 0.931}], "Identified as Ovis aries, with a confidence of 93% if"),
        ([UNNAMED | {"verdict": "related", "taxon": "Ovis"}], "Only Ovis is supported: it"),
        ([UNNAMED | {"verdict": "related"}], "Not identified: it resembles Ovis aries"),
        ([UNNAMED | {"verdict": "ambiguous", "candidates": "a; b"}], "Not identified: several"),
        ([UNNAMED | {"verdict": "chance"}], "Not identified: the best match is no better"),
    ],
)
def test_a_verdict_is_one_sentence(rows, sentence):
    assert search_sentence(rows, "consensus").startswith(sentence)


def test_a_protein_below_the_threshold_is_not_named():
    row = {"accession": "P1", "identified": False, "group": None, "score": 41.2}
    expected = "Not identified: the best protein has a score of 41, where 56 is needed."
    assert pmf_sentence([row], 55.7) == expected
