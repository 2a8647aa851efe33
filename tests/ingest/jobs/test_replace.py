"""A file that changed on disk."""

import shutil

import pytest

from speclib import Library
from speclib.errors import SettingError
from speclib.ingest.targets import Target
from tests.builders import fingerprint, write_mgf, write_plate

LABELS = "well,label,sample,lineage,site\nA1,Sheep,s1,Bovidae,cave\nA2,Goat,s2,Bovidae,pit\n"
SPOTS = "spectrum,gel_set,spot,x,y\nA1,control,1,0,0\nA2,control,2,5,5\n"
KEPT = [("Goat", "s2", "pit", "2"), ("Sheep", "s1", "cave", "1")]


@pytest.fixture
def library(tmp_path):
    return Library(tmp_path / "a.duckdb")


def described(library):
    query = """SELECT s.label, s.sample, value, spot FROM spectra s
               LEFT JOIN attributes USING (spectrum_id) LEFT JOIN spots USING (spectrum_id)
               ORDER BY spectrum_id"""
    return [tuple(row.values()) for row in library.sql(query)]


def labels(library):
    return {row["name"]: row["label"] for row in library.sql("FROM spectra")}


@pytest.mark.parametrize("warned_first", [False, True])
@pytest.mark.parametrize("layout", ["files", "mgf", "bruker"])
def test_the_new_version_keeps_all_that_was_said(
    library, tmp_path, write, caplog, layout, warned_first
):
    plate = write_plate(tmp_path / "plate", {"A1": 1, "A2": 2}, layout)
    (tmp_path / "spots.csv").write_text(SPOTS)
    library.ingest(plate, labels=write(LABELS), spots=tmp_path / "spots.csv")
    assert library.ingest(plate).changed == 0 and "has changed" not in caplog.text
    write_plate(tmp_path / "plate", {"A1": 3, "A2": 2}, layout)
    if warned_first:
        report = library.ingest(plate)
        assert (report.changed, report.replaced, len(described(library))) == (1, 0, 3)
        assert "file has changed: 1" in caplog.text and "--replace" in caplog.text
    assert (
        library.ingest(
            plate / ".." / plate.name if plate.is_dir() else plate, replace=True
        ).replaced
        == 1
    )
    assert described(library) == KEPT
    assert [row["lineage"] for row in library.sql("FROM labels")] == ["Bovidae"] * 2
    assert library.ingest(plate, replace=True).replaced == 0


def test_a_bruker_spot_is_the_same_when_read_from_a_higher_folder(library, tmp_path):
    plate = write_plate(tmp_path / "day/plate", {"A1": 1, "A2": 2}, "bruker")
    library.ingest(plate, label="x")
    write_plate(plate, {"A2": 3}, "bruker")
    report = library.ingest(plate.parent, replace=True)
    assert (report.added, report.replaced) == (1, 1)
    assert list(labels(library).values()) == ["x", "x"]


def test_labels_follow_the_peaks_when_names_shift(library, tmp_path, write, caplog):
    def plate(*seeds):
        spectra = [fingerprint(seed, name=f"n{i}") for i, seed in enumerate(seeds)]
        return write_mgf(tmp_path / "plate.mgf", spectra)

    library.ingest(plate(1, 2, 3), labels=write("spectrum,label\nn0,a\nn1,b\nn2,c\n"))
    library.ingest(plate(2, 3), replace=True)
    assert labels(library) == {"n0": "b", "n1": "c"}
    assert "no longer has them: 1, such as 'n0'" in caplog.text


def test_a_record_that_broke_or_was_added_costs_nothing(library, tmp_path):
    spectra = [fingerprint(i, name=f"n{i}") for i in range(3)]
    library.ingest(write_mgf(tmp_path / "plate.mgf", spectra[:2]), label="x")
    plate = write_mgf(tmp_path / "plate.mgf", spectra)
    assert library.ingest(plate).changed == 0
    plate.write_text(plate.read_text().replace("END IONS", "12x 5\nEND IONS", 1))
    report = library.ingest(plate, replace=True)
    assert (len(report.skipped), report.replaced) == (1, 0)
    assert labels(library) == {"n0": "x", "n1": "x", "n2": None}


