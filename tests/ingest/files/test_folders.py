import duckdb

from speclib.ingest.reader import read

PEAKS = b"842.51 10\n1045.56 20\n"


def test_folders_are_read_in_order_without_their_litter(write, tmp_path):
    for name in ("b.txt", "a/z.txt", "c/d/e.txt"):
        write(PEAKS, name)
    for name in (".DS_Store", "Thumbs.db", "~$plate.xlsx", "lib.db.lock", ".git/config"):
        write(b"\0\1", name)
    duckdb.connect(tmp_path / "lib.db").close()
    (tmp_path / "c/loop").symlink_to(tmp_path)
    expected = [str(tmp_path / name) for name in ("a/z.txt", "b.txt", "c/d/e.txt")]
    assert [spectrum.source for spectrum in read(tmp_path)] == expected
