import numpy as np
import pytest

from speclib.clustering.consensus import consensus
from speclib.spectra.tolerance import Tolerance
from tests.builders import lists

TOLERANCE = Tolerance.parse("0.2Da")


def test_a_consensus_worked_on_paper():
    peaks = lists(
        {900.0: 10, 1000.0: 100, 1100.0: 50},
        {5000.0: 1},
        {900.1: 20, 1000.0: 40, 1100.0: 80},
        {900.05: 30, 1000.0: 100, 1200.0: 95},
    )
    entries, rank = consensus(peaks, np.array([0, -1, 0, 0]), TOLERANCE, 50)
    assert entries.peaks.mz == pytest.approx([900.05, 1000, 1100, 1200])
    assert entries.mz_sd == pytest.approx([0.05, 0, 0, 0])
    assert entries.occurrence == pytest.approx([1, 1, 2 / 3, 1 / 3])
    assert entries.peaks.intensity == pytest.approx([65 / 3, 250 / 3, 75, 95])
    assert rank.tolist() == [4, 1, 2, 3]  # votes: -6, 3, 2, 1


def test_a_spectrum_counts_once_for_a_peak_and_the_most_frequent_are_kept():
    peaks = lists({900.0: 1, 900.1: 1, 950.0: 99}, {900.0: 1, 1000.0: 1}, {900.0: 1, 1000.0: 1})
    entries, _ = consensus(peaks, np.zeros(3, dtype=int), TOLERANCE, 2)
    assert (entries.peaks.mz.tolist(), entries.count.tolist()) == ([900, 1000], [3, 2])


def test_clusters_do_not_share_peaks():
    entries, _ = consensus(lists([900], [], [900]), np.array([0, 1, 2]), TOLERANCE, 50)
    assert (entries.peaks.sizes.tolist(), entries.count.tolist()) == ([1, 0, 1], [1, 1])
