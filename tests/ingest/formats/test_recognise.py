import pytest

from speclib.errors import InputError
from speclib.ingest.reader import read

PEAKS = b"842.51 10\n1045.56 20\n"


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
