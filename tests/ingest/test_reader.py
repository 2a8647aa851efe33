import csv
import gzip
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

import speclib
from speclib.errors import InputError
from speclib.ingest.files import source
from speclib.ingest.formats import mgf, peak_table
from speclib.ingest.formats.fasta import read_fasta
from speclib.ingest.reader import read
from speclib.ingest.sheets.labels import read_labels
from speclib.ingest.tables import size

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
    ("module", "limit", "content"),
    [
        (source, "MAX_BYTES", PEAKS),
        (source, "UNPACK_ALLOWANCE", gzip.compress(PEAKS * 100_000)),
        (size, "MAX_TABLE_BYTES", PEAKS),
        (mgf, "MAX_POINTS", MGF),
        (peak_table, "MAX_POINTS", PEAKS),
    ],
    ids=["file", "unpacked", "table", "mgf", "list"],
)
def test_limits(write, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(InputError, match="the limit of"):
        list(read(write(content)))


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
