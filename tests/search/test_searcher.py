from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import false_discovery_control

from benchmarks.identification import Trial, mixtures
from speclib import Library, Spectrum
from speclib.errors import LibraryError
from speclib.settings import MEASURES
from speclib.spectra.spectrum import Consensus
from tests.builders import fingerprint, mixed, replicate, write_mgf


@pytest.mark.parametrize("against", ["consensus", "spectra"])
@pytest.mark.parametrize("measure", MEASURES)
def test_a_labels_only_spectrum_is_searchable(tmp_path, measure, against):
    library = Library(tmp_path / "new.duckdb")
    for seed, label in enumerate(["cow", "pig"]):
        library.build(write_mgf(tmp_path / f"{label}.mgf", [fingerprint(seed)]), label=label)
    best = library.search(replicate(fingerprint(1), 5), measure=measure, against=against)[0]
    assert (best["label"], best["identified"]) == ("pig", True)


def test_a_query_is_cleaned_as_the_library_was(built, archive):
    stored = archive.batch.spectra()[:50]
    for row in built.search(stored, top=1, against="spectra", measure="cosine"):
        assert row["name"] == row["query"]
    first = built.search(stored[0], top=1, against="spectra", measure="cosine")[0]
    kept = built.sql("FROM peaks WHERE spectrum_id = 1 AND noise IS NULL")
    assert (first["score"], first["matched_peaks"]) == (pytest.approx(1), len(kept))


def test_a_query_without_hits_has_one_row(built):
    rows = built.search([Spectrum([], name="empty"), Spectrum([500.1], name="lonely")])
    assert [(r["query"], r["entry"], r["identified"]) for r in rows] == [
        ("empty", None, False),
        ("lonely", None, False),
    ]


def test_a_library_must_be_built_and_a_search_sees_each_build(tmp_path, caplog):
    library = Library(tmp_path / "new.duckdb")
    library.ingest(write_mgf(tmp_path / "a.mgf", [fingerprint(1)]), label="a")
    with pytest.raises(LibraryError, match="has not been built"):
        library.search(fingerprint(2))
    library.build()
    library.ingest(write_mgf(tmp_path / "b.mgf", [fingerprint(2)]), label="b")
    assert not library.search(fingerprint(2), against="spectra")[0]["identified"]
    assert "has changed since it was built" in caplog.text
    library.build()
    assert library.search(fingerprint(2), against="spectra")[0]["label"] == "b"


def test_identified_means_something(tmp_path):
    trial = Trial(tmp_path, proteins=150, spectra=3000, seed=5)
    present, found, identifications, wrong = trial.verdicts()
    assert found >= 0.7 * present and wrong <= 0.01 * identifications


def test_a_query_gets_the_same_alone_as_in_a_batch(built, archive):
    queries = archive.batch.spectra()[:40]
    alone = [row for query in queries for row in built.search(query)]
    batch = built.search(queries)
    assert [r | {"q_value": 0} for r in alone] == [r | {"q_value": 0} for r in batch]
    best = [row for row in batch if row["rank"] == 1]
    p = [min(row["expect"] or 1, 1) for row in best]
    assert [row["q_value"] or 1 for row in best] == pytest.approx(false_discovery_control(p))


@pytest.fixture(scope="module")
def ten(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ten")
    spectra = [replace(fingerprint(seed), label=f"P{seed}") for seed in range(10)]
    Library(folder / "ten.duckdb").build(write_mgf(folder / "a.mgf", spectra))
    return Library(folder / "ten.duckdb")


@pytest.mark.parametrize("measure", ["likelihood", "cosine"])
def test_both_parts_of_a_miscalibrated_mixture_are_identified(ten, measure):
    query = replicate(mixed(fingerprint(2), fingerprint(7), fingerprint(99)), 1, ppm=-200)
    rows = [row for row in ten.search(query, measure=measure) if row["identified"]]
    assert sorted((row["label"], row["drift_ppm"]) for row in rows) == [("P2", 200), ("P7", 200)]
    assert sum(row["identified"] for row in ten.search(query, mixtures="never")) == 1


def test_a_relative_is_told_from_the_entry_itself(ten):
    entry = fingerprint(3)
    relative = mixed(Spectrum(entry.mz[::4], entry.intensity[::4]), fingerprint(50, 18))
    best = ten.search(relative)[0]
    assert (best["label"], best["verdict"], best["identified"]) == ("P3", "related", False)


def test_expect_is_no_lower_than_chance_makes_it(ten):
    rows = ten.search([fingerprint(seed, 60) for seed in range(100, 2100)], top=1)
    assert sum(row["expect"] is not None and row["expect"] <= 0.1 for row in rows) <= 200
    assert not any(row["identified"] for row in rows)


def test_a_noise_cluster_identifies_nothing_and_hides_nothing(tmp_path):
    def entry(seed, is_noise):
        known = Consensus(9, np.full(25, 9), np.zeros(25), np.arange(25), is_noise)
        return replace(fingerprint(seed), name=f"entry {seed}", consensus=known)

    library = Library(tmp_path / "new.duckdb")
    library.build(write_mgf(tmp_path / "a.mgf", [entry(1, True), entry(2, False)]))
    faint = Spectrum(fingerprint(2).mz[3:], fingerprint(2).intensity[3:])
    assert library.search(fingerprint(1))[0]["verdict"] == "noise"
    rows = library.search(mixed(fingerprint(1), faint))
    assert [(row["entry"], row["verdict"]) for row in rows] == [(2, "identified"), (1, "noise")]


def test_both_species_of_real_mixtures_come_first(data, tmp_path):
    _, both_first, _, false = mixtures(tmp_path, data)
    assert both_first >= 105 and false <= 1
