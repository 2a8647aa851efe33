import numpy as np
import pytest

from speclib.cleaning.clean import clean
from speclib.clustering.cluster import cluster_by_label, cluster_spectra
from speclib.settings import Settings
from speclib.simulation.archive import Lab
from speclib.simulation.scoring import cluster_quality
from speclib.spectra.peaklists import PeakLists
from tests.builders import fingerprint, replicate


@pytest.mark.parametrize("all_pairs", [10_000, 5_000], ids=["all pairs", "a sample first"])
def test_ten_thousand_spectra_of_500_proteins(monkeypatch, all_pairs):
    monkeypatch.setattr("speclib.clustering.refine._ALL_PAIRS", all_pairs)
    batch = Lab(500, 500, seed=11).run(10_000)
    cleaned = clean(batch.peaks, Settings())
    found = cluster_spectra(cleaned.signal(100), cleaned.calibrated, Settings())
    quality = cluster_quality(found.cluster, batch.truth)
    assert quality.clustered >= 0.8 and quality.wrong <= 0.02 and quality.in_main >= 0.95
    assert 1 <= found.is_noise.sum() <= 6  # three families of contaminants were put in
    in_noise = (found.cluster >= 0) & found.is_noise[found.cluster]
    assert np.mean(batch.truth[in_noise, 0] < 0) > 0.3  # against a tenth of all spectra


def test_uncalibrated_replicates_come_together_across_their_drifts():
    drifts = [0, 0, 0, 150, 150, -250]
    spectra = [replicate(fingerprint(1), seed, ppm=ppm) for seed, ppm in enumerate(drifts)]
    found = cluster_spectra(PeakLists.of(spectra), np.zeros(6, dtype=bool), Settings())
    assert found.cluster.tolist() == [0] * 6
    assert np.ptp(found.drift + drifts) < 26


def test_labels_make_clusters_and_the_rest_find_their_own():
    spectra = [replicate(fingerprint(kind), seed) for seed, kind in enumerate([1, 1, 2, 2, 3, 4])]
    labels = ["b", "a", None, None, None, "b"]
    found = cluster_by_label(PeakLists.of(spectra), np.ones(6, dtype=bool), labels, Settings())
    assert found.cluster.tolist() == [1, 0, 2, 2, -1, 1]
