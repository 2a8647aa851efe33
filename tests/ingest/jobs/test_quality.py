import json

import duckdb
import numpy as np
import pytest

from speclib import Library, Spectrum
from speclib.ingest.jobs import growth
from tests.builders import LINEAR_MZ, cell_profile, fingerprint, replicate, write_mgf


def save(path, spectrum):
    path.parent.mkdir(exist_ok=True)
    np.savetxt(path, np.column_stack([spectrum.mz, spectrum.intensity]), fmt="%.3f")
    return path


def poor(library):
    rows = library.sql("SELECT name, poor FROM stored_spectra WHERE poor IS NOT NULL")
    return {row["name"]: row["poor"] for row in rows}


def sizes(library):
    return {row["label"]: row["size"] for row in library.sql("FROM clusters")}


@pytest.fixture
def plate(tmp_path):
    noise = np.convolve(np.random.default_rng(1).poisson(50, len(LINEAR_MZ)), np.ones(5), "same")
    save(tmp_path / "plate/good.txt", cell_profile(1))
    save(tmp_path / "plate/flat.txt", Spectrum(LINEAR_MZ, 0 * LINEAR_MZ))
    save(tmp_path / "plate/noise.txt", Spectrum(LINEAR_MZ, noise))
    return tmp_path / "plate"


def test_poor_spectra_are_stored_and_not_used(plate, tmp_path, cli):
    library = Library(tmp_path / "new.duckdb")
    output = cli("build", library.path, plate, "--preset", "biotyping", "--label", "one").output
    assert output.count("Poor spectra") == 1 and "2, such as 'flat' (no signal)" in output
    assert "poor        2 of 3 spectra" in output
    assert poor(library) == {"flat": "no signal", "noise": "only noise"}
    assert library.info()["poor"] == 2 and sizes(library) == {"one": 1}
    hits = library.search(cell_profile(1), against="spectra")
    assert [hit["name"] for hit in hits] == ["good"]
    assert not any(row["faults"] for row in library.check())


def test_a_label_with_only_poor_spectra_is_named(plate, tmp_path, cli):
    path = tmp_path / "new.duckdb"
    output = cli("build", path, plate / "flat.txt", "--preset", "biotyping", "--label", "x").output
    assert "only poor spectra, which no search can find: 'x'" in output
    assert sizes(Library(path)) == {}


def test_a_protein_library_skips_a_flat_line_and_keeps_a_short_list(plate, tmp_path):
    library = Library(tmp_path / "new.duckdb")
    short = write_mgf(tmp_path / "short.mgf", [fingerprint(1, peaks=5)])
    assert len(library.build([plate / "flat.txt", short], label="one").skipped) == 1
    assert poor(library) == {} and sizes(library) == {"one": 1}


def test_a_changed_mass_range_is_judged_at_the_next_build(plate, tmp_path, caplog):
    library = Library(tmp_path / "new.duckdb")
    light = write_mgf(tmp_path / "light.mgf", [Spectrum(fingerprint(1).mz, name="light")])
    library.build([plate, light], preset="biotyping", label="one")
    before = poor(library)
    library.build(mass_range="5-15kDa")
    assert poor(library) == before | {"light": "no peaks in the mass range"}
    assert "1, such as 'light'" in caplog.text and sizes(library) == {"one": 1}
    assert min(row["mz"] for row in library.sql("FROM consensus_peaks")) >= 5000
    assert {row["noise"] for row in library.sql("FROM peaks WHERE mz < 5000")} == {"range"}
    library.build(mass_range="none")
    assert poor(library) == before and sizes(library) == {"one": 2}


def test_the_range_applies_to_a_query_before_its_tallest_peaks_are_chosen(tmp_path):
    protein = fingerprint(1)
    low = np.random.default_rng(2).uniform(300, 490, 40)
    query = Spectrum(np.append(protein.mz, low), np.append(protein.intensity, 1e6 + low))
    library = Library(tmp_path / "new.duckdb")
    library.build(write_mgf(tmp_path / "a.mgf", [protein]), label="one", max_peaks=30)
    assert not library.search(query)[0]["identified"]
    library.build(mass_range="500-")
    assert library.search(query)[0]["identified"]


def test_a_flat_line_that_was_stored_as_peaks_is_found_at_the_next_build(tmp_path, caplog):
    library = Library(tmp_path / "new.duckdb")
    spectra = [fingerprint(1, name="good"), fingerprint(2, name="flat")]
    library.build(write_mgf(tmp_path / "a.mgf", spectra), preset="biotyping", label="one")
    with duckdb.connect(library.path) as db:  # as format 1 left it
        db.execute("""UPDATE stored_jobs SET parameters = json_merge_patch(
                          parameters, '{"mass_range": null, "min_peaks": null}')""")
    library.search(fingerprint(1))
    assert "has changed" not in caplog.text
    with duckdb.connect(library.path) as db:
        db.execute("""UPDATE stored_spectra SET mz = range(2500, 13000, 5),
                          intensity = list_resize([]::DOUBLE[], 2100, 0) WHERE name = 'flat'""")
    library.build()
    assert poor(library) == {"flat": "no signal"} and sizes(library) == {"one": 1}


def test_poor_spectra_stay_out_as_a_large_library_grows(tmp_path, monkeypatch):
    monkeypatch.setattr(growth, "MIN_SPECTRA", 10)
    library = Library(tmp_path / "new.duckdb")
    spectra = [replicate(fingerprint(1), seed) for seed in range(21)]
    library.build(write_mgf(tmp_path / "a.mgf", spectra[:20]), label="one", min_peaks=8)
    short = fingerprint(1, peaks=5, name="short")
    library.build(write_mgf(tmp_path / "b.mgf", [short, spectra[20]]), label="one")
    assert "redone" in json.loads(library.sql("FROM jobs WHERE job = 'cluster'")[-1]["counts"])
    assert poor(library) == {"short": "only 5 peaks"} and sizes(library) == {"one": 21}


def test_peaks_gives_the_reason(plate, cli):
    output = cli("peaks", plate / "noise.txt", "--preset", "biotyping").output
    assert "'noise' is poor: only noise" in output
