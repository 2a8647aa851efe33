import pytest

from speclib.errors import InputError
from speclib.ingest.files import source, text
from speclib.ingest.reader import read

PEAKS = b"842.51 10\n1045.56 20\n"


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
