"""Real processes, killed and starved."""

import os
import random
import shutil
import signal
import subprocess
import sys
import time

import pytest

from benchmarks import kills
from speclib import Library
from speclib.ingest.jobs.schedule import NEEDS
from speclib.schema import store
from tests.builders import write_mgf

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs fork and resource limits")


@pytest.fixture
def plate(archive, tmp_path):
    return write_mgf(tmp_path / "plate.mgf", archive.batch.spectra("again")[:200])


def command(*arguments, before=""):
    code = f"import speclib.cli, speclib.ingest.jobs.build\n{before}\nspeclib.cli.main()"
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, arguments)], stderr=subprocess.PIPE, text=True
    )


@pytest.fixture(scope="module")
def writes(tmp_path_factory):
    return {write.name: write for write in kills.prepare(tmp_path_factory.mktemp("writes"))}


def test_the_kills_reach_every_job(writes):
    assert {*NEEDS, "ingest", "label", "proteins", "spots", "remove", "model"} <= set(writes)


@pytest.mark.filterwarnings("ignore:.*fork.*")
def test_kill_9_in_each_job_and_the_migration(writes):
    rng = random.Random(0)
    outcomes = {name: kills.kill_and_resume(write, rng) for name, write in writes.items()}
    assert [name for name, outcome in outcomes.items() if outcome.is_faulty] == []
    assert any(outcome.left_draft for outcome in outcomes.values())


@pytest.mark.filterwarnings("ignore:.*fork.*")
def test_the_kills_find_a_write_that_is_not_whole(writes):
    def in_two_steps(library):
        with store.writing(library.path) as db:
            db.execute("TRUNCATE stored_members")
        os.kill(os.getpid(), signal.SIGKILL)

    careless = writes["remove"]._replace(work=in_two_steps, seconds=1e6)
    assert kills.kill_and_resume(careless, random.Random(0)).state == "broken"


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
