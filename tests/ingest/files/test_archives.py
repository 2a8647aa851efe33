import gzip
import io
import tarfile
import zipfile

import pytest

from speclib import InputError, read
from speclib.ingest.files import source

PEAKS = b"842.51 10\n1045.56 20\n"


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def tarred(files, mode="w"):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode=mode) as archive:
        for name, data in files.items():
            info = tarfile.TarInfo(name)
            if isinstance(data, str):
                info.type, info.linkname, data = tarfile.SYMTYPE, data, b""
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return content.getvalue()


@pytest.mark.parametrize("pack", [zipped, tarred, lambda files: tarred(files, "w:xz")])
def test_archives_are_read_in_order_and_write_nothing(write, tmp_path, pack):
    files = {"b.txt": PEAKS, "../../a.txt.gz": gzip.compress(PEAKS), "__MACOSX/._b.txt": b"\0"}
    path = write(pack(files | {"c.zip": zipped({"d.txt": PEAKS}), "e.txt": b"?"}), "x/y/data.bin")
    errors = []
    assert [s.name for s in read(path, on_error=errors.append)] == ["a", "b", "d"]
    assert [error.file for error in errors] == [f"{path}/e.txt"]
    assert [file for file in tmp_path.rglob("*") if file.is_file()] == [path]


def test_a_link_in_an_archive_is_not_followed(write):
    with pytest.raises(InputError, match="link"):
        read(write(tarred({"a.txt": str(write(PEAKS))}), "links.tar"))


@pytest.mark.parametrize("cut", [700, 1024, 1600])
@pytest.mark.parametrize("pack", [zipped, tarred])
def test_an_archive_that_is_cut_short_says_so(write, pack, cut):
    with pytest.raises(InputError, match="archive cannot be read"):
        read(write(pack({f"{i}.txt": PEAKS for i in range(30)})[:cut]))


def test_nesting_and_size_have_limits(write, monkeypatch):
    content = PEAKS
    for _ in range(4):
        content = zipped({"inner": content})
    with pytest.raises(InputError, match="nested past the limit"):
        read(write(content))
    monkeypatch.setattr(source, "UNPACK_ALLOWANCE", 1)
    for files in ({"a": PEAKS * 200_000}, {"a": gzip.compress(PEAKS * 900_000)}):
        with pytest.raises(InputError, match="the limit of"):
            read(write(zipped(files)))


def test_threads_do_not_change_what_is_read(write, monkeypatch):
    path = write(zipped({f"{i:03}.txt": PEAKS + b"%d.5 1\n" % (2000 + i) for i in range(100)}))
    for threads in ("1", "7"):
        monkeypatch.setenv("SPECLIB_THREADS", threads)
        assert [s.mz[-1] for s in read(path)] == [2000.5 + i for i in range(100)]


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_member_is_not_unpacked_past_its_stated_size(tmp_path, method):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", method) as archive:
        archive.writestr("honest.txt", PEAKS)
        archive.writestr("larger.txt", bytes(1 << 20))
        archive.getinfo("larger.txt").file_size = 10
    errors = []
    assert [s.name for s in read(tmp_path / "a.zip", on_error=errors.append)] == ["honest"]
    assert "more than its stated size" in errors[0].cause


@pytest.mark.parametrize(
    ("kind", "size"), [(tarfile.REGTYPE, -512), (tarfile.GNUTYPE_LONGNAME, 1 << 60)]
)
def test_a_tar_header_with_an_absurd_size_is_refused(write, kind, size):
    info = tarfile.TarInfo("b.txt")
    info.type, info.size = kind, size
    first = tarred({"a.txt": PEAKS})[:1024]
    with pytest.raises(InputError, match="damaged"):
        read(write(first + info.tobuf(tarfile.GNU_FORMAT) + bytes(1024)))


def test_every_version_of_a_member_is_read_and_a_long_path_is_refused(write):
    path = write(tarred({"a.txt": PEAKS})[:1024] * 4 + bytes(1024))
    assert len({s.source for s in read(path)}) == 4
    with pytest.raises(InputError, match="limit of 1,024"):
        read(write(zipped({"a/" * 600 + "fid": b""})))
