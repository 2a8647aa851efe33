import json

import duckdb
import pytest

from benchmarks.growth import agreement
from speclib import Library, SpeclibError, Spectrum
from speclib.ingest.jobs import growth
from speclib.simulation.archive import Lab
from tests.builders import fingerprint, replicate, write_mgf


def entries(library):
    query = """SELECT cluster_id, size, list(mz ORDER BY mz) AS mz FROM clusters
               JOIN consensus_peaks USING (cluster_id) GROUP BY ALL"""
    return {row["cluster_id"]: row for row in library.sql(query)}


def is_sound(library):
    return not any(row["faults"] for row in library.check())


@pytest.fixture(params=["grown", "whole"])
def way(request, monkeypatch):
    monkeypatch.setattr(growth, "MIN_SPECTRA", 100 if request.param == "grown" else 10**9)
    return request.param


def test_a_plate_touches_few_entries_and_agrees_with_a_rebuild(tmp_path, monkeypatch):
    monkeypatch.setattr(growth, "MIN_SPECTRA", 100)
    lab, library = Lab(300, 300, seed=6), Library(tmp_path / "new.duckdb")
    library.build(write_mgf(tmp_path / "a.mgf", lab.run(6000).spectra()))
    before = entries(library)
    novel = [replicate(fingerprint(1), seed, "novel") for seed in range(3)]
    library.build(write_mgf(tmp_path / "b.mgf", lab.run(96).spectra("plate") + novel))
    after = entries(library)
    touched = {
        row["cluster_id"] for row in library.sql("FROM spectra WHERE spectrum_id > 6000")
    } - {None}
    assert {number for number in after if after[number] != before.get(number)} == touched
    assert json.loads(library.sql("FROM jobs WHERE job = 'cluster'")[-1]["counts"])[
        "redone"
    ] == len(touched)
    assert after[library.search(fingerprint(1))[0]["entry"]]["size"] == 3 and is_sound(library)
    assert agreement(library) >= 0.98


def test_ids_outlive_growth_and_removal(library, tmp_path, way):
    named = "SELECT cluster_id, accession FROM clusters WHERE cluster_id < 18 ORDER BY 1"
    before, plate = library.sql(named), tmp_path / "plates/b.mgf"
    library.build(write_mgf(plate, Lab(20, 200, seed=1).run(40).spectra("again")))
    library.build(write_mgf(tmp_path / "c.mgf", [fingerprint(1)]), label="mine")
    assert library.sql(named) == before and is_sound(library)
    cited = library.search(fingerprint(1))[0]["entry"]
    plate.unlink()
    assert library.remove(sources=[plate.parent, "c.mgf"]) == 41
    assert library.sql(named) == before and is_sound(library) and library.info()["up_to_date"]
    library.build(tmp_path / "c.mgf", label="another")
    assert library.search(fingerprint(1))[0]["entry"] > cited
    assert library.sql("SELECT max(spectrum_id) AS last FROM spectra") == [{"last": 442}]


def last_counts(library, job):
    return json.loads(library.sql(f"FROM jobs WHERE job = '{job}' ORDER BY job_id")[-1]["counts"])


def test_a_removal_redoes_only_the_entries_that_lose_members(library, tmp_path, monkeypatch):
    monkeypatch.setattr(growth, "MIN_SPECTRA_TO_SHRINK", 100)
    before, rows = entries(library), library.sql("FROM spectra ORDER BY spectrum_id")
    gone = rows[::25]
    assert library.remove(spectra=[row["name"] for row in gone] + ["id:1", 1]) == len(gone)
    after = entries(library)
    touched = {row["cluster_id"] for row in gone} - {None}
    assert {number for number in before if before[number] != after.get(number)} == touched
    assert last_counts(library, "cluster")["redone"] == len(touched)
    assert library.info()["up_to_date"] and is_sound(library)
    library.build(write_mgf(tmp_path / "b.mgf", [fingerprint(1)]))
    assert "whole" in last_counts(library, "cluster")


def test_a_background_mass_goes_with_the_plate_that_brought_it(tmp_path, monkeypatch):
    monkeypatch.setattr(growth, "MIN_SPECTRA_TO_SHRINK", 100)
    spectra = [fingerprint(seed) for seed in range(300)]
    dirty = [
        Spectrum([*x.mz, 1777.77], [*x.intensity, x.intensity.mean()], x.name) for x in spectra[:50]
    ]
    library = Library(tmp_path / "new.duckdb")
    library.build(
        [write_mgf(tmp_path / "a.mgf", spectra[50:]), write_mgf(tmp_path / "b.mgf", dirty)]
    )
    query = "FROM background WHERE abs(mz - 1777.77) < 0.2"
    library.remove(spectra=1)
    assert library.sql(query) and "whole" not in last_counts(library, "clean")
    library.remove(sources="b.mgf")
    assert not library.sql(query)


def test_a_source_is_named_by_whole_parts_of_its_path(tmp_path):
    names = ["a/x.mgf", "ab/x.mgf", "ab/deep/y.mgf", "c/zy.mgf"]
    library = Library(tmp_path / "new.duckdb")
    library.ingest([write_mgf(tmp_path / name, [fingerprint(i)]) for i, name in enumerate(names)])
    for name, cause in (("x.mgf", "several"), ("b/x.mgf", "no source"), ("", "no source")):
        with pytest.raises(SpeclibError, match=cause):
            library.remove(sources=name)
    assert library.remove(sources=[f"{tmp_path}/a/", "y.mgf", "./deep/y.mgf"]) == 2
    assert library.remove(sources=tmp_path.anchor) == 2


def test_a_cluster_that_loses_its_members_goes(library, way):
    (first, *rest) = library.sql("FROM spectra WHERE cluster_id = 15")
    library.remove(spectra=[row["name"] for row in rest])
    assert not library.sql("FROM clusters WHERE cluster_id = 15") and is_sound(library)
    assert library.remove(spectra=first["spectrum_id"]) == 1


def test_removing_what_is_not_there_changes_nothing(library, cli):
    before = library.path.read_bytes()
    assert "no source" in cli("remove", library.path, "gone.mgf", "--spectrum", 1, status=1).output
    with pytest.raises(SpeclibError, match="no gel set"):
        library.remove(spectra=1, gel_sets="control")
    assert library.path.read_bytes() == before
    cli("remove", library.path, "archive.mgf")
    assert library.info()["clusters"] == 0 and is_sound(library)


def test_check_finds_a_broken_link_and_a_damaged_block(library, built, cli):
    with duckdb.connect(library.path) as db:
        db.execute("DELETE FROM stored_clusters WHERE cluster_id = 1")
    assert "members refer to clusters" in cli("check", library.path, status=1).output
    content = bytearray(built.path.read_bytes())
    for place in range(300_000, len(content), 100_000):
        content[place] ^= 255
    library.path.write_bytes(content)
    assert "damaged" in cli("check", library.path, status=1).output
