import numpy as np
import pytest

from benchmarks.dereplication import simulated
from speclib.taxa import bundles
from speclib.taxa.bundles import Bundles, Space, compare
from speclib.taxa.pairs import paired_products
from speclib.taxa.vectors import as_vectors, best_drift, occupied_bins

KNOWN = simulated(5, 3, 2)
SPACE = Space.of(KNOWN.peaks, KNOWN.settings.tolerance, KNOWN.settings.max_drift)
BINS = occupied_bins(KNOWN.peaks, SPACE.tolerance)


def plain_vectors(ppm):
    shifted = KNOWN.peaks.shifted(np.full(len(KNOWN.peaks), ppm))
    return as_vectors(shifted, SPACE.tolerance, BINS).toarray()


@pytest.mark.parametrize("most_cells", [0, 10**9])
@pytest.mark.parametrize("group", [KNOWN.sample, np.arange(len(KNOWN.peaks))])
def test_bundles_compare_as_the_mean_cosine_of_their_lists(monkeypatch, most_cells, group):
    small = {"_MOST_CELLS": most_cells, "_TARGETS": 4, "_BUNDLES": 3, "_SPECTRA": 5}
    for name, value in small.items():
        monkeypatch.setattr(bundles, name, value)
    mean = np.eye(group.max() + 1)[group].T / np.bincount(group)[:, None]
    trials = [mean @ plain_vectors(ppm) @ (mean @ plain_vectors(0)).T for ppm in SPACE.drifts]
    expected = best_drift(np.array(trials), SPACE.drifts)[0].clip(0, 1)
    left, right = (Bundles.single(KNOWN.peaks).averaged(group) for _ in range(2))
    assert compare(left, right, SPACE)[0] == pytest.approx(expected, abs=1e-4)
    assert np.triu(compare(left, left, SPACE)[0]) == pytest.approx(np.triu(expected), abs=1e-4)


def test_each_list_meets_its_own_target_at_each_drift():
    targets = plain_vectors(0)
    vectors = Bundles.single(KNOWN.peaks).vectors(SPACE.tolerance, BINS, SPACE.drifts)
    expected = [(plain_vectors(ppm) * targets[KNOWN.sample]).sum(axis=1) for ppm in SPACE.drifts]
    found = paired_products(vectors, targets, KNOWN.sample, len(SPACE.drifts))
    assert found == pytest.approx(np.array(expected), abs=1e-5)
