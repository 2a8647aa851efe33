"""The index against brute force, with each measure written out again from its definition."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from speclib.settings import MEASURES, Settings
from speclib.similarity.drift import search_with_drift
from speclib.similarity.entries import Entries
from speclib.similarity.index import Index
from speclib.similarity.measures import measure_named
from speclib.similarity.ties import height_levels
from speclib.spectra.peaklists import PeakLists
from tests.builders import fingerprint, lists, replicate

# Masses on a grid of quarter tolerances, so that ties and edges are common.
MASS = st.integers(0, 60).map(lambda step: 1000 + step / 8)
SPECTRA = st.lists(st.dictionaries(MASS, st.integers(1, 30), max_size=14), min_size=1, max_size=9)


def index_of(peaks, measure, block_size=1000, **settings):
    return Index(Entries.single(peaks), measure_named(measure, Settings.of(settings)), block_size)


def levels(heights):
    tops = []
    for height in sorted(heights, reverse=True):
        if not tops or height < 0.9 * tops[-1]:
            tops.append(height)
    return np.array([max(i for i, top in enumerate(tops) if top >= height) for height in heights])


def entropy_weights(heights):
    entropy = stats.entropy(heights)
    weighted = heights ** (0.25 + 0.25 * entropy) if entropy < 3 else heights
    return weighted / weighted.sum()


def brute_force(measure, a, b, k):
    """The score and the matches at 0.5 Da."""
    if not a or not b:
        return 0, 0
    (x, u), (y, v) = (np.array(sorted(s.items()), dtype=float).T for s in (a, b))
    gap = np.abs(x[:, None] - y)
    i = np.flatnonzero((gap.argmin(0)[gap.argmin(1)] == np.arange(len(x))) & (gap.min(1) <= 0.5))
    j = gap.argmin(1)[i]
    if measure == "cosine":
        return np.sqrt(u[i] * v[j]).sum() / math.sqrt(u.sum() * v.sum()), len(i)
    if measure == "entropy":
        p, q = entropy_weights(u), entropy_weights(v)
        merged = np.concatenate([p[i] + q[j], np.delete(p, i), np.delete(q, j)])
        return 1 - (2 * stats.entropy(merged) - stats.entropy(p) - stats.entropy(q)) / math.log(
            4
        ), len(i)
    sd = 0.5 / 2.576 / math.sqrt(2)
    mc = np.exp(-(gap[i, j] ** 2) / (4 * sd**2)).sum() / math.sqrt(len(x) * len(y))
    r, s = levels(u)[i], levels(v)[j]
    if measure == "mass-correlation" or len(set(r)) < 2 or len(set(s)) < 2:
        return mc, len(i)
    return (mc * max(round(stats.spearmanr(r, s).statistic, 12), 0) ** k) ** (1 / (1 + k)), len(i)


@pytest.mark.parametrize("measure", MEASURES[1:])
@given(SPECTRA, SPECTRA, st.integers(1, 4), st.integers(1, 5), st.sampled_from([0, 1, 2.5]))
def test_search_returns_what_brute_force_does(measure, queries, entries, needed, block, k):
    index = index_of(
        lists(*entries), measure, block, tolerance="0.5Da", min_matches=needed, rank_weight=k
    )
    hits = index.search(lists(*queries), top=None)
    found = {(q, e): (score, n) for q, e, score, n in zip(*hits, strict=True)}
    every = {
        (q, e): brute_force(measure, a, b, k)
        for q, a in enumerate(queries)
        for e, b in enumerate(entries)
    }
    expected = {pair: pytest.approx(x, abs=1e-5) for pair, x in every.items() if x[1] >= needed}
    assert found == expected


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("tolerance", ["500ppm", "0.5Da", "0.0001Da"])
@given(SPECTRA, st.integers(1, 4), st.integers(1, 5))
def test_top_hits_and_pairs_are_those_of_scoring_every_pair(
    measure, tolerance, spectra, top, block
):
    peaks = lists(*spectra)
    index = index_of(peaks, measure, block, tolerance=tolerance, min_matches=2)
    every = index.score(peaks, *np.divmod(np.arange(len(spectra) ** 2), len(spectra)))
    rows = sorted((q, -score, e) for q, e, score, n in zip(*every, strict=True) if n >= 2)
    best = [row for q in range(len(spectra)) for row in [r for r in rows if r[0] == q][:top]]
    assert [(q, -s, e) for q, e, s, _ in zip(*index.search(peaks, top), strict=True)] == best
    if measure != "likelihood":
        pairs = [(q, -s, e) for q, e, s, _ in zip(*index.pairs(0.2), strict=True)]
        assert pairs == [(q, s, e) for q, s, e in rows if e > q and -s >= 0.2]


@pytest.mark.parametrize("measure", MEASURES[1:])
def test_a_long_list_matches_itself_in_full(measure):
    peaks = lists({800.0 + n: n % 37 + 1 for n in range(600)})  # more than a byte can count
    hits = index_of(peaks, measure).search(peaks, 1)
    assert (hits.score[0], hits.matches[0]) == (pytest.approx(1), 600)


def test_ties_are_measured_from_the_top_of_each_level():
    assert height_levels(lists({1: 100, 2: 91, 3: 85, 4: 80, 5: 10})).tolist() == [0, 0, 1, 1, 2]


def test_chance_reaches_a_likelihood_ratio_of_x_at_most_once_in_x():
    entries, queries = (
        PeakLists.of([fingerprint(s + n, 50) for n in range(400)]) for s in (0, 999)
    )
    scores = index_of(entries, "likelihood").search(queries, None).score
    for ratio in (10, 100, 1000, 10_000):
        assert (scores >= math.log(ratio)).sum() <= 400 * 400 / ratio


def test_an_uncalibrated_query_is_found_at_its_drift():
    entries = [fingerprint(seed) for seed in range(20)]
    index = index_of(PeakLists.of(entries), "likelihood")
    query = PeakLists.of([replicate(entries[7], 0, ppm=-200)])
    hits, ppm = search_with_drift(index, query, np.array([False]), 400, 1, floor=10)
    assert (hits.entry.tolist(), ppm.tolist()) == ([7], [pytest.approx(200)])
    assert not len(search_with_drift(index, query, np.array([True]), 400, 1, floor=10)[1])
