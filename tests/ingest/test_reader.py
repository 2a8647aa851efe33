import bz2
import csv
import gzip
import lzma
import os

import duckdb
import pytest
from hypothesis import given
from hypothesis import strategies as st

import speclib
from speclib.errors import InputError
from speclib.ingest.files import source, text
from speclib.ingest.formats import mgf, peak_table
from speclib.ingest.formats.fasta import read_fasta
from speclib.ingest.reader import read
from speclib.ingest.sheets.labels import read_labels
from speclib.ingest.tables import table

PEAKS = b"842.51 10\n1045.56 20\n"
MGF = b"BEGIN IONS\nTITLE=a\n" + PEAKS + b"END IONS\n"


def test_every_sample_file_agrees_with_other_readers(data):
    with (data / "formats/expected.tsv").open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["n_spectra"] != "0"]
    assert len(rows) == 81
    for row in rows:
        path = data / "formats" / row["file"]
        listed, first = speclib.inspect(path), next(read(path))
        expected = [int(row["n_spectra"]), int(row["n_points_first"]), float(row["intensity_sum"])]
        found = [len(listed), listed[0]["points"], listed[0]["intensity_sum"]]
        assert found == pytest.approx(expected, rel=1e-6), path
        for end in filter(None, (row["first_mz"], row["last_mz"])):  # these are in file order
            assert abs(first.mz - float(end)).min() <= 1e-7 * float(end), path
    with pytest.raises(InputError, match="no spectra"):
        speclib.inspect(data / "formats/mzml/chromatograms_only_numpress.mzML")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compression_is_known_by_content(write, pack):
    (spectrum,) = read(write(pack(MGF), "misnamed.csv"))
    assert spectrum.mz.tolist() == [842.51, 1045.56]
    with pytest.raises(InputError, match="cut short"):
        next(read(write(pack(MGF * 50)[:-6])))


def test_a_failed_checksum_yields_nothing(write):
    packed = bytearray(gzip.compress(MGF * 40_000))
    packed[-6] ^= 1
    errors = []
    assert not list(read(write(bytes(packed)), errors.append))
    assert "damaged" in errors[0].cause


@pytest.mark.parametrize(
    ("file", "name"),
    [("a.csv.gz", "a"), ("a.pkl.txt", "a"), ("gel.2.TXT", "gel.2"), ("a.gz", "a"), ("A1", "A1")],
)
def test_a_list_is_named_after_its_file(write, file, name):
    assert next(read(write(PEAKS, file))).name == name


def test_folders_are_read_in_order_without_their_litter(write, tmp_path):
    for name in ("b.txt", "a/z.txt", "c/d/e.txt"):
        write(PEAKS, name)
    for name in (".DS_Store", "Thumbs.db", "~$plate.xlsx", "lib.db.lock", ".git/config"):
        write(b"\0\1", name)
    duckdb.connect(tmp_path / "lib.db").close()
    (tmp_path / "c/loop").symlink_to(tmp_path)
    expected = [str(tmp_path / name) for name in ("a/z.txt", "b.txt", "c/d/e.txt")]
    assert [spectrum.source for spectrum in read(tmp_path)] == expected


def test_one_bad_input_does_not_stop_the_rest(write, tmp_path):
    (tmp_path / "empty").mkdir()
    os.mkfifo(tmp_path / "pipe")
    inputs = [tmp_path / "gone", tmp_path / "empty", tmp_path / "pipe", "", write(PEAKS)]
    errors = []
    assert len(list(read(inputs, errors.append))) == 1
    causes = ["no such", "no files", "pipe", "path is empty"]
    assert all(cause in error.cause for cause, error in zip(causes, errors, strict=True))
    with pytest.raises(InputError, match="no such file"):
        list(read(inputs))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \n", "empty"),
        (bytes(range(256)), "binary"),
        (PEAKS * 20 + b"\0\0\0\0", "line 41: binary"),
        (b"PK\x03\x04\0\0", "zip"),
        ("mz\n842.5\n".encode("utf-16")[:-1], "cut short"),
        (b"<?xml version='1.0'?>", "XML"),
        (b"Name: a\nNum Peaks: 1\n" + PEAKS, "has 2 peaks"),
        (b">sp|P1|A\nMKWVTF\n", "FASTA"),
        (b"spectrum,label\n1,2\n", "labels"),
        (b"Dear all,\nthe plate is ready.\n", "line 1: neither"),
        (b"mz,intensity\n", "no peaks"),
        (b"END IONS\n", "BEGIN IONS is missing"),
    ],
)
def test_what_is_not_spectra_is_named(write, content, cause):
    with pytest.raises(InputError, match=f"sample.txt.*{cause}"):
        list(read(write(content)))


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (source, "MAX_BYTES", PEAKS),
        (source, "UNPACK_ALLOWANCE", gzip.compress(PEAKS * 100_000)),
        (table, "MAX_TABLE_BYTES", PEAKS),
        (mgf, "MAX_POINTS", MGF),
        (peak_table, "MAX_POINTS", PEAKS),
    ],
    ids=["file", "unpacked", "table", "mgf", "list"],
)
def test_limits(write, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(InputError, match="the limit of"):
        list(read(write(content)))


def test_a_line_past_the_limit_is_refused(write):
    with pytest.raises(InputError, match=r"line 4: .*limit"):
        list(read(write(b"mz i\n" + PEAKS + b"9" * (text.MAX_LINE + 1) + b"\n")))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("size", [5, 16, 37])
def test_the_result_does_not_depend_on_where_chunks_end(write, monkeypatch, size, encoding):
    monkeypatch.setattr(source, "CHUNK_BYTES", size)
    rows = 'spectrum,mz\r\né,1.5\r\né,2.5\r\n\r\n"b,\r\nc",3.5\r\nd,oops\r\né,4.5'
    errors = []
    spectra = read(write(rows.encode(encoding)), errors.append)
    assert {s.name: s.mz.tolist() for s in spectra} == {"é": [1.5, 2.5, 4.5], "b,\nc": [3.5]}
    assert [error.line for error in errors] == [7]


STARTS = [
    "",
    "mz\n",
    "mz,int\n",
    "spectrum;mz;i\n",
    "name label\n",
    "BEGIN IONS\n",
    ">a\n",
    "1 2\n",
]
PIECES = [
    *',;\t |"#=>\n\n\n\r\0\x0b\x85.-',
    *["842.5", "1", "1,234", "1e999", "nan", "a", "é", "٣", "mz", "spectrum", "MKW", "#N/A"],
    *["BEGIN IONS\n", "\nEND IONS\n", "PEPMASS=", "CHARGE=", "RTINSECONDS=", "842.5,1\n"],
]
TEXTS = st.builds(
    lambda start, pieces: (start + "".join(pieces)).encode(),
    st.sampled_from(STARTS),
    st.lists(st.sampled_from(PIECES), max_size=25),
)


@pytest.mark.parametrize("reader", [lambda path: list(read(path)), read_fasta, read_labels])
@given(content=TEXTS | st.binary(max_size=60))
def test_any_file_gives_a_result_or_an_input_error(tmp_path_factory, reader, content):
    path = tmp_path_factory.getbasetemp() / "anything"
    path.write_bytes(content)
    try:
        assert reader(path)
    except InputError as error:
        assert error.file == str(path)
