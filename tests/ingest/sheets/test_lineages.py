import shutil

import pytest

from speclib import InputError
from speclib.ingest.sheets.lineages import ancestors_of_labels, find_lineages
from speclib.ingest.sheets.taxonomies import open_taxonomy

# A number, its parent's, its scientific name and its common name.
TAXA = [
    (1, 1, "root", ""),
    (131567, 1, "cellular organisms", ""),
    (2, 131567, "Bacteria", ""),
    (561, 2, "Escherichia", ""),
    (562, 561, "Escherichia coli", ""),
    (1386, 2, "Bacillus", ""),
    (2759, 131567, "Eukaryota", ""),
    (55087, 2759, "Bacillus", "stick insects"),
    (9935, 2759, "Ovis", ""),
    (9940, 9935, "Ovis aries", "Sheep"),
]
SHEEP = ("Eukaryota", "Ovis", "Ovis aries")
COLI = ("Bacteria", "Escherichia", "Escherichia coli")


def ancestors(number):
    parent = next(taxon[1] for taxon in TAXA if taxon[0] == number)
    name = next(taxon[2] for taxon in TAXA if taxon[0] == parent)
    return [] if parent == 1 else [*ancestors(parent), name]


def dump(rows):
    return "".join("\t|\t".join(map(str, row)) + "\t|\n" for row in rows)


def table(header, rows):
    return "".join("\t".join(map(str, row)) + "\n" for row in [header.split(","), *rows])


def uniprot(join):
    rows = [(number, name, join(ancestors(number))) for number, _, name, _ in TAXA]
    return table("Taxon Id,Scientific name,Lineage", rows)


FILES = {
    "pampa.tsv": table("Taxon Id,Parent,Scientific name,Common name", TAXA),
    "floats.tsv": table(
        "Taxon Id,Parent,Scientific name", [(float(x[0]), float(x[1]), x[2]) for x in TAXA]
    ),
    "semicolons.tsv": uniprot("; ".join),
    "commas.tsv": uniprot(", ".join),
    "upwards.tsv": uniprot(lambda names: ", ".join(f"{name} (no rank)" for name in names[::-1])),
    "fullnamelineage.dmp": dump(
        (number, name, "".join(f"{each}; " for each in ancestors(number)))
        for number, _, name, _ in TAXA
    ),
    "rankedlineage.dmp": dump(
        (number, name, "", *ancestors(number)[:0:-1], "") for number, _, name, _ in TAXA
    ),
    "dump/nodes.dmp": dump((number, parent, "no rank") for number, parent, _, _ in TAXA),
    "dump/names.dmp": dump((number, name, "", "scientific name") for number, _, name, _ in TAXA)
    + dump([(9940, "sheep", "", "genbank common name"), (562, "Bacillus coli", "", "synonym")]),
    "dump/merged.dmp": dump([(469598, 562)]),
}


@pytest.fixture
def files(write, tmp_path):
    for name, content in FILES.items():
        write(content, name)
    return tmp_path


@pytest.mark.parametrize("name", [*list(FILES)[:-1], "dump", "dump.zip", "dump.tar.gz"])
def test_every_form_gives_the_same_lineages(files, name):
    for kind in ("zip", "gztar"):
        shutil.make_archive(files / "dump", kind, files / "dump")
    found = find_lineages(files / name, ["ovis_ARIES", 562, "Capra hircus"])
    assert found == {"ovis_ARIES": SHEEP, "562": COLI}


def test_other_names_and_old_numbers(files):
    found = find_lineages(files / "dump", ["Sheep", "Bacillus coli", 469598])
    assert found == {"Sheep": SHEEP, "Bacillus coli": COLI, "469598": COLI}


def test_a_namesake_is_chosen_by_its_company_or_left_out(files, caplog):
    assert find_lineages(files / "dump", ["Bacillus", 562])["Bacillus"] == ("Bacteria", "Bacillus")
    assert find_lineages(files / "dump", ["Bacillus"]) == {}
    assert "several taxa have" in caplog.text


def test_labels_are_counted_and_strains_placed(files, caplog):
    labels = ["Ovis_aries", "Sheep", "Escherichia coli K12", "Escherichia nova", "Goat"]
    assert ancestors_of_labels(open_taxonomy(files / "pampa.tsv"), labels) == {
        "Ovis_aries": SHEEP[:2],
        "Sheep": SHEEP,
        "Escherichia coli K12": COLI,
        "Escherichia nova": COLI[:2],
    }
    assert "2 of 5 labels were found, and 2 more" in caplog.text and "'Goat'" in caplog.text


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", "Taxon Id,Scientific name,Parent\n1,Ovis,2\n2,Bos,1\n", "circle"),
        ("a.csv", "Taxon Id,Scientific name,Parent\n1,Ovis,Bos\n", "line 2: 'Bos' is not a"),
        ("a.csv", "Taxon Id,Scientific name\n1,Ovis\n", "needs the column 'Lineage'"),
        ("a.csv", "Scientific name,Lineage\n", "no taxa"),
        ("names.dmp", FILES["dump/names.dmp"], "names.dmp with nodes.dmp"),
        ("rankedlineage.dmp", FILES["rankedlineage.dmp"][:-9], "line 10: .* not a whole row"),
    ],
)
def test_a_bad_taxonomy_is_refused(write, name, content, cause):
    with pytest.raises(InputError, match=cause):
        find_lineages(write(content, name), ["Ovis"])


def test_pampas_taxonomy(data):
    found = find_lineages(data / "zooms/markers/taxonomy_mammals.tsv.gz", ["Sheep", "Mus", 10090])
    assert found["Sheep"][-4:] == ("Bovidae", "Caprinae", "Ovis", "Ovis aries")
    assert found["10090"] == (*found["Mus"], "Mus musculus")
