"""Pruning by bounds against scoring every pair, on libraries large enough for it to matter."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from speclib.settings import MEASURES, Settings
from speclib.similarity import kernel
from speclib.similarity.bounds import block_of, find_candidates, reach_of, room_for_candidates
from speclib.similarity.entries import Entries
from speclib.similarity.index import Index
from speclib.similarity.measures import measure_named
from speclib.spectra.peaklists import PeakLists, offsets_of

QUERIES = 6


def relatives(rng, count, masses, noise_ppm):
    """Noisy copies of 40 lists, which draw their peaks from a pool of so many masses."""
    pool = rng.uniform(2000, 12_000, masses)
    kinds = [(rng.choice(pool, 30, replace=False), rng.lognormal(0, 1, 30)) for _ in range(40)]
    copies = [kinds[kind] for kind in rng.integers(40, size=count)]
    mz, height = (np.concatenate(column) for column in zip(*copies, strict=True))
    mz *= 1 + rng.normal(0, 1e-6 * noise_ppm, len(mz))
    height *= rng.lognormal(0, 0.3, len(mz))
    peaks = PeakLists(offsets_of(np.full(count, 30)), mz, height)
    return peaks.keep(rng.random(len(mz)) > 0.2).sorted()


def as_consensus(peaks, rng):
    """Entries whose peaks differ in how often they show, and in their spread."""
    size = rng.integers(1, 40, len(peaks))
    count = rng.integers(1, peaks.spread(size) + 1)
    mz_sd = peaks.mz * rng.uniform(0, 1e-3, len(peaks.mz)) * (count > 1)
    return Entries(peaks, size, count, mz_sd, np.ones(len(peaks)))


def every_pair(index, queries):
    return index.score(queries, *np.divmod(np.arange(len(queries) * len(index)), len(index)))


@pytest.mark.parametrize("measure", MEASURES)
@settings(max_examples=25)
@given(
    seed=st.integers(0, 10**6),
    masses=st.sampled_from([40, 150, 3000]),
    noise_ppm=st.sampled_from([0, 200, 900]),
    consensus=st.booleans(),
    block=st.sampled_from([None, 100, 700]),
    top=st.sampled_from([1, 10, 300, None]),
    floor_quantile=st.sampled_from([None, 0.5, 0.99]),
)
def test_pruning_loses_no_hit(
    measure, seed, masses, noise_ppm, consensus, block, top, floor_quantile
):
    rng = np.random.default_rng(seed)
    peaks = relatives(rng, 1500, masses, noise_ppm)
    queries, stored = peaks.part(0, QUERIES), peaks.part(QUERIES, len(peaks))
    entries = as_consensus(stored, rng) if consensus else Entries.single(stored)
    index = Index(entries, measure_named(measure, Settings.of(tolerance="2000ppm")), block)
    every = every_pair(index, queries)
    every = every.take(np.flatnonzero(every.matches >= 4))
    # A floor that is some pair's very score shows a bound that rounding has made too low.
    floor = np.quantile(every.score, floor_quantile, method="lower") if floor_quantile else -np.inf
    every = every.take(np.flatnonzero(every.score >= floor))
    expected = every.take(every.best_rows(top))
    for found, wanted in zip(index.search(queries, top, floor), expected, strict=True):
        np.testing.assert_array_equal(found, wanted)


def test_the_bound_rules_out_most_relatives():
    peaks = relatives(np.random.default_rng(0), 2000, masses=100, noise_ppm=200)
    measure = measure_named("entropy", Settings.of(tolerance="2000ppm"))
    index = Index(Entries.single(peaks), measure)
    query = peaks.part(0, 1)
    every = every_pair(index, query)
    assert (every.matches >= 4).mean() > 0.9

    library, postings = index._library, index._postings
    reach = reach_of(measure, measure.weigh(query), postings)
    needed = np.sort(every.score)[-10] * (1 - kernel._ROUNDING)
    block = block_of.py_func(postings, library, 0)
    found = room_for_candidates(len(peaks))
    listed = find_candidates(measure, reach, (0, len(query.mz)), library, block, needed, found)
    assert 10 <= listed < 100
