import itertools

import numpy as np
import pytest

from benchmarks.dereplication import four_species, purity, simulated
from speclib.spectra.peaklists import PeakLists
from speclib.taxa import dereplication


@pytest.fixture(scope="module")
def four(data):
    return four_species(data)


def same_partition(one, other):
    return len(set(zip(one, other, strict=True))) == len(set(one)) == len(set(other))


@pytest.mark.parametrize("samples", [True, False])
def test_real_species_part_whichever_of_them_are_there(four, samples):
    for count in (1, 2, 3, 4):
        for chosen in itertools.combinations(range(4), count):
            known = four.only(np.isin(four.organism, chosen))
            cluster = (known if samples else known.without_samples()).clusters()
            assert purity(cluster, known.organism) >= 0.95
            assert len(set(cluster)) <= 3 * count


def test_drift_changes_no_cluster(four):
    assert same_partition(four.clusters(), four.drifted().clusters())


def test_organisms_that_are_all_different_stay_apart():
    assert len(set(simulated(10, 1, 1).clusters())) >= 9


def test_copies_do_not_pass_for_replicates():
    known = simulated(4, 5, 1)
    twice = known._replace(peaks=PeakLists.joined([known.peaks] * 2)).without_samples()
    assert same_partition(twice.clusters(), np.tile(known.organism, 2))


def test_a_replicate_of_something_else_leaves_its_sample():
    known = simulated(3, 4, 3)
    sample = known.sample.copy()
    sample[np.flatnonzero(known.organism == 0)[0]] = sample[known.organism == 1][0]
    assert same_partition(known._replace(sample=sample).clusters(), known.organism)


def test_a_weak_replicate_stays_with_its_sample():
    known = simulated(3, 4, 3)
    weak = known.peaks.keep((known.peaks.owner > 0) | (known.peaks.ranks() < 50))
    assert same_partition(known._replace(peaks=weak).clusters(), known.organism)
    alone = known._replace(peaks=weak).without_samples().clusters()
    assert (alone == alone[0]).sum() == 1


@pytest.mark.parametrize("replicates", [1, 2])
def test_rounds_find_what_one_linkage_finds(monkeypatch, replicates):
    known = simulated(40, 5, replicates)
    monkeypatch.setattr(dereplication, "MOST_LINKED", 25)
    assert same_partition(known.clusters(), known.organism)


@pytest.mark.parametrize("replicates", [1, 3])
def test_a_lone_sample_is_a_cluster(replicates):
    assert simulated(1, 1, replicates).clusters().tolist() == [0] * replicates
