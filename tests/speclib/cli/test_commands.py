import csv
import io
import json

import pytest

from speclib.cli.terminal import _progress
from tests.builders import fingerprint, write_mgf

BAD = {
    "empty": b"",
    "truncated": b"BEGIN IONS\nTITLE=x\n900.1 5\n1000.",
    "unknown": bytes(range(256)),
    "no peaks": b"BEGIN IONS\nTITLE=x\nEND IONS\n",
}


def test_build_ends_with_a_summary(cli, archive, tmp_path):
    result = cli("build", tmp_path / "new.duckdb", archive.mgf, "--fasta", archive.fasta)
    summary = dict(line.split(maxsplit=1) for line in result.stdout.splitlines())
    assert summary.keys() >= {"read", "skipped", "calibrated", "clustered", "identified"}
    assert summary["read"] == "400 spectra"


@pytest.mark.parametrize("kind", BAD)
def test_a_bad_file_is_named_and_harms_nothing(cli, library, tmp_path, kind):
    bad, before = tmp_path / "bad.mgf", library.path.read_bytes()
    bad.write_bytes(BAD[kind])
    assert "bad.mgf" in cli("build", library.path, bad, status=1).stderr
    assert library.path.read_bytes() == before
    cli("build", tmp_path / "new.duckdb", bad, status=1)
    assert not (tmp_path / "new.duckdb").exists()
    good = write_mgf(tmp_path / "good.mgf", [fingerprint(1)])
    assert "bad.mgf" in cli("ingest", library.path, bad, good, status=3).stderr
    assert library.info()["spectra"] == 401


def test_no_clusters_and_no_hits(cli, archive, tmp_path):
    path = tmp_path / "new.duckdb"
    spectra = write_mgf(tmp_path / "a.mgf", [fingerprint(1), fingerprint(2)])
    assert "No clusters" in cli("build", path, spectra, "--fasta", archive.fasta).stderr
    result = cli("search", path, spectra, "--format", "json")
    assert "No hits for 2" in result.stderr
    assert [row["entry"] for row in json.loads(result.stdout)] == [None, None]


def test_the_command_line_gives_what_python_does(cli, built, archive, tmp_path):
    cli("search", built.path, archive.mgf, "--top", 2, "--output", tmp_path / "hits.json")
    assert json.loads((tmp_path / "hits.json").read_text()) == built.search(archive.mgf, top=2)


def test_pmf_lists_peptides(cli, archive):
    result = cli("pmf", archive.mgf, "--fasta", archive.fasta, "--peptides", "--format", "tsv")
    rows = list(csv.DictReader(io.StringIO(result.stdout), delimiter="\t"))
    sequences = {protein.accession: protein.sequence for protein in archive.lab.proteins}
    assert all(row["sequence"] in sequences[row["accession"]] for row in rows)
    assert 0.2 < sum(bool(row["sequence"]) for row in rows) / len(rows) < 0.8


@pytest.mark.parametrize(
    ("format", "expected"),
    [
        ("csv", "a,b,c,a_\n'=1+1,-2,,\x1b[1m\n"),
        ("json", '[{"a": "=1+1", "b": -2, "c": null, "a_": "\\u001b[1m"}]\n'),
        ("table", "a      b  c  a_\n----  --  -  -------\n=1+1  -2     \\x1b[1m\n"),
    ],
)
def test_text_stays_text(cli, built, format, expected):
    statement = "SELECT '=1+1' AS a, -2 AS b, NULL AS c, chr(27) || '[1m' AS a"
    assert cli("sql", built.path, statement, "--format", format).stdout == expected


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["sql", "LIB", "DROP VIEW peaks"], 1, "can only read"),
        (["sql", "LIB", "FROM nothing"], 1, "The views are spectra, peaks"),
        (["sql", "LIB", " "], 1, "empty"),
        (["sql", "LIB", "SELECT 1", "--output", "LIB"], 2, "Choose another name"),
        (["build", "LIB", "--tolerance", "50"], 2, "a number and a unit"),
        (["build", "LIB", "--label", "x"], 2, "input files"),
        (["info", "absent.duckdb"], 1, "no such library"),
        (["build", "no/such/folder.duckdb", "x.mgf"], 1, "no folder"),
    ],
)
def test_mistakes_get_a_cause(cli, library, arguments, status, cause):
    arguments = [library.path if word == "LIB" else word for word in arguments]
    assert cause in cli(*arguments, status=status).stderr


def test_a_progress_bar_passes_every_step_on(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert list(_progress(range(3), "Counting", 3)) == [0, 1, 2]
    assert "Counting" in capsys.readouterr().err


def test_the_demo_runs_twice_but_overwrites_nothing(cli, tmp_path):
    for _ in range(2):
        assert "$ speclib sql" in cli("demo", tmp_path).stdout
    (tmp_path / "archive.mgf").write_text("mine")
    cli("demo", tmp_path, status=1)
    assert (tmp_path / "archive.mgf").read_text() == "mine"
