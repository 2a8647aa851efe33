import numpy as np
import pytest

from speclib.cleaning.clean import clean
from speclib.proteins.pmf import PLAIN, ProteinSearch
from speclib.settings import Settings
from speclib.simulation.archive import Lab
from speclib.simulation.scoring import cluster_quality


def test_a_seed_gives_one_archive():
    first, again, other = (Lab(5, 5, seed).run(20).peaks.mz.tolist() for seed in (1, 1, 2))
    assert first == again != other


def test_it_is_as_hard_as_the_papers_archive():
    lab = Lab(500, 20_000)
    batch = lab.run(2000)
    first, second = batch.truth.T
    assert (np.mean(first < 0), np.mean(second >= 0)) == pytest.approx((0.1, 0.1), abs=0.02)
    cleaned = clean(batch.peaks, Settings())
    search = ProteinSearch(lab.proteins, Settings.of(max_expect=0.05), PLAIN)
    results = search.search(cleaned.signal(100), cleaned.calibrated, 1)
    identified = np.array([any(hit.identified for hit in hits) for hits in results])
    assert 0.4 < identified[(first >= 0) & (second < 0)].mean() <= 0.6


def test_cluster_quality_worked_on_paper():
    truth = np.array([[7, -1], [7, -1], [8, -1], [7, -1], [7, 8], [8, -1], [-1, -1]])
    assert cluster_quality(np.array([0, 0, 0, 1, 1, -1, -1]), truth) == (4 / 5, 1 / 4, 3 / 4)
