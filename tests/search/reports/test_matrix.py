from dataclasses import replace

import numpy as np
import pytest

from speclib import Library, SpeclibError, Spectrum, analyses
from speclib.analyses.lcms.matrices import read_matrix
from speclib.search.reports import matrix
from speclib.search.server.app import create_app
from tests.builders import write_mgf


def values(rows):
    return np.array([list(row.values())[3:] for row in rows])


def test_a_matrix_small_enough_for_paper(tmp_path):
    library = Library(tmp_path / "x.duckdb")
    spectrum = Spectrum([3000, 4000, 5000, 6000], [10, 20, 30, 40], "a")
    library.build(write_mgf(tmp_path / "x.mgf", [spectrum]), tolerance="2000ppm", remove="none")
    rows = library.matrix(Spectrum([3001, 3500, 6002], [1, 1, 2]))
    assert rows.columns[:3] == ["spectrum", "sample", "label"]
    masses = [float(name.removeprefix("mz_")) for name in rows.columns[3:]]
    assert masses == pytest.approx([3000, 4000, 5000, 6000], rel=1e-5)
    assert values(rows).tolist() == [[25, 0, 0, 50]]


def test_a_stored_spectrum_gets_the_same_row_as_a_query(organisms, built, archive):
    for library, file in ((organisms.labelled, organisms.mgf), (built, archive.mgf)):
        stored = {row["spectrum"]: row for row in library.matrix()}
        assert {row["spectrum"]: row for row in library.matrix(file)} == stored


def test_drift_moves_hardly_a_peak(organisms):
    rows = values(organisms.plain.matrix(organisms.spectra))
    drifted = [replace(spectrum, mz=spectrum.mz * 1.0008) for spectrum in organisms.spectra]
    moved = np.abs(values(organisms.plain.matrix(drifted)) - rows).sum(axis=1) / 2
    assert np.median(moved) < 1 and np.median(rows.sum(axis=1)) > 99


def test_labels_play_no_part(organisms):
    plain, labelled = (x.matrix(organisms.mgf) for x in (organisms.plain, organisms.labelled))
    assert plain.columns == labelled.columns and (values(plain) == values(labelled)).all()


def test_select_keeps_real_replicates_together(data, cli, tmp_path):
    folder = data / "biotyping-micromass"
    library = Library(tmp_path / "x.duckdb")
    library.build(folder / "peaks.csv.gz", labels=folder / "labels.csv", preset="biotyping")
    cli("matrix", library.path, "--output", tmp_path / "matrix.csv")
    read = read_matrix(tmp_path / "matrix.csv")
    assert (len(read.samples), len(set(read.subjects)), len(set(read.labels))) == (571, 213, 20)
    rows = analyses.select(
        tmp_path / "matrix.csv", classes=["RTO.TQH", "QWP.LRO"], permutations=200
    )
    assert rows[0]["q_value"] < 0.05 and rows[0]["feature"].startswith("mz_")


def test_queries_take_samples_from_a_table(organisms, tmp_path):
    (tmp_path / "samples.csv").write_text("spectrum,sample\ns0,mine\n")
    rows = organisms.plain.matrix(organisms.mgf, samples=tmp_path / "samples.csv")
    assert [row["sample"] for row in rows[:2]] == ["mine", None]


def test_too_many_cells_are_refused(organisms, monkeypatch):
    monkeypatch.setattr(matrix, "MOST_CELLS", 1000)
    with pytest.raises(SpeclibError, match="may have 1,000 cells"):
        organisms.plain.matrix()


def test_the_routes_give_the_same_rows(organisms):
    client = create_app(organisms.labelled.path).test_client()
    page = client.get("/api/v1/matrix?page=2&per_page=5").json
    assert (page["items"], page["total"]) == (organisms.labelled.matrix()[5:10], 36)
    assert client.get("/api/v1/matrix?page=99").json["items"] == []
    with organisms.mgf.open("rb") as file:
        sent = client.post("/api/v1/matrix", data={"file": (file, "x.mgf")}).json
    assert sent["items"] == organisms.labelled.matrix(organisms.mgf)
