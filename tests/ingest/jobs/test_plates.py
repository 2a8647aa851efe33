"""Well names repeat on every plate."""

import pytest

import speclib
from speclib import InputError, Library
from speclib.errors import LibraryError
from speclib.ingest.sheets.samples import samples_of
from tests.builders import fingerprint, write_mgf, write_plate

SPOTS = "spectrum,gel_set,gel,spot,x,y"
LAYOUTS = ["files", "mgf", "bruker"]


@pytest.fixture
def library(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Library("a.duckdb")


@pytest.fixture
def table(tmp_path):
    def write(rows, name="table.csv", header="well,label"):
        (tmp_path / name).write_text("\n".join([header, *rows.split()]) + "\n")
        return name

    return write


def plate(number, wells="A1 A2", layout="files", folder=None):
    seeds = {well: 10 * number + i for i, well in enumerate(wells.split())}
    return write_plate(folder or f"plate{number}", seeds, layout)


def labels(library):
    return [row["label"] for row in library.sql("FROM spectra ORDER BY spectrum_id")]


def gel_sets(library):
    query = "FROM spectra LEFT JOIN spots USING (spectrum_id) ORDER BY spectrum_id"
    return [row["gel_set"] for row in library.sql(query)]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_table_means_the_inputs_even_where_they_lack_a_well(library, table, layout, caplog):
    library.ingest(plate(1, "A1 A2 A3", layout), labels=table("A1,Sheep A2,Sheep"))
    report = library.ingest(plate(2, "A1 B1", layout), labels=table("A1,Goat A2,Goat A3,Goat"))
    assert labels(library) == ["Sheep", "Sheep", None, "Goat", None]
    assert (report.labels_set, report.labels_replaced) == (1, 0)
    assert (report.labels_missing, report.labels_unmatched) == (1, 2)
    assert "another plate, and are not applied to it: 2" in caplog.text


def test_other_plates_are_reached_only_where_nothing_is_overwritten(library, table):
    library.ingest(plate(1), labels=table("A1,Sheep"))
    library.ingest(plate(2, "B1"), labels=table("A1,Goat A2,Goat B1,Goat"))
    assert labels(library) == ["Sheep", "Goat", "Goat"]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_ambiguous_name_is_refused_with_names_that_work(library, table, layout):
    plates = [plate(n, layout=layout, folder=f"day{n}/plate") for n in (1, 2)]
    library.ingest(plates)
    second = f"day2/{plates[1].name}/A1"
    for inputs in ((), plates):
        with pytest.raises(InputError, match=f"'A1' is in 2 places; write .* or '{second}'"):
            library.ingest(inputs, labels=table("A1,Goat"))
    library.ingest(labels=table(f"{second},Goat A1,Sheep */A2,blank"))
    assert labels(library) == ["Sheep", "blank", "Goat", "blank"]


def test_a_folder_of_a_species_may_be_in_every_batch(library, table):
    library.ingest([plate(n, folder=f"{n}/Sheep") for n in (1, 2)], labels=table("Sheep,Ovis"))
    assert labels(library) == ["Ovis"] * 4


@pytest.mark.parametrize(
    ("folder", "name"),
    [("plate{}", "plate2/t.csv"), ("plate{}", "plate2_labels.csv"), ("run{}/plate", "run2/t.csv")],
)
def test_a_table_in_or_beside_its_plate(library, table, folder, name, caplog):
    library.ingest([plate(n, folder=folder.format(n)) for n in (1, 2)])
    library.ingest(labels=table("A1,Goat", name))
    assert labels(library) == [None, None, "Goat", None]
    assert "taken to mean those in" in caplog.text


def test_queries_of_two_plates_are_not_pooled(library, table):
    queries = speclib.read([plate(1), plate(2)])
    with pytest.raises(InputError, match="'plate1/A1' or 'plate2/A1'"):
        samples_of(queries, table("A1,x", header="well,sample"))
    exact = table("plate1/A1,x plate2/A1.csv,y", header="well,sample")
    assert samples_of(queries, exact) == ["x", None, "y", None]


def test_the_summary_counts_labels(library, table, cli):
    said = cli("ingest", library.path, plate(1, "A1 A2 A3"), "--labels", table("A1,Cow A2,cow"))
    assert "2 set, 0 replaced, 1 missing" in said.stdout
    assert "'Cow' and 'cow'" in said.stderr and "without a label: 1, such as 'A3'" in said.stderr
    said = cli("ingest", library.path, "--labels", table("A2,Cow"), "--unlabel", "A1")
    assert "0 set, 1 replaced, 2 missing, 1 taken off" in said.stdout


@pytest.mark.parametrize(
    ("name", "left"),
    [("plate2/A1", "xy-y"), ("./plate1/", "--xy"), ("id:2", "x-xy"), ("x", "-y-y")],
)
def test_labels_are_taken_off(library, table, name, left):
    library.ingest([plate(1), plate(2)], labels=table("*/A1,x */A2,y"))
    with pytest.raises(InputError, match="is in 2 places"):
        library.ingest(unlabel="A1")
    with pytest.raises(LibraryError, match="'z' names no spectrum and no label"):
        library.ingest(unlabel=[name, "z"])
    assert library.ingest(unlabel=name).labels_removed == left.count("-")
    assert "".join(label or "-" for label in labels(library)) == left


def test_a_later_run_under_one_name_gets_its_own_label_and_spot(library, table, tmp_path):
    for seed, name in enumerate("xyz"):
        run = write_mgf(tmp_path / "run.mgf", [fingerprint(seed, name="A1")])
        spots = table(f"A1,{name},1,1,0,0", "spots.csv", SPOTS)
        library.ingest(run, labels=table(f"A1,{name}"), spots=spots)
    assert labels(library) == gel_sets(library) == ["x", "y", "z"]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_plate_keeps_its_gel_set(library, table, layout):
    def spots(name):
        rows = " ".join(f"A{n},{name},1,{n},{n},{n}" for n in (1, 2, 3))
        return table(rows, f"{name}.csv", SPOTS)

    library.ingest(plate(1, "A1 A2", layout), spots=spots("control"))
    with pytest.raises(InputError, match=r"'A1' is already on .* 'control'"):
        library.ingest(spots=spots("treated"))
    second = plate(2, "A1 A3", layout)
    with pytest.raises(InputError, match="give that gel its own name"):
        library.ingest(second, spots=spots("control"))
    library.ingest(second, spots=spots("treated"))
    jobs = len(library.sql("FROM jobs"))
    library.ingest(second, spots=spots("treated"))
    assert len(library.sql("FROM jobs")) == jobs
    library.ingest(plate(3, "A1 A2 A3", layout))
    assert gel_sets(library) == ["control"] * 2 + ["treated"] * 2 + [None] * 3
    assert len(library.sql("FROM spots")) == 6


def test_spots_that_come_before_their_plates(library, table, caplog):
    library.ingest(spots=table("A1,control,1,1,0,0", header=SPOTS))
    with pytest.raises(InputError, match="'A1' is already on"):
        library.ingest(spots=table("A1,treated,1,1,0,0", header=SPOTS))
    library.ingest([plate(1, "A1"), plate(2, "A1")])
    assert gel_sets(library) == [None, None] and "'A1' is in 2 places" in caplog.text
    library.ingest(spots=table("plate1/A1,control,1,1,0,0 plate2/A1,treated,1,1,0,0", header=SPOTS))
    assert gel_sets(library) == ["control", "treated"]


def test_a_gel_is_renamed_by_exact_names(library, table, caplog):
    library.ingest(plate(1, "A1"), spots=table("A1,contorl,1,1,0,0", header=SPOTS))
    library.ingest(spots=table("plate1/A1,control,1,1,0,0", header=SPOTS))
    assert [row["gel_set"] for row in library.sql("FROM spots")] == ["control"]
    assert "such as 'contorl/1'" in caplog.text


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("heading", "cell"),
    [("plate", "plate{}"), ("Plate No", "0{}"), ("Run", "PLATE_{}"), ("folder", "plate{}")],
)
def test_a_column_says_which_plate_a_row_means(library, table, layout, heading, cell):
    rows = [(1, "A1,Cow"), (2, "A1,Elk"), (2, "A2,Yak"), (3, "A2,Pig")]
    text = " ".join(f"{cell.format(number)},{rest}" for number, rest in rows)
    master = table(text, header=f"{heading},well,species")
    assert library.ingest(plate(1, layout=layout), labels=master).labels_unmatched == 3
    assert labels(library) == ["Cow", None]
    library.ingest(plate(2, layout=layout), labels=master)
    assert labels(library) == ["Cow", None, "Elk", "Yak"]


