from speclib import Library


def test_plates_that_were_read_from_one_table_are_labelled_by_the_same_columns(tmp_path):
    wells = {("1", "A1"): "Sheep", ("2", "A1"): "Goat"}
    peaks = (
        f"{plate},{well},{mz},10\n"
        for plate, well in wells
        for mz in range(1000 + int(plate), 2000, 97)
    )
    (tmp_path / "peaks.csv").write_text("plate,well,mz,intensity\n" + "".join(peaks))
    labels = (f"{plate},{well},{label}\n" for (plate, well), label in wells.items())
    (tmp_path / "labels.csv").write_text("plate,well,label\n" + "".join(labels))
    library = Library(tmp_path / "a.duckdb")
    library.ingest(tmp_path / "peaks.csv", labels=tmp_path / "labels.csv")
    stored = library.sql("SELECT name, label FROM spectra")
    assert {row["name"]: row["label"] for row in stored} == {"1:A1": "Sheep", "2:A1": "Goat"}
