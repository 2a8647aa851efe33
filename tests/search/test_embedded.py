import pytest
from pyteomics import mass, parser

import speclib
from speclib import Spectrum
from speclib.ingest.export import text
from speclib.proteins.properties import average_mass, isoelectric_point
from speclib.search.embedded import by_settings
from speclib.search.server.app import create_app
from speclib.settings import Settings


@pytest.fixture(scope="module")
def protein(archive):
    return max(archive.lab.proteins[:20], key=lambda each: len(each.sequence))


@pytest.fixture
def peak_list(tmp_path, protein):
    """Write the neutral masses of the protein's peptides, as pyteomics digests and weighs them."""

    def peak_list(name, header, rule="[KR](?!P)", average=False):
        peptides = sorted(parser.cleave(protein.sequence, rule, regex=True))
        masses = [mass.calculate_mass(sequence=each, average=average) for each in peptides]
        lines = [str(each) for each in masses if 800 < each < 3500][:25]
        (tmp_path / name).write_text("\n".join([header, *lines]))
        return tmp_path / name

    return peak_list


def test_each_file_is_searched_as_it_asks(archive, protein, peak_list):
    files = [
        peak_list("a.txt", "CHARGE=Mr\nMODS="),
        peak_list("b.txt", "CHARGE=Mr\nMODS=\nCLE=V8-E", "E(?!P)"),
        peak_list("c.txt", "CHARGE=1+\nMODS="),
        peak_list("d.txt", "CHARGE=Mr\nMODS=\nMASS=Average", average=True),
    ]
    rows = speclib.pmf(files, archive.fasta, top=1)
    found = [(row["query"], row["identified"] and row["accession"]) for row in rows]
    right = protein.accession
    assert found == [("a", right), ("b", right), ("c", False), ("d", right)]
    assert list(rows.columns[-3:]) == ["note", "mass", "pi"]
    assert rows[0]["mass"] == average_mass(protein.sequence)
    assert rows[0]["pi"] == isoelectric_point(protein.sequence)
    peptides = speclib.pmf(files[:2], archive.fasta, peptides=True)
    ends = {row["sequence"][-1] for row in peptides if row["query"] == "b" and row["sequence"]}
    assert "E" in ends
    assert ends <= {"E", protein.sequence[-1]}


def test_a_taxon_that_the_database_lacks_is_a_warning(protein, peak_list, tmp_path, caplog):
    (tmp_path / "one.fasta").write_text("".join(text.fasta([protein._replace(description="")])))
    query = peak_list("a.txt", "CHARGE=Mr\nMODS=\nTAXONOMY=. . Danio rerio (zebra fish)")
    assert speclib.pmf(query, tmp_path / "one.fasta")[0]["accession"] == protein.accession
    assert "TAXONOMY cannot be used" in caplog.text


@pytest.mark.parametrize(
    ("taxon", "said"), [("Mammalia (mammals)", "using TAXONOMY"), ("Other mammalia", "cannot be")]
)
def test_one_thing_is_said_of_a_files_taxon(protein, peak_list, tmp_path, caplog, taxon, said):
    fasta, taxa = tmp_path / "one.fasta", tmp_path / "taxa.tsv"
    fasta.write_text("".join(text.fasta([protein._replace(description="OX=9913")])))
    taxa.write_text("Taxon Id\tScientific name\tParent\n9913\tBos taurus\t40674\n")
    speclib.pmf(peak_list("a.txt", f"CHARGE=Mr\nTAXONOMY=. . . {taxon}"), fasta, lineages=taxa)
    (message,) = [each for each in caplog.messages if "taxonomy" in each.lower()]
    assert said in message


def settings_of(options=None, **parameters):
    query = Spectrum([900.5], parameters=tuple(parameters.items()))
    (settings,) = by_settings([query], options or {})
    return settings


@pytest.mark.parametrize(
    ("parameters", "options"),
    [
        ({"CLE": "Trypsin/P", "PFA": "2"}, {"enzyme": "trypsin/p", "missed_cleavages": 2}),
        ({"TOL": "0.01", "TOLU": "%"}, {"tolerance": "100ppm"}),
        ({"TOL": "200", "TOLU": "mmu"}, {"tolerance": "0.2Da"}),
        ({"IT_MODS": "Oxidation (M),Phospho (ST)"}, {"variable": "Phospho (ST),Oxidation (M)"}),
        ({"TAXONOMY": ". . . Homo sapiens (human)"}, {"taxonomy": "Homo sapiens"}),
        ({"TAXONOMY": "All entries"}, {}),
        ({"MASS": "Average"}, {"tolerance": "200ppm"}),
        ({"MASS": "Average", "TOL": "1", "TOLU": "Da"}, {"tolerance": "1Da"}),
    ],
)
def test_parameters_are_options(parameters, options, caplog):
    assert settings_of(**parameters) == Settings.of(options)
    assert "ignored" not in caplog.text


@pytest.mark.parametrize(
    ("parameters", "options", "warning"),
    [
        ({"CLE": "Lys-C"}, {"enzyme": "trypsin"}, "because --enzyme"),
        ({"TOL": "1", "TOLU": "Da"}, {"preset": "zooms"}, "because --tolerance or the preset"),
        ({"CLE": "Scissors"}, {}, "CLE=Scissors is ignored; use --enzyme"),
        ({"PFA": "9"}, {}, "use --missed-cleavages"),
        ({"TOL": "1"}, {}, "TOL=1 is ignored; use --tolerance"),
        ({"SEG": "40"}, {}, "SEG (use --protein-mass)"),
    ],
)
def test_what_is_not_applied_is_named(parameters, options, warning, caplog):
    assert settings_of(options, **parameters) == Settings.of(options)
    assert warning in caplog.text


def test_the_route_converts_masses_and_names_what_it_ignores(built, protein, peak_list):
    with peak_list("a.txt", "CHARGE=Mr\nCLE=Lys-C").open("rb") as file:
        client = create_app(built.path).test_client()
        answer = client.post("/api/v1/pmf", data={"file": (file, "a.txt")}).json
    best = answer["hits"][0]
    assert (best["accession"], best["mass"]) == (protein.accession, average_mass(protein.sequence))
    assert answer["warnings"] == ["a.txt: these Mascot parameters are ignored: CLE (use --enzyme)"]