@pytest.mark.parametrize(
    ("header", "row", "layout"),
    [
        ("file,well", "plate2.mgf,A1", "mgf"),
        ("folder,file", "plate2,A1.csv", "files"),
        ("spectrum,file", "A1,plate2/A1.csv", "files"),
        ("file,well", "plate2/A1.csv,H12", "files"),
        ("run,well", "day2,A1", "files"),
        ("run,plate,well", "day2,2,a1", "bruker"),
        ("sample,plate,well", "s,plate2,A1", "files"),
    ],
)
def test_columns_of_files_folders_and_runs(library, table, header, row, layout):
    plates = [plate(n, layout=layout, folder=f"day{n}/plate{n}") for n in (1, 2)]
    library.ingest(plates, labels=table(f"{row},Elk", header=f"{header},label"))
    assert labels(library) == [None, None, "Elk", None]


def test_a_run_of_several_plates_is_ambiguous(library, table):
    plates = [plate(n, folder=f"day/plate{n}") for n in (1, 2)]
    with pytest.raises(InputError, match="'plate1/A1' or 'plate2/A1'"):
        library.ingest(plates, labels=table("day,A1,Elk", header="run,well,label"))


def test_the_table_of_a_plate_that_was_not_given_labels_nothing(library, table):
    plate(2)
    with pytest.raises(InputError, match="none of its rows"):
        library.ingest(plate(1), labels=table("plate2,A1,Elk", header="plate,well,label"))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_column_that_names_no_plate_stops_only_an_ambiguous_table(library, table, layout, caplog):
    first = plate(1, layout=layout)
    library.ingest(first, labels=table("1,X7,A1,Cow 2,X8,A2,Elk", header="run,plate,well,label"))
    assert labels(library) == ["Cow", "Elk"] and "names no folder or file" in caplog.text
    with pytest.raises(InputError, match=r"'plate' names no folder .*'X7'.* each row's folder"):
        library.ingest(labels=table("X7,A1,Cow X8,A1,Elk", header="plate,well,label"))


