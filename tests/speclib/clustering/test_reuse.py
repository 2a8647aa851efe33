import numpy as np
import pytest

from speclib.cleaning.clean import clean
from speclib.clustering.cluster import cluster_spectra
from speclib.clustering.consensus import consensus
from speclib.clustering.graph import numbered
from speclib.clustering.reuse import Consensuses, Membership, steady_clusters
from speclib.settings import Settings
from speclib.simulation.archive import Lab


def test_remembered_consensus_spectra_are_those_made_afresh():
    settings = Settings(consensus_peaks=100)
    batch = Lab(20, 20, seed=1).run(150)
    rng = np.random.default_rng(0)
    labels, drift = batch.truth[:, 0].copy(), np.zeros(150)
    made = Consensuses(batch.peaks, settings)
    for _ in range(8):
        cluster = numbered(labels)
        found = made.of(Membership(cluster, drift.copy()))
        whole, _ = consensus(batch.peaks.shifted(drift), cluster, settings.tolerance, 100)
        expected = whole.keep(whole.count > 1)
        assert found.size.tolist() == expected.size.tolist()
        assert found.peaks.offsets.tolist() == expected.peaks.offsets.tolist()
        assert found.count.tolist() == expected.count.tolist()
        assert found.peaks.mz == pytest.approx(expected.peaks.mz, abs=1e-9)
        labels[rng.integers(150, size=3)] = rng.integers(-1, 20, size=3)
        drift[rng.integers(150)] += 20


def test_a_cluster_is_steady_unless_small_or_grown_or_merged_or_shifted():
    size = np.array([10, 4, 10, 10, 10, 10, 10])
    chosen = np.repeat(np.arange(7), [11, 4, 15, 10, 10, 10, 1])
    now = np.array([2, 4, 1, 0, 0, 3, -1])[chosen]
    before = Membership(chosen, np.zeros(len(chosen)))
    steady = steady_clusters(size, before, Membership(now, 25.0 * (chosen == 5)))
    assert steady.tolist() == [2, -1, -1, -1, -1, -1, -1]


def test_searching_only_with_spectra_that_may_move_gives_nearly_the_same_clusters(monkeypatch):
    cleaned = clean(Lab(100, 100, seed=2).run(2000).peaks, Settings())
    arguments = (cleaned.signal(100), cleaned.calibrated, Settings())
    thorough = cluster_spectra(*arguments).cluster
    monkeypatch.setattr("speclib.clustering.refine._ALL_AGAIN", 0)
    monkeypatch.setattr("speclib.clustering.matching._RUN", 700)
    monkeypatch.setattr("speclib.spectra.peaklists._PART", 700)
    quick = cluster_spectra(*arguments).cluster
    together, also = (c[:, None] == np.where(c < 0, -2, c) for c in (thorough, quick))
    assert (together & also).sum() >= 0.97 * (together | also).sum()