def test_a_built_library_is_brought_up_to_date(library, tmp_path, cli):
    plate = write_plate(tmp_path / "plate", {"A1": 1})
    library.build(plate, label="Sheep")
    write_plate(plate, {"A1": 2})
    assert "replaced    1 spectra" in cli("ingest", library.path, plate, "--replace").stdout
    assert not any(row["faults"] for row in library.check())
    hit = library.search(fingerprint(2))[0]
    assert (hit["label"], hit["identified"]) == ("Sheep", True)
    assert not library.search(fingerprint(1))[0]["identified"]
    with pytest.raises(SettingError, match="give the input files"):
        library.build(replace=True)


@pytest.mark.parametrize("warned_first", [False, True])
@pytest.mark.parametrize("layout", ["files", "mgf", "bruker"])
def test_a_change_is_found_in_a_folder_that_has_moved(library, tmp_path, layout, warned_first):
    old, new = tmp_path / "inbox", tmp_path / "done"
    plate = write_plate(old / "plate", {"A1": 1, "A2": 2}, layout)
    (old / "labels.csv").write_text(LABELS)
    (old / "spots.csv").write_text(SPOTS)
    library.ingest(plate, labels=old / "labels.csv", spots=old / "spots.csv")
    old.rename(new)
    plate = write_plate(new / "plate", {"A1": 3, "A2": 2}, layout)
    if warned_first:
        assert library.ingest(plate).changed == 1
    assert library.ingest(plate, replace=True).replaced == 1
    assert described(library) == KEPT
    assert all(row["source"].startswith(str(new)) for row in library.sql("FROM spectra"))
    for file in (file for file in new.rglob("*") if file.is_file()):
        with pytest.raises(SettingError, match=r"is a source|Bruker"):
            Target(file)


def test_a_renamed_bruker_plate_is_not_stored_twice(library, tmp_path):
    plate = write_plate(tmp_path / "day/plate", {"A1": 1, "A2": 2}, "bruker")
    library.ingest(plate.parent, label="x")
    write_plate(plate.rename(plate.with_name("bones")), {"A2": 3}, "bruker")
    assert library.ingest(plate.parent, replace=True).replaced == 1
    rows = library.sql("FROM spectra ORDER BY spectrum_id")
    assert [(row["label"], row["sample"][:8]) for row in rows] == [
        ("x", "bones/A1"),
        ("x", "bones/A2"),
    ]


def test_a_file_that_was_not_read_moves_with_its_folder(library, tmp_path):
    library.ingest(write_plate(tmp_path / "old", {"A1": 1, "A2": 2}), label="x")
    plate = (tmp_path / "old").rename(tmp_path / "new")
    library.ingest(plate / "A2.csv")
    write_plate(plate, {"A1": 3})
    assert library.ingest(plate / "A1.csv", replace=True).replaced == 1


@pytest.mark.parametrize("layout", ["files", "mgf", "bruker"])
@pytest.mark.parametrize(("is_deleted", "seeds"), [(True, (1, 4, 5)), (False, (1, 2, 5))])
def test_a_shared_blank_or_a_copy_is_no_move(library, tmp_path, layout, is_deleted, seeds):
    library.ingest(write_plate(tmp_path / "a/p", {"A1": 1, "A2": 2, "A3": 3}, layout), label="x")
    if is_deleted:
        shutil.rmtree(tmp_path / "a")
    other = write_plate(tmp_path / "b/p", dict(zip(("A1", "A2", "A3"), seeds, strict=True)), layout)
    assert library.ingest(other, replace=True).replaced == 0
    assert len(library.sql("FROM spectra WHERE label = 'x'")) == 3
