from dataclasses import replace

import networkx as nx
import pytest

import speclib
from speclib import Library
from speclib.errors import LibraryError
from speclib.simulation.organisms import simulate_collection, simulate_species
from tests.builders import fingerprint, write_mgf


@pytest.mark.parametrize(
    "ending", ["mzspeclib.txt", "mzspeclib.json", "msp", "mgf", "parquet", "tsv"]
)
def test_a_library_exported_and_ingested_again_gives_the_same_hits(
    library, archive, tmp_path, ending
):
    library.build(tolerance="40ppm")
    assert library.export(tmp_path / f"out.{ending}") == library.info()["clusters"]
    again = Library(tmp_path / "again.duckdb")
    again.build(tmp_path / f"out.{ending}")
    before, after = (
        [row | {"name": None} for row in x.search(archive.mgf)] for x in (library, again)
    )
    # An export names one protein for each entry, so what the others added to a hit is lost.
    for row in before:
        if (row["note"] or "").startswith("this entry holds several proteins"):
            row.update(verdict="identified", identified=True, taxon=row["label"])
            row.update(candidates=None, note=None)
    assert before == after
    assert again.sql("FROM consensus_peaks ORDER BY ALL") == library.sql(
        "FROM consensus_peaks ORDER BY ALL"
    )


def test_imported_entries_stand_beside_a_librarys_own(built, tmp_path, caplog):
    built.export(tmp_path / "out.msp")
    mine = Library(tmp_path / "mine.duckdb")
    mine.build(write_mgf(tmp_path / "a.mgf", [fingerprint(1)]), label="mine", tolerance="30ppm")
    mine.build(tmp_path / "out.msp")
    assert (mine.info()["clusters"], mine.info()["tolerance"]) == (
        built.info()["clusters"] + 1,
        "30ppm",
    )
    assert "other settings" in caplog.text
    assert mine.search(fingerprint(1))[0]["label"] == "mine"


def test_spectra_are_exported_calibrated_and_clean(built, tmp_path):
    assert built.export(tmp_path / "out.mgf", spectra=True) == 400
    kept = built.sql("SELECT mz FROM peaks WHERE spectrum_id = 7 AND noise IS NULL ORDER BY mz")
    assert speclib.read(tmp_path / "out.mgf")[6].mz == pytest.approx([row["mz"] for row in kept])


def test_the_graph_links_spectra_of_one_cluster(built, tmp_path):
    built.export(tmp_path / "out.graphml")
    graph = nx.read_graphml(tmp_path / "out.graphml")
    cluster = nx.get_node_attributes(graph, "cluster_id")
    same = [cluster.get(a) == cluster.get(b) for a, b in graph.edges]
    assert len(graph) == 400 and len(same) > 1000 and sum(same) > 0.8 * len(same)


def test_a_library_without_clusters_says_what_to_export(tmp_path):
    library = Library(tmp_path / "new.duckdb")
    library.build(write_mgf(tmp_path / "a.mgf", [fingerprint(1)]))
    with pytest.raises(LibraryError, match="--spectra"):
        library.export(tmp_path / "out.msp")


@pytest.mark.parametrize("ending", ["mzspeclib.txt", "mzspeclib.json", "msp", "mgf", "tsv"])
def test_a_peptide_beside_a_removed_calibrant_is_not_calibrated_on(tmp_path, ending):
    spectrum = speclib.Spectrum([900.4, 1500.1, 1500.4, 1800.9, 2100.0], [5, 9, 4, 3, 2])
    first, again = Library(tmp_path / "a.duckdb"), Library(tmp_path / "b.duckdb")
    first.build(write_mgf(tmp_path / "a.mgf", [spectrum]), calibrants="1500")
    first.export(tmp_path / f"out.{ending}", spectra=True)
    assert len(speclib.read(tmp_path / f"out.{ending}")[0]) == 4
    again.build(tmp_path / f"out.{ending}")
    query = "SELECT round(mz, 5) AS mz, noise FROM peaks ORDER BY mz"
    assert again.sql(query) == first.sql(query) and again.info()["calibrants"] == "1500"


def test_organisms_move_with_their_spectra(tmp_path, caplog):
    first, again = Library(tmp_path / "a.duckdb"), Library(tmp_path / "b.duckdb")
    species = simulate_species(genera=2, species=2, seed=1)
    known = dict(list(species.items())[1:])
    spectra = [replace(each, label=label) for label, each in simulate_collection(known, 4, 2)]
    first.build(write_mgf(tmp_path / "a.mgf", spectra), preset="biotyping")
    first.export(tmp_path / "out.mgf", spectra=True)
    assert "--spectra" not in caplog.text
    again.build(tmp_path / "out.mgf")
    queries = [query for _, query in simulate_collection(species, 2, 1, seed=7)]
    assert again.search(queries) == first.search(queries) and again.info()["kind"] == "organisms"
    first.export(tmp_path / "entries.mgf")
    assert "export it with `--spectra`" in caplog.text


def test_poor_spectra_are_not_exported(tmp_path, caplog):
    few = speclib.Spectrum([3000.0, 4000.0], [1, 2], "few")
    library = Library(tmp_path / "a.duckdb")
    library.build(write_mgf(tmp_path / "a.mgf", [fingerprint(1), few]), min_peaks=8)
    assert library.export(tmp_path / "out.mgf", spectra=True) == 1
    assert "not exported: 1" in caplog.text