def test_samples_and_ids_need_no_plate(library, table):
    library.ingest(plate(1), labels=table("A1,s1 A2,s2", header="well,sample"))
    library.ingest(labels=table("plate1,s1,Cow", header="plate,sample,label"))
    library.ingest(labels=table("plate1,id:2,Elk plate1,A1,Cow", header="plate,spectrum,label"))
    assert labels(library) == ["Cow", "Elk"]


def test_queries_get_the_samples_of_their_plate(library, table):
    queries = speclib.read([plate(1), plate(2)])
    sheet = table("1,A1,x 2,A1,y 3,A2,z", header="plate,well,sample")
    assert samples_of(queries, sheet) == ["x", None, "y", None]
    sheet = table("1,A1,x 2,A1,y 2,A2,y", header="plate,sample,label")
    assert samples_of(queries, sheet) == ["plate1/A1", None, "plate2/A1", "A2"]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("spots_first", [False, True])
def test_spots_get_the_spectra_of_their_plate(library, table, layout, spots_first, caplog):
    rows = "plate1,A1,control,1,1,0,0 plate2,A1,treated,1,1,0,0 plate2,A2,treated,1,2,5,5"
    spots = table(rows, header=f"plate,{SPOTS}")
    if spots_first:
        library.ingest(spots=spots)
    library.ingest(plate(1, layout=layout), spots=() if spots_first else spots)
    assert gel_sets(library) == ["control", None]
    library.ingest(plate(2, layout=layout))
    assert gel_sets(library) == ["control", None, "treated", "treated"]
    assert "not used" not in caplog.text


def test_gels_of_one_name_in_two_conditions_stay_two(library, table):
    rows = "1,ill,1,10 1,well,1,20 2,well,1,30"
    library.ingest(spots=table(rows, header="gel,condition,spot,volume"))
    library.ingest(spots=table("1,ill 1,well 2,ill", header="gel,condition"))
    for rows in ("1,ill", "1,sick 1,healthy"):
        with pytest.raises(InputError, match="each have a gel '1'"):
            library.ingest(spots=table(rows, header="gel,condition"))
    stored = library.sql("SELECT gel_set, gel, volume FROM spots ORDER BY volume")
    expected = [("ill", "1", 10), ("well", "1", 20), ("ill", "2", 30)]
    assert [tuple(row.values()) for row in stored] == expected
