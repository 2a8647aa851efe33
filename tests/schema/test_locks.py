"""Colleagues who write one library in a shared folder."""

import os
import stat
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest

from speclib.errors import LibraryError
from speclib.schema import store

pytestmark = pytest.mark.skipif(
    os.name != "posix" or os.geteuid() != 0, reason="only root can act as two users"
)
ALICE, BOB, LAB = 60001, 60002, 60003


@contextmanager
def acting_as(user):
    groups, group, umask = os.getgroups(), os.getegid(), os.umask(0o077)
    os.setgroups([LAB])
    os.setegid(user)
    os.seteuid(user)
    try:
        yield
    finally:
        os.seteuid(0)
        os.setegid(group)
        os.setgroups(groups)
        os.umask(umask)


def write(path):
    with store.writing(path) as db:
        db.execute("CREATE TABLE IF NOT EXISTS notes (note TEXT); INSERT INTO notes VALUES ('a')")
        return db.execute("SELECT count(*) FROM notes").fetchone()[0]


def leave(path, role, mode):
    file = path.with_name(f".{path.name}.{role}")
    file.touch()
    os.chown(file, ALICE, ALICE)
    file.chmod(mode)
    return file


@pytest.fixture
def path():
    """Alice's library, which her lab may write. pytest's own folders are closed to other users."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lab.duckdb")
        write(path)
        path.with_name(".lab.duckdb.lock").unlink()
        path.parent.chmod(0o777)
        os.chown(path, ALICE, LAB)
        path.chmod(0o660)
        yield path


def permissions(path):
    return path.stat().st_uid, path.stat().st_gid, stat.S_IMODE(path.stat().st_mode)


def test_colleagues_write_in_turn_and_the_group_and_mode_stay(path):
    write(path)
    assert permissions(path) == (ALICE, LAB, 0o660)
    path.with_name(".lab.duckdb.lock").unlink()
    for count, user in enumerate([BOB, ALICE, BOB], 3):
        with acting_as(user):
            assert write(path) == count
        assert permissions(path) == (user, LAB, 0o660)
    assert permissions(path.with_name(".lab.duckdb.lock"))[::2] == (BOB, 0o666)


@pytest.mark.parametrize("mode", [0o644, 0o444, 0o600])
def test_a_colleagues_lock_file_blocks_nothing(path, mode):
    leave(path, "lock", mode)
    with acting_as(BOB), store.locked(path):
        assert (write(path), write(path)) == (2, 3)


@pytest.mark.parametrize("sticky", [0, stat.S_ISVTX])
def test_nor_does_a_colleagues_draft(path, sticky):
    os.chown(path, BOB, LAB)
    path.parent.chmod(0o777 | sticky)
    for role, mode in {"lock": 0o644, "draft": 0o600, "draft.wal": 0o600}.items():
        leave(path, role, mode)
    with acting_as(BOB):
        assert (write(path), write(path)) == (2, 3)


@pytest.mark.parametrize("bob_is_first", [False, True])
def test_two_writers_still_exclude_each_other(path, bob_is_first):
    leave(path, "lock", 0o644)
    first, second = (BOB, ALICE) if bob_is_first else (ALICE, BOB)
    lock = store.locked(path)
    with acting_as(first):
        lock.__enter__()
    path.with_name(".lab.duckdb.lock").chmod(0o644)
    with acting_as(second), ThreadPoolExecutor(1) as other:
        assert "another command is writing" in str(other.submit(write, path).exception())
        lock.__exit__(None, None, None)
        assert other.submit(write, path).result() == 2


def test_a_lock_that_cannot_be_tested_is_named_while_there_is_a_draft(path):
    leave(path, "lock", 0o600)
    draft = leave(path, "draft", 0o600)
    with acting_as(BOB), pytest.raises(LibraryError, match=r"lock file .*\.lab\.duckdb\.lock"):
        write(path)
    assert draft.exists()
