import openpyxl
import pytest

from speclib import InputError
from speclib.ingest.files.source import Source
from speclib.ingest.sheets.panels import read_panel
from speclib.ingest.sheets.taxonomies import open_taxonomy

HEADER = ["Family", "Species", "P1", "A", "B", "C"]
COW = ["Bovidae", "Bos taurus", "1105.6", "1192.7/1208.7", "1427.7", "1580.8"]
SHEEP = ["Bovidae", "Ovis aries", "1105.6", "1180.6/1196.6", "1427.7", "1580.8"]
HORSE = ["Equidae", "Equus caballus", "1105.6", "1182.6/1198.6", "1427.7", "1550.8"]
ROWS = [HEADER, COW, SHEEP, HORSE]
SHARED = {"P1": [1105.6], "B": [1427.7]}
EXPECTED = {
    ("Bovidae", "Bos", "Bos taurus"): {**SHARED, "A": [1192.7, 1208.7], "C": [1580.8]},
    ("Bovidae", "Ovis", "Ovis aries"): {**SHARED, "A": [1180.6, 1196.6], "C": [1580.8]},
    ("Equidae", "Equus", "Equus caballus"): {**SHARED, "A": [1182.6, 1198.6], "C": [1550.8]},
}


@pytest.fixture
def read(tmp_path):
    """Read rows as text or, if there are merged ranges, as the second sheet of a workbook."""

    def read(rows, merged=None, **more):
        path = tmp_path / "markers"
        if merged is None:
            path.write_text("".join("\t".join(row) + "\n" for row in rows), encoding="utf-8")
        else:
            book = openpyxl.Workbook()
            book.active.append(["Read me"])
            book.active.merge_cells("A1:F9")
            sheet = book.create_sheet()
            for row in rows:
                sheet.append(row)
            for cells in merged:
                sheet.merge_cells(cells)
            book.save(path)
        return {
            taxon.lineage: {marker: peptide.masses for marker, peptide in taxon.peptides.items()}
            for taxon in read_panel(Source.from_file(path), [], **more).taxa
        }

    return read


def with_column(column):
    return [[*row, cell] for row, cell in zip(ROWS, column, strict=True)]


def turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def without_family(row):
    return ["", *row[1:]]


@pytest.mark.parametrize(
    "column",
    [
        ["Published", "2009", "2010", "2011"],
        ["Drawer", "1200", "1237", "1274"],
        ["N", "1200", "1237", "900"],
        ["Altitude", "1200.1", "2237.6", "874.9"],
        ["Shelf", "3", "4", "5"],
        ["G", "see text", "see text", ""],
    ],
)
def test_other_numbers_are_left_out_by_name(column, read, caplog):
    assert read(with_column(column)) == EXPECTED
    assert f"left out: '{column[0]}' (as '{column[1]}')" in caplog.text


@pytest.mark.parametrize(
    "column",
    [
        ["Our new one", "2131.1", "2131.1", "2145.1"],
        ["Our new one", "2853/2869", "2883/2899", "?"],
        ["COL1A2 793", "2131", "2131", "2145"],
    ],
)
def test_a_marker_is_known_by_its_heading_or_its_masses(column, read, caplog):
    assert column[0] in read(with_column(column))["Bovidae", "Bos", "Bos taurus"]
    assert "left out" not in caplog.text


@pytest.mark.parametrize("corner", ["Species", "Marker"])
def test_taxa_in_columns(corner, read):
    families, names, *markers = turned(ROWS)
    assert read([[corner, *names[1:]], families, *markers]) == EXPECTED


def test_a_bad_cell_of_taxa_in_columns_is_placed(read):
    rows = turned(row[1:] for row in [HEADER, COW, [*SHEEP[:5], "158O.8"], HORSE])
    with pytest.raises(InputError, match=r"in column 3, '158O\.8' under 'C'"):
        read(rows)


def test_merged_cells_give_their_value_to_each_row(read, caplog):
    rows = [["Our markers"], [], HEADER, [""], COW, SHEEP, HORSE]
    assert read(rows, ["A1:F1", "B3:B4", "A5:A6", "C5:C7", "E5:E7", "F5:F6"]) == EXPECTED
    assert not caplog.text


def test_cells_merged_across_taxa_in_columns(read):
    families, names, *markers = turned(ROWS)
    assert read([names, families, *markers], ["B3:D3", "B6:C6"]) == EXPECTED


def test_a_last_heading_merged_over_two_forms(read):
    rows = [["Species", "P1", "A"], ["Sheep", 1105.6, 1180.6, 1196.6]]
    assert read(rows, ["C1:D1"]) == {("Sheep",): {"P1": [1105.6], "A": [1180.6, 1196.6]}}


