import csv
from collections import Counter

import pytest

import speclib
from speclib import Library, Spectrum
from speclib.errors import LibraryError
from speclib.settings import MEASURES
from tests.builders import fingerprint, replicate, write_mgf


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


@pytest.mark.parametrize("whole_plate", [True, False])
def test_pirellula_wells_find_their_partners(data, tmp_path, whole_plate):
    with (data / "pmf-pirellula-plate/derived_identities.csv").open() as file:
        protein = {row["spectrum"]: row["accession"] for row in csv.DictReader(file)}
    plate = speclib.read(data / "pmf-pirellula-plate/peaks.csv")
    library = Library(tmp_path / "plate.duckdb")
    library.build(
        write_mgf(tmp_path / "a.mgf", [s for s in plate if whole_plate or s.name in protein])
    )
    wells = Counter(protein.values())
    queries = [s for s in plate if wells[protein.get(s.name)] > 1]
    rows = library.search(queries, top=400, against="spectra")
    first = {
        r["query"]: r["name"] for r in rows[::-1] if r["name"] in protein.keys() - {r["query"]}
    }
    assert len(queries) == 29
    assert sum(protein[query] == protein[name] for query, name in first.items()) >= 26
