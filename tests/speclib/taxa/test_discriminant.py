import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speclib.simulation.organisms import simulate_collection, simulate_species
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance
from speclib.taxa import discriminant, limits, trials, vectors
from tests.builders import lists

TOLERANCE = Tolerance.parse("2000ppm")


@pytest.fixture(scope="module")
def members():
    collection = simulate_collection(simulate_species(2, 2), strains=4, replicates=2)
    peaks = PeakLists.of([spectrum for _, spectrum in collection])
    return discriminant.Members(peaks, np.arange(32) // 8, np.arange(32) // 2)


@given(st.dictionaries(st.floats(3000, 3100), st.floats(0.1, 1e6), min_size=1, max_size=20))
def test_a_vector_is_the_sum_of_its_peaks_gaussians(peaks):
    one = lists(peaks)
    bins = vectors.occupied_bins(one, TOLERANCE)
    gap = bins[:, None] - 2 * TOLERANCE.scale(one.mz)
    expected = (np.exp(-0.5 * (gap / 0.7) ** 2) * (gap > -2) * (gap <= 2)) @ one.intensity**0.25
    found = vectors.as_vectors(one, TOLERANCE, bins).toarray()[0]
    assert found == pytest.approx(expected / np.linalg.norm(expected), abs=1e-6)


def test_peaks_outside_the_bins_lower_a_vectors_length():
    bins = vectors.occupied_bins(lists([4000]), TOLERANCE)
    vector = vectors.as_vectors(lists([4000, 9000]), TOLERANCE, bins).toarray()
    assert np.linalg.norm(vector) == pytest.approx(0.5**0.5, abs=0.01)


def test_scores_are_cosines_under_the_inverse_of_the_shrunken_covariance(members):
    aligned = discriminant.align(members, TOLERANCE, max_drift=0)
    rows = aligned.vectors.toarray().astype(float)
    used = np.arange(32) % 8 > 1
    means = np.array([rows[used & (members.label == k)].mean(axis=0) for k in range(4)])
    residuals = (rows - means[members.label])[used]
    covariance = residuals.T @ residuals
    metric = np.linalg.inv(covariance + 0.001 * np.trace(covariance) * np.eye(len(covariance)))

    def lengths(x):
        return np.sqrt(((x @ metric) * x).sum(axis=1))

    expected = rows @ metric @ means.T / np.outer(lengths(rows), lengths(means))
    found = discriminant.fit(aligned, used).score(members.peaks).cosine
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("ppm", [-900, -333, 125, 800])
def test_drift_is_found_and_leaves_the_score_alone(members, ppm):
    fitted = discriminant.fit(discriminant.align(members, TOLERANCE, 1000), np.arange(32) > 1)
    query = members.peaks.part(0, 1)
    plain, drifted = fitted.score(query), fitted.score(query.shifted(np.array([ppm])))
    assert drifted.cosine[0, 0] == pytest.approx(plain.cosine[0, 0], abs=0.003)
    assert drifted.ppm[0, 0] - plain.ppm[0, 0] == pytest.approx(-ppm, abs=25)


def test_a_trial_never_shows_a_sample_its_own_replicates(members):
    aligned, everything = discriminant.align(members, TOLERANCE, 1000), np.ones(32, dtype=bool)
    trial = trials.leave_out_samples(aligned, everything, everything)
    for sample in (0, 9):
        own = members.sample == sample
        expected = discriminant.fit(aligned, ~own).score(members.peaks.take(np.flatnonzero(own)))
        found = trial.of_label(members.label)[own]
        assert found == pytest.approx(expected.cosine[:, sample // 4], abs=1e-5)
    absent = trials.leave_out_labels(aligned, everything, everything, list("abcd"))
    assert np.isneginf(absent.of_label(members.label)).all()


def test_the_correction_gives_small_and_large_labels_the_same_score():
    rng = np.random.default_rng(0)
    samples = rng.normal(size=50_000) + rng.normal(size=(21, 50_000))  # two have a cosine of 0.5
    for count in (1, 3, 20):
        mean = samples[1 : count + 1].mean(axis=0)
        cosine = samples[0] @ mean / np.linalg.norm(samples[0]) / np.linalg.norm(mean)
        assert limits.likeness_of(cosine, count) == pytest.approx(0.5, abs=0.015)
        assert limits.corrected(cosine, count, 0.5) == pytest.approx(0.5**0.5, abs=0.015)


def test_a_sample_counts_once_in_a_quantile():
    found = limits.quantiles(np.array([0.0] * 9 + [1, 2]), np.array([0] * 9 + [1, 2]))
    assert found[50] == pytest.approx(1)


def test_a_limit_on_the_tested_spectra_spares_no_label_or_sample(members):
    assert set(members.sample[trials.spread_over_samples(members, 16)]) == set(range(16))
    assert set(members.label[trials.spread_over_samples(members, 4)]) == set(range(4))
