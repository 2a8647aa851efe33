"""Real processes, killed and starved."""

import multiprocessing
import os
import random
import shutil
import signal
import subprocess
import sys
import time

import pytest

from speclib import Library
from tests.builders import add_migration, write_mgf

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs fork and resource limits")

CONTENT = "SELECT name, accession FROM spectra LEFT JOIN clusters USING (cluster_id) ORDER BY ALL"


@pytest.fixture
def plate(archive, tmp_path):
    return write_mgf(tmp_path / "plate.mgf", archive.batch.spectra("again")[:200])


def command(*arguments, before=""):
    code = f"import speclib.cli, speclib.ingest.jobs.build\n{before}\nspeclib.cli.main()"
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, arguments)], stderr=subprocess.PIPE, text=True
    )


def killed(work, after):
    """Forked, so that the moment falls in the work and not in the imports."""
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    child.join(after)
    child.kill()
    child.join()
    assert child.exitcode in (0, -signal.SIGKILL)
    return child.exitcode == -signal.SIGKILL


@pytest.mark.filterwarnings("ignore:.*fork.*")
@pytest.mark.parametrize(("kind", "moments"), [("ingest", 22), ("build", 16), ("migration", 12)])
def test_kill_9_at_random_moments(library, built, plate, monkeypatch, tmp_path, kind, moments):
    earlier = built.sql(
        "SELECT name, mz_as_read FROM spectra JOIN peaks USING (spectrum_id) ORDER BY ALL"
    )
    if kind == "migration":
        add_migration(monkeypatch, tmp_path / "scripts")
    work = library.info if kind == "migration" else lambda: getattr(library, kind)(plate)
    start = time.perf_counter()
    work()
    seconds, finished = time.perf_counter() - start, library.sql(CONTENT)
    jobs, rng, kills = library.sql("SELECT job FROM jobs"), random.Random(0), 0
    while kills < moments:
        shutil.copy(built.path, library.path)
        kills += killed(work, rng.uniform(0, seconds))
        assert not any(row["faults"] for row in library.check())
        kept = (
            "SELECT name, mz_as_read FROM spectra JOIN peaks USING (spectrum_id) WHERE job_id = 1"
        )
        assert library.sql(f"{kept} ORDER BY ALL") == earlier
        work()
        assert (library.sql(CONTENT), library.sql("SELECT job FROM jobs")) == (finished, jobs)


def test_ctrl_c_and_a_second_writer_get_a_message(library, archive, tmp_path, cli):
    before, draft = library.path.read_bytes(), tmp_path / ".library.duckdb.draft"
    slow = "import time; speclib.ingest.jobs.build.link_spots = lambda db: time.sleep(60)"
    first = command(
        "build",
        library.path,
        write_mgf(tmp_path / "a.mgf", archive.batch.spectra("x")),
        before=slow,
    )
    while not draft.exists() and first.poll() is None:
        time.sleep(0.01)
    assert "another command is writing" in cli("build", library.path, status=1).output
    first.send_signal(signal.SIGINT)
    assert first.communicate()[1].startswith("Error: interrupted")
    assert library.path.read_bytes() == before and not draft.exists()


@pytest.mark.parametrize("room", [0.5, 1.01])
def test_a_full_disk_loses_nothing(library, plate, room):
    before = library.path.read_bytes()
    limit = f"from resource import *; setrlimit(RLIMIT_FSIZE, ({int(room * len(before))},) * 2)"
    message = command("build", library.path, plate, before=limit).communicate()[1]
    assert "could not be written" in message and "Traceback" not in message
    assert library.path.read_bytes() == before


def test_a_read_only_folder_is_named(built, plate, tmp_path):
    (folder := tmp_path / "closed").mkdir()
    library = Library(shutil.copy(built.path, folder))
    folder.chmod(0o555)
    unprivileged = "import os, speclib.ingest.jobs.dask; os.geteuid() or os.seteuid(65534)"
    message = command("build", library.path, plate, before=unprivileged).communicate()[1]
    folder.chmod(0o755)
    assert "Permission denied" in message and "Traceback" not in message
    assert library.path.read_bytes() == built.path.read_bytes()