def test_a_ditto_mark_repeats_and_an_empty_cell_does_not(read):
    sheep = ["\u3003", SHEEP[1], '""""', SHEEP[3], "Ditto", ""]
    found = read([HEADER, COW, sheep])["Bovidae", "Ovis", "Ovis aries"]
    assert found == {**SHARED, "A": [1180.6, 1196.6]}


@pytest.mark.parametrize(
    "header",
    [
        [HEADER, ["", "", "\u02511 508", "\u02512 978", "\u02512 484", "\u02512 502"]],
        [HEADER, ["", "", "a1 508", "a2 978", "a2 484", "a2 502"]],
        [["Family", "Species", "COL1A1", "COL1A2"], ["", "", *HEADER[2:]]],
    ],
)
def test_two_header_rows(header, read):
    assert read([*header, COW, SHEEP, HORSE]) == EXPECTED


def test_a_family_written_once_is_carried_down(read, caplog):
    assert read([HEADER, COW, without_family(SHEEP), HORSE]) == EXPECTED
    assert "'Ovis aries' is in 'Bovidae'" in caplog.text


def test_a_family_on_a_row_of_its_own_is_carried_down(read):
    rows = [["Bovidae"], without_family(COW), without_family(SHEEP), ["Equidae"]]
    assert read([HEADER, *rows, without_family(HORSE)]) == EXPECTED


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ([COW, SHEEP, without_family(HORSE)], "other rows repeat theirs"),
        ([COW, without_family(HORSE)], "only the last rows lack one"),
        ([COW, without_family(HORSE), ["Suidae", "Sus", *COW[2:]]], "are unlike those of"),
    ],
)
def test_a_doubtful_family_is_not_carried_down(rows, reason, read, caplog):
    assert ("Equus", "Equus caballus") in read([HEADER, *rows])
    assert reason in caplog.text


@pytest.mark.parametrize("mark", ["\u00b2", "\u00b9,\u2074", "\u1d43", "\u2021", " [3, 4]", "^2"])
def test_footnote_marks_are_read_past(mark, read):
    header = [*HEADER[:2], *(cell + mark for cell in HEADER[2:])]
    assert read([header, *([cell + mark for cell in row] for row in ROWS[1:])]) == EXPECTED


def test_a_marker_that_cannot_be_read_quotes_a_cell(read):
    with pytest.raises(InputError, match=r"2.*'2131\.1 weak' under 'D'"):
        read(with_column(["D", "2131.1 weak", "2131.1 weak", "2145.1 weak"]))


@pytest.mark.parametrize(
    ("name", "end"),
    [
        ("Sheep (Ovis aries)", ("Ovis aries",)),
        ("Corsican mouflon [Ovis aries]", ("Ovis aries",)),
        ("Sheep - Ovis aries", ("Ovis aries",)),
        ("Ovis aries (Goat)", ("Ovis aries", "Ovis aries (Goat)")),
        ("Sheep (Ovis)", ("Sheep (Ovis)",)),
    ],
)
def test_a_taxonomy_finds_the_scientific_one_of_two_names(name, end, read, tmp_path):
    taxa = "1\tBovidae\t\n2\tOvis\t1\n3\tOvis aries\t2\n4\tGoat\t1\n"
    (tmp_path / "taxa.tsv").write_text("Taxon Id\tScientific name\tParent\n" + taxa)
    found = read([HEADER[1:], [name, *SHEEP[2:]]], taxonomy=open_taxonomy(tmp_path / "taxa.tsv"))
    assert list(found) == [("Bovidae", "Ovis", *end)]


def test_two_taxa_with_one_binomial_stay_apart(read):
    rows = [HEADER[1:], ["Dog (Canis lupus)", *COW[2:]], ["Wolf (Canis lupus)", *HORSE[2:]]]
    assert [lineage[-1] for lineage in read(rows)] == ["Canis lupus (Dog)", "Canis lupus (Wolf)"]


def test_a_column_without_a_heading_is_no_form_of_a_distant_marker(read):
    with pytest.raises(InputError, match="column 5 has masses but no heading"):
        read([[*HEADER[:4], "", "C"], COW, SHEEP, HORSE])


def test_full_stops_and_full_width_letters_make_no_other_taxon(read):
    cow = ["Bovidae.", "Bos taurus.", "\uff11105\uff0e6", *COW[3:]]
    assert read([HEADER, cow, ["\uff22ovidae", *SHEEP[1:]], HORSE]) == EXPECTED


def test_a_row_that_counts_as_its_family_is_reported(read, caplog):
    assert ("Equidae",) in read([HEADER, COW, ["Equidae", "", *HORSE[2:]]])
    assert "count as their lowest rank: 1, such as 'Equidae'" in caplog.text
