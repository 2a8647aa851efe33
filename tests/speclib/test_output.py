"""Each ending gets its format, which other programs and we ourselves can read."""

import csv
import gzip
import io
import json
import lzma
from datetime import date

import duckdb
import openpyxl
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import speclib
from speclib import binary_tables
from speclib.cli import main
from speclib.formulas import escaped, unescaped
from speclib.ingest import export
from speclib.rows import Rows

NAMES = ["+/+", "-/-", "=1+1", "@home", "-", "'tis", "#3", "007", "\u03b1-casein", "a,b", "#N/A"]


@pytest.fixture
def spectra(tmp_path):
    text = "".join(f"BEGIN IONS\nTITLE={name}\n1000.5 5\n1200.6 7\nEND IONS\n" for name in NAMES)
    (tmp_path / "in.mgf").write_text(text, encoding="utf-8")
    return tmp_path / "in.mgf"


@pytest.mark.parametrize("ending", ["csv", "TSV", "csv.gz", "tab.bz2", "xlsx", "parquet", "pq.xz"])
def test_we_read_back_the_peaks_that_we_write(cli, spectra, tmp_path, ending):
    cli("peaks", spectra, "--output", tmp_path / f"out.{ending}")
    read = speclib.read(tmp_path / f"out.{ending}")
    assert [(s.name, s.mz.tolist()) for s in read] == [(name, [1000.5, 1200.6]) for name in NAMES]


def test_a_name_in_a_csv_file_is_not_taken_for_a_comment(cli, spectra, tmp_path):
    spectra.write_text("BEGIN IONS\nTITLE=# 3\n1000.5 5\nEND IONS\n")
    cli("peaks", spectra, "--output", tmp_path / "out.csv")
    assert [spectrum.name for spectrum in speclib.read(tmp_path / "out.csv")] == ["# 3"]


def test_an_exported_table_keeps_such_names(tmp_path):
    names = [*NAMES, "'=x", "+a\nb"]
    export.write(tmp_path / "a.tsv", [speclib.Spectrum([1000.5], [1.0], name) for name in names])
    assert [spectrum.name for spectrum in speclib.read(tmp_path / "a.tsv")] == names


@given(st.text("'=+-@ \t1.a", max_size=6))
def test_an_escape_is_undone_exactly(text):
    assert unescaped(escaped(text)) == text
    assert not escaped(text).lstrip().startswith(("=", "@", "+a", "-a"))


def test_a_format_overrides_the_ending_and_a_foreign_ending_needs_one(cli, spectra, tmp_path):
    assert "as .xls" in cli("inspect", spectra, "--output", tmp_path / "a.xls", status=2).stderr
    for name, unpack in [("a.xls", bytes), ("a.xlsx", bytes), ("a.gz", gzip.decompress)]:
        cli("inspect", spectra, "--output", tmp_path / name, "--format", "json")
        assert json.loads(unpack((tmp_path / name).read_bytes()))[0]["spectrum"] == "+/+"
    cli("inspect", spectra, "--output", tmp_path / "a.csv.xz")
    assert lzma.decompress((tmp_path / "a.csv.xz").read_bytes()).startswith(b"file,spectrum,")


def test_text_stays_text_in_a_workbook():
    values = ["=1+1", "#N/A", "007", "a\x1b", 0.1 + 0.2, 3, True, None, float("nan"), 2**60, [1]]
    rows = Rows([f"={k}" for k in range(len(values))], [values])
    header, cells = openpyxl.load_workbook(io.BytesIO(binary_tables.as_workbook(rows))).active
    texts = ["=1+1", "#N/A", "007", "a\\x1b"]
    assert [c.value for c in cells] == [*texts, 0.1 + 0.2, 3, True, None, None, str(2**60), "[1]"]
    assert {cell.data_type for cell in header + cells[:4]} == {"s"}


def test_rows_that_a_workbook_would_cut_are_refused():
    with pytest.raises(speclib.SpeclibError, match="32,767 characters"):
        binary_tables.as_workbook(Rows(["a"], [["x" * 40_000]]))


def test_parquet_keeps_types_and_makes_text_of_a_mixture(tmp_path):
    day = date(2020, 1, 2)
    rows = Rows("abcde", [[1, "=x", 2.5, day, 2**70], [None, 3, True, None, 1]])
    (tmp_path / "a.parquet").write_bytes(binary_tables.as_parquet(rows))
    read = duckdb.read_parquet(str(tmp_path / "a.parquet")).fetchall()
    assert read == [(1, "=x", "2.5", day, str(2**70)), (None, "3", "True", None, "1")]


@pytest.mark.parametrize("code_page", ["cp1252", "cp437"])
def test_csv_is_utf8_and_a_table_survives_any_code_page(spectra, code_page):
    spectra.write_text("BEGIN IONS\nTITLE=\xe9\u4e2d\n1000.5 5\nEND IONS\n", encoding="utf-8")

    def printed(format):
        arguments = ["inspect", str(spectra), "--format", format]
        return CliRunner(code_page).invoke(main, arguments, catch_exceptions=False).stdout_bytes

    assert next(csv.DictReader(io.StringIO(printed("csv").decode())))["spectrum"] == "\xe9\u4e2d"
    assert "\xe9\\u4e2d" in printed("table").decode(code_page)
