"""No output replaces a library, a source or an input, and each is written whole or not at all."""

import errno
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from PIL import Image

from speclib import Library, SpeclibError, renaming
from speclib.ingest.targets import Target

PEAKS = "mz,intensity\n" + "".join(f"{900.5 + 37.02 * k:.2f},{k + 1}\n" for k in range(60))
posix = pytest.mark.skipif(os.name == "nt", reason="needs links, limits and /dev")


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A library, in a folder beside each sort of source."""
    folder = tmp_path_factory.mktemp("lab")
    for name in ("plate", "queries", "libraries", "elsewhere", "run/pdata/1"):
        (folder / name).mkdir(parents=True)
    files = {
        "plate/A1.csv": PEAKS,
        "queries/B1.csv": PEAKS,
        "elsewhere/B2.csv": PEAKS,
        "labels.tsv": "spectrum\tlabel\nA1\tsheep\n",
        "spots.tsv": "spectrum\tgel_set\tgel\tspot\tx\ty\tvolume\nA1\tc\tg\t1\t1\t1\t5\n",
        "proteins.fasta": ">P1\nMKWVTFISLLLLFSSAYSRGVFRRDTHK\n",
        **dict.fromkeys(("run/fid", "run/acqus", "run/pdata/1/proc"), "raw"),
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    with zipfile.ZipFile(folder / "plate/more.zip", "w") as archive:
        archive.writestr("deep/er/A2.csv", PEAKS)
    Library(folder / "libraries/a.db").build(
        folder / "plate",
        labels=folder / "labels.tsv",
        spots=folder / "spots.tsv",
        fasta=folder / "proteins.fasta",
    )
    (folder / "link.csv").symlink_to("plate/A1.csv")
    (folder / "queries/B2.csv").symlink_to("../elsewhere/B2.csv")
    os.link(folder / "labels.tsv", folder / "hard.tsv")
    return folder


@posix
@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("peaks queries --output libraries/a.db", "is a library"),
        ("info libraries/a.db --output libraries/a.db.wal", "belongs to a library"),
        ("peaks queries --output queries/B1.csv", "is read by"),
        ("peaks queries --output plate/../queries/B1.csv", "is read by"),
        ("peaks queries --output elsewhere/B2.csv", "is read by"),
        ("peaks plate --plot link.csv", "is read by"),
        ("peaks queries --output run/acqus", "Bruker"),
        ("peaks queries --output run/pdata/1/proc", "Bruker"),
        ("peaks queries --output x.html --plot ./x.html", "otherwise"),
        ("export libraries/a.db labels.tsv", "is a source"),
        ("export libraries/a.db hard.tsv", "is a source"),
        ("export libraries/a.db spots.tsv", "is a source"),
        ("tree libraries/a.db --output proteins.fasta", "is a source"),
        ("info libraries/a.db --output link.csv", "is a source"),
        ("info libraries/a.db --output plate/more.zip --format csv", "is a source"),
        ("sql|libraries/a.db|FROM 'queries/*.csv'|--output|queries/B1.csv", "is read by"),
        ("sql|libraries/a.db|COPY spectra TO 'plate/A1.csv'", "is a source"),
    ],
)
def test_what_must_stay_is_refused(cli, lab, monkeypatch, command, cause):
    monkeypatch.chdir(lab)
    before = contents(lab)
    assert cause in cli(*command.split("|" if "|" in command else " "), status=2).stderr
    assert contents(lab) == before


def test_an_earlier_result_is_replaced_even_among_the_sources(lab):
    for _ in range(2):
        Library(lab / "libraries/a.db").export(lab / "plate/all.mgf", spectra=True)
    assert (lab / "plate/all.mgf").read_text().count("BEGIN IONS") == 2


def test_a_library_that_lies_near_is_asked_even_after_a_move(tmp_path):
    (tmp_path / "old/plate").mkdir(parents=True)
    (tmp_path / "old/plate/A1.csv").write_text(PEAKS)
    Library(tmp_path / "old/near.duckdb").ingest(tmp_path / "old/plate")
    for name in ("old", "new"):
        shutil.move(tmp_path / "old", tmp_path / name)
        with pytest.raises(SpeclibError, match=r"source of the library .*near"):
            Target(tmp_path / name / "plate/A1.csv")


@posix
@pytest.mark.parametrize(
    "command",
    [
        "sql|{library}|FROM range(9999)|--output|old.csv",
        "sql|{library}|FROM range(9999)|--output|old.xlsx",
        "export|{library}|old.graphml",
    ],
)
def test_a_full_disk_leaves_the_old_file(lab, tmp_path, command):
    words = command.format(library=lab / "libraries/a.db").split("|")
    old = tmp_path / words[-1]
    old.write_text("old")
    script = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300)); "
    ended = run(words, script, cwd=tmp_path, stdout=subprocess.PIPE)
    assert ended.returncode == 1 and b"Traceback" not in ended.stderr, ended.stderr.decode()
    assert contents(tmp_path) == {old: b"old"}


def run(arguments, script="", **options):
    start = f"import sys; sys.path.insert(0, {str(Path(__file__).parents[2])!r}); "
    program = start + script + "from speclib.cli import main; main()"
    command = [sys.executable, "-B", "-c", program, *map(str, arguments)]
    return subprocess.run(command, stderr=subprocess.PIPE, **options)


@posix
def test_standard_output_by_its_name_is_written_through(lab, tmp_path):
    arguments = [
        "sql",
        lab / "libraries/a.db",
        "SELECT 1 a",
        "--format=csv",
        "--output=/dev/stdout",
    ]
    assert run(arguments, stdout=subprocess.PIPE).stdout == b"a\n1\n"
    (tmp_path / "log").write_text("before\n")
    with (tmp_path / "log").open("ab") as log:
        run(arguments, stdout=log)
    assert (tmp_path / "log").read_text() == "before\na\n1\n"


@posix
def test_a_link_and_a_mode_are_kept(tmp_path):
    (tmp_path / "real").write_text("old")
    (tmp_path / "real").chmod(0o640)
    (tmp_path / "link").symlink_to("real")
    with Target(tmp_path / "link").open() as file:
        file.write(b"new")
    assert (tmp_path / "link").is_symlink() and (tmp_path / "real").read_text() == "new"
    assert (tmp_path / "real").stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("refusals", [2, 10**6])
def test_a_refused_rename_loses_nothing(tmp_path, monkeypatch, refusals):
    hits, earlier = tmp_path / "hits.csv", tmp_path / "hits.new.csv"
    hits.write_text("old")
    earlier.write_text("earlier")
    replace, left = Path.replace, iter(range(refusals))

    def refusing(draft, target):
        if next(left, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(draft, target)

    def write():
        with Target(hits).open() as file:
            file.write(b"new")

    monkeypatch.setattr(Path, "replace", refusing)
    if refusals == 2:
        write()
        assert contents(tmp_path) == {hits: b"new", earlier: b"earlier"}
    else:
        monkeypatch.setattr(renaming, "PATIENCE", 0.05)
        with pytest.raises(SpeclibError, match=r"saved as .*hits\.new2\.csv"):
            write()
        kept = tmp_path / "hits.new2.csv"
        assert contents(tmp_path) == {hits: b"old", earlier: b"earlier", kept: b"new"}


def test_the_demo_leaves_another_library_alone(cli, lab, tmp_path):
    shutil.copy(lab / "libraries/a.db", tmp_path / "demo.duckdb")
    assert "not the demo's" in cli("demo", tmp_path, status=1).stderr


@pytest.fixture
def plate(tmp_path, monkeypatch):
    for name in ("data/plate", "far/away", "work/libs"):
        (tmp_path / name).mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("SPECLIB_CACHE", str(tmp_path / "cache"))
    (tmp_path / "data/plate/A1.csv").write_text(PEAKS)
    return tmp_path / "data/plate"


def test_a_library_is_asked_wherever_it_lies(plate, tmp_path):
    Image.new("L", (9, 9)).save(plate.parent / "scan.png")
    (plate.parent / "spots.csv").write_text("spectrum,x,y,image\nA1,1,1,scan.png\n")
    library = Library(tmp_path / "far/away/x.db")
    library.ingest(plate, spots=plate.parent / "spots.csv")
    for name in ("broken", "wrong"):
        (tmp_path / f"cache/libraries/{name}.json").write_text("[1" + "]" * (name == "wrong"))
    for source in (plate / "A1.csv", plate.parent / "scan.png"):
        with pytest.raises(SpeclibError, match=r"source of the library .*x\.db"):
            Target(source)
    Target(Path(shutil.copy(plate / "A1.csv", tmp_path)))
    library.path.unlink()
    Target(plate / "A1.csv")


@pytest.mark.parametrize("name", ["work/y.db", "work/libs/x.duckdb", "data/library"])
def test_without_a_cache_the_libraries_nearby_are_asked(plate, tmp_path, name):
    (tmp_path / "cache").write_text("no folder can be made here")
    Library(tmp_path / name).ingest(plate)
    with pytest.raises(SpeclibError, match="is a source"):
        Target(plate / "A1.csv")
