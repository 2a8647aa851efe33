import json
import shutil
from pathlib import Path

import pytest

from speclib import Library, read

ANALYTES = {"aa-01": "2", "bb-02": "2", "cc-03": "Stamm Ä"}


@pytest.fixture
def acquire(write):
    """Write a Bruker acquisition whose one peak is unlike any other's."""
    masses = iter(range(1000, 2000))

    def acquire(folder):
        peaks = f"<pklist><pk><absi>4</absi><mass>{next(masses)}</mass></pk></pklist>"
        return write(peaks, f"{folder}/1SLin/pdata/1/peaklist.xml")

    return acquire


@pytest.fixture
def run(acquire, write):
    for number, folder in enumerate(ANALYTES, 1):
        acquire(f"run/{folder}/0_A{number}/1")
    analytes = [{"AnalyteUid": uid.upper(), "AnalyteId": name} for uid, name in ANALYTES.items()]
    return write(json.dumps({"Analytes": analytes}).encode("utf-8-sig"), "run/runInfo.json").parent


def samples(inputs):
    return [spectrum.sample for spectrum in read(inputs)]


def test_a_spot_is_one_sample_however_it_is_given(acquire, tmp_path, monkeypatch):
    file = acquire("2023/plate/0_A1/1")
    for other in ("2023/plate/0_A1/2", "2023/plate/0_A2/1", "2024/plate/0_A1/1"):
        acquire(other)
    first, second, *others = samples(tmp_path)
    assert first == second and first.startswith("plate/0_A1#") and len({first, *others}) == 3
    monkeypatch.chdir(tmp_path / "2023/plate/0_A1")
    Path("../../../link").symlink_to(tmp_path / "2023/plate")
    assert set(samples([".", "1", "2/1SLin", "../0_A1", "../../../link/0_A1", file])) == {first}


def test_real_spots(data):
    found = samples(data / "biotyping-four-species/spectra.tar.gz")
    assert {found.count(sample) for sample in found} == {3} and len(found) == 96


@pytest.mark.parametrize("kind", [None, "zip", "gztar"])
def test_a_run_names_its_samples(run, kind, tmp_path):
    given = shutil.make_archive(tmp_path / "packed", kind, tmp_path, "run") if kind else run
    assert samples(given) == list(ANALYTES.values())


def test_a_part_of_a_run_has_the_same_names(run):
    assert samples([run / "cc-03", run / "cc-03/0_A3/1/1SLin"]) == ["Stamm Ä"] * 2


@pytest.mark.parametrize("damage", ['{"Analytes": [{"Ana', "", "[]", '{"Analytes": [7]}', "\0\1"])
def test_a_damaged_run_warns_and_falls_back(run, write, damage, caplog):
    write(damage, "run/runInfo.json")
    write('{"AnalyteId": "own"}', "run/bb-02/info")
    first, second, _ = samples(run)
    assert (first.partition("#")[0], second) == ("aa-01/0_A1", "own")
    assert caplog.text.count("runInfo.json") == 1


def test_a_table_names_spectra_by_their_sample(run, write, tmp_path):
    library = Library(tmp_path / "a.duckdb")
    # Every acquisition lies in a folder 1, which the row for an absent sample must not claim.
    library.ingest(run, labels=write("sample,label\n2,x\n1,y\n"))
    assert [tuple(row.values()) for row in library.sql("FROM samples ORDER BY ALL")] == [
        ("2", "x", None, 2, 0),
        ("Stamm Ä", None, None, 1, 0),
    ]


def test_stored_spectra_get_their_names_when_read_again(run, tmp_path):
    library = Library(tmp_path / "a.duckdb")
    away = (run / "runInfo.json").rename(tmp_path / "away")
    library.ingest(run)
    away.rename(run / "runInfo.json")
    assert library.ingest(run).added == 0
    assert [row["sample"] for row in library.sql("FROM spectra ORDER BY 1")] == [
        "2",
        "2",
        "Stamm Ä",
    ]
