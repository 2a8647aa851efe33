import bz2
import gzip
import lzma

import pytest

from speclib.errors import InputError
from speclib.ingest.reader import read

PEAKS = b"842.51 10\n1045.56 20\n"
MGF = b"BEGIN IONS\nTITLE=a\n" + PEAKS + b"END IONS\n"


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
