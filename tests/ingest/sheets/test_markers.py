import openpyxl
import pytest

from speclib import InputError
from speclib.ingest.files.source import Source
from speclib.ingest.sheets.marker_cells import read_masses
from speclib.ingest.sheets.panels import read_panel
from speclib.ingest.sheets.taxonomies import open_taxonomy

SHEEP = {"P1": [1105.6], "A": [1180.6, 1196.6], "G": [3017.5, 3033.5]}


def panel_of(tmp_path, text, **more):
    (tmp_path / "markers.csv").write_text(text, encoding="utf-8")
    return read_panel(Source.from_file(tmp_path / "markers.csv"), [], **more)


def masses(panel):
    return {
        taxon.lineage: {
            marker: [round(mz, 1) for mz in peptide.masses]
            for marker, peptide in taxon.peptides.items()
        }
        for taxon in panel.taxa
    }


@pytest.mark.parametrize(
    "cell",
    [
        "1180.6/1196.6",
        "1180.6 (1196.6)",
        "1180.6, 1196.6",
        "1180.6,1196.6",
        "1180,6; 1196,6",
        "1,180.6 + 1,196.6",
        "1.180,6/1.196,6",
        "1180.6 (+16)",
        "1180.6 1196.6*",
        "1180.60 or 1196.60?",
    ],
)
def test_a_pair_of_masses_as_people_type_it(cell):
    assert [(round(mz, 4), decimals) for mz, decimals in read_masses(cell)] == [
        (1180.6, 1),
        (1196.6, 1),
    ]


def test_cells_without_masses():
    assert all(read_masses(cell) == [] for cell in ("", "?", "-", "\u2013", "n/a", "ND", "x"))
    assert all(read_masses(cell) is None for cell in ("see text", "118.6", "11806", "1180.6.1"))
    assert read_masses("1180,1196") == [(1180, 0), (1196, 0)]
    assert read_masses("1.1056E+03") == [(1105.6, 1)]
    assert read_masses("1180,6433") == [(1180.6433, 4)]


@pytest.mark.parametrize(
    "text",
    [
        "Family,Species,P1,A,G\nBovidae,Ovis aries,1105.6,1180.6/1196.6,3017.5 (3033.5)\n",
        "Our markers\n\nFAMILY;Taxon;P1;A;A';G;G\u2032;Year\n"
        "BOVIDAE;Ovis_aries;1105,6;1180,6;1196,6;3017,5;3033,5;2009\n",
        "Family,Genus,Species,P1,A,,G,B\nBovidae,Ovis,aries,1105.6,1180.6,1196.6,3017.5/3033.5,?\n",
        "Family\tTaxon name\tMarker\tMass\n"
        + "".join(f"Bovidae\tOvis aries\t{name}\t{mz}\n" for name in SHEEP for mz in SHEEP[name]),
    ],
)
def test_every_layout_gives_the_same_sheep(text, tmp_path):
    assert masses(panel_of(tmp_path, text)) == {("Bovidae", "Ovis", "Ovis aries"): SHEEP}


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Species", "P1", "A", "G"])
    book.active.append(["Ovis aries", 1105.6, "1180.6/1196.6", "3017.5\n3033.5"])
    book.save(tmp_path / "markers.xlsx")
    panel = read_panel(Source.from_file(tmp_path / "markers.xlsx"), [])
    assert masses(panel) == {("Ovis", "Ovis aries"): SHEEP}


@pytest.mark.parametrize("row", ["1105,1427,2131", "1106,1428,2131"])
def test_whole_numbers_get_their_decimals_back(row, tmp_path):
    peptides = panel_of(tmp_path, f"taxon,P1,B,D\nsheep,{row}\n").taxa[0].peptides
    found = [mz for marker in ("P1", "B", "D") for mz in peptides[marker].masses]
    assert found == pytest.approx([1105.575, 1427.728, 2131.114], abs=0.05)


def test_a_sequence_and_its_ptm_give_a_missing_mass(tmp_path):
    text = "Taxon name,Marker,Sequence,PTM,Mass\nx,P1,GVQGPPGPAGPR,1H1D,\nx,A,TGQPGAVGPAGIR,0H,\n"
    peptides = panel_of(tmp_path, text).taxa[0].peptides
    assert peptides["P1"].masses + peptides["A"].masses == [1105.5749, 1180.6433]


def test_a_taxonomy_places_a_species_that_it_lacks_by_its_genus(tmp_path):
    rows = "1\tBovidae\t\n2\tCaprinae\t1\n3\tOvis\t2\n"
    (tmp_path / "taxa.tsv").write_text("Taxon Id\tScientific name\tParent\n" + rows)
    text = "taxon,P1,A\nOvis aries,1105.6,1180.6\n"
    panel = panel_of(tmp_path, text, taxonomy=open_taxonomy(tmp_path / "taxa.tsv"))
    assert panel.taxa[0].lineage == ("Bovidae", "Caprinae", "Ovis", "Ovis aries")


def test_a_table_without_families_says_so(tmp_path, caplog):
    panel_of(tmp_path, "taxon,P1,A\nOvis aries,1105.6,1180.6\n")
    assert "no family is known for 1 of 1 taxa" in caplog.text and "--lineages" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("taxon,P1,A\nx,1105.6,1180.6\ny,1105.6,118O.6\n", "3.*'118O.6' under 'A' is not a mass"),
        ("taxon,P1,A\nx,1105.6,1180.6\n,1105.6,1192.7\n", "3.*masses but no taxon"),
        ("taxon,colour\nx,red\n", "fewer than two markers"),
        ("taxon,mass\nx,1105.6\n", "needs one named 'marker'"),
        ("P1,A\n1105.6,1180.6\n", "a header that names 'taxon'"),
    ],
)
def test_a_bad_table_names_the_place_and_the_cause(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        panel_of(tmp_path, text)
