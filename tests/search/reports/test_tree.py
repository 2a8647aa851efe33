from collections import defaultdict

import dendropy
import numpy as np
import pytest

from speclib import Library, SpeclibError
from speclib.search.reports import tree
from speclib.search.server.app import create_app
from speclib.taxa.dendrogram import dendrogram_of_clusters, free_dendrogram
from tests.builders import write_mgf


def parts(rows, name, cluster):
    members = defaultdict(set)
    for row in rows:
        members[row[cluster] or row[name]].add(row[name])
    return sorted(map(sorted, members.values()))


def test_a_tree_small_enough_for_paper():
    distances = np.array([[0, 0.1, 0.4], [0.1, 0, 0.6], [0.4, 0.6, 0]])
    text = free_dendrogram(distances, 0.2).newick(["a", "b c", "d"])
    assert text == "(d:0.500000,(a:0.100000,'b c':0.100000):0.400000);\n"
    kept = dendrogram_of_clusters(distances, np.array([0, 1, 0]), 0.2)
    assert kept.moved == 1 and kept.clusters()[0] == kept.clusters()[2] != kept.clusters()[1]


def test_the_default_cut_gives_the_clusters_of_any_build(organisms, built):
    for library in (organisms.plain, built):
        rows = library.tree(of="spectra")
        # The one spectrum that is named has too few peaks to compare.
        stored = parts(
            library.sql("FROM spectra WHERE name != 'spot-000171'"), "name", "cluster_id"
        )
        assert parts(rows, "spectrum", "cluster") == stored
        assert library.tree(of="spectra", cut=rows.height) == rows
        assert [row["cluster"] for row in rows if row["representative"]] == list(
            range(1, len(stored) + 1)
        )


def test_clusters_are_the_organisms_in_any_file_order(organisms, tmp_path):
    library = Library(tmp_path / "reversed.duckdb")
    library.build(write_mgf(tmp_path / "x.mgf", organisms.spectra[::-1]), preset="biotyping")
    truth = [{"name": name, "label": label} for name, label in organisms.label.items()]
    assert parts(library.tree(), "leaf", "cluster") == parts(truth, "name", "label")
    assert library.tree().newick() == organisms.plain.tree().newick()


def test_drift_leaves_consensus_peaks_sharp(organisms):
    query = "SELECT median(1e6 * mz_sd / mz) AS ppm FROM consensus_peaks"
    for library in (organisms.plain, organisms.labelled):
        assert library.sql(query)[0]["ppm"] < 150  # 100 are simulated, and 580 of drift


def test_newick_keeps_any_name(organisms, cli, tmp_path):
    result = cli("tree", organisms.labelled.path, "--output", tmp_path / "x.nwk")
    assert "Leaves (labels): 3. Clusters at height 0." in result.stderr
    parsed = dendropy.Tree.get(path=tmp_path / "x.nwk", schema="newick")
    assert {taxon.label for taxon in parsed.taxon_namespace} == set(organisms.label.values())
    printed = cli("tree", organisms.labelled.path, "--format", "newick").stdout
    assert printed == (tmp_path / "x.nwk").read_text() == organisms.labelled.tree().newick()


def test_a_leaf_stands_for_its_own_spectra(organisms):
    rows = organisms.labelled.tree(of="samples")
    assert [row["spectra"] for row in rows] == [3] * 12
    assert all(organisms.label[row["spectrum"]] == row["label"] for row in rows)
    assert parts(rows, "leaf", "cluster") == parts(rows, "leaf", "label")


@pytest.mark.parametrize("clusters", [1, 2, 7, 36])
def test_a_number_of_clusters_and_its_height_agree(organisms, clusters):
    rows = organisms.plain.tree(clusters=clusters)
    assert len({row["cluster"] for row in rows}) == clusters
    assert organisms.plain.tree(cut=rows.height) == rows


def test_one_spectrum_is_a_tree(organisms, tmp_path):
    library = Library(tmp_path / "one.duckdb")
    library.build(write_mgf(tmp_path / "x.mgf", organisms.spectra[:1]), preset="biotyping")
    assert library.tree().newick() == "s0;\n"
    assert library.tree(clusters=1).figure().layout.title.text.endswith("1 cluster")


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"of": "genera"}, "not one of"),
        ({"cut": float("nan")}, "from 0 to 1"),
        ({"clusters": 37}, "from 1 to 36"),
        ({"cut": 0.1, "clusters": 2}, "not both"),
    ],
)
def test_bad_choices_are_refused(organisms, choice, message):
    with pytest.raises(SpeclibError, match=message):
        organisms.plain.tree(**choice)


def test_too_many_leaves_are_refused(organisms, monkeypatch):
    monkeypatch.setattr(tree, "MOST_LEAVES", 10)
    with pytest.raises(SpeclibError, match=r"may have 10 leaves.*--of labels"):
        organisms.plain.tree()
    assert len(organisms.plain.tree(of="labels")) == 3


def test_the_route_gives_the_same_tree(organisms):
    answer = create_app(organisms.plain.path).test_client().get("/api/v1/tree?clusters=2").json
    rows = organisms.plain.tree(clusters=2)
    assert (answer["items"], answer["newick"]) == (rows, rows.newick())


def test_raw_wells_stay_whole_and_four_clusters_are_the_four_species(data, tmp_path):
    library = Library(tmp_path / "x.duckdb")
    library.build(data / "biotyping-four-species/spectra.tar.gz", preset="biotyping")
    assert [row["spectra"] for row in library.tree()] == [3] * 32
    for rows in (library.tree(), library.tree(clusters=4)):
        pairs = {(row["cluster"], row["spectrum"].split("/")[0]) for row in rows}
        assert len(pairs) == rows[-1]["cluster"] <= 12


def test_another_clustering_method_is_still_obeyed(organisms, tmp_path):
    found = []
    for kind in ("organisms", "proteins"):
        library = Library(tmp_path / f"{kind}.duckdb")
        library.build(organisms.mgf, preset="biotyping", kind=kind, clustering="monigatti")
        found.append(library.sql("FROM consensus_peaks ORDER BY ALL"))
    assert found[0] == found[1] != organisms.plain.sql("FROM consensus_peaks ORDER BY ALL")


def test_spectra_on_gels_are_clustered_as_proteins(organisms, tmp_path):
    spots = (f"s{i},a,one,{i},{i % 6},{i // 6},1\n" for i in range(36))
    (tmp_path / "spots.csv").write_text("spectrum,gel_set,gel,spot,x,y,volume\n" + "".join(spots))
    found = []
    for kind in ("organisms", "proteins"):
        library = Library(tmp_path / f"{kind}.duckdb")
        library.build(organisms.mgf, preset="biotyping", kind=kind, spots=tmp_path / "spots.csv")
        found.append(library.sql("FROM consensus_peaks ORDER BY ALL"))
    assert found[0] == found[1] != organisms.plain.sql("FROM consensus_peaks ORDER BY ALL")
