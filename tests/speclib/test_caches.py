"""A read-only installation whose user has no home."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from speclib import caches

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Windows always has a home")

KERNEL = """
from numba import njit

@njit(cache=True)
def double(x):
    return 2 * x
"""


@pytest.fixture
def homeless(tmp_path, monkeypatch):
    """Return the temporary folder. A file stands where each other cache folder would be."""
    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "__pycache__").touch()
    (tmp_path / "temporary").mkdir()
    for name in ("XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "SPECLIB_CACHE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", os.devnull)
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temporary"))
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    monkeypatch.setattr(tempfile, "tempdir", None)
    caches._in_temporary_folder.cache_clear()
    yield tmp_path / "temporary"
    caches._in_temporary_folder.cache_clear()


def run(folder, start):
    """Return a kernel's result and the number of times that it came from the cache, or an error."""
    code = f"{start}; from kernel import double as f; print(f(21), len(f.stats.cache_hits))"
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    return done.stdout.strip() or done.stderr


def test_kernels_are_kept_in_the_temporary_folder(homeless):
    assert "no locator available" in run(homeless.parent, "pass")
    assert run(homeless.parent, "import speclib") == "42 0"
    assert run(homeless.parent, "import numba, speclib") == "42 1"


def test_kernels_run_where_nothing_can_be_written(homeless):
    start = "import os, tempfile; tempfile.tempdir = os.devnull; import speclib"
    assert run(homeless.parent, start) == "42 0"


def test_digests_are_kept_there_too(homeless):
    folder = caches.cache_folder()
    assert (folder.parent, folder.stat().st_mode & 0o777) == (homeless, 0o700)


def test_a_folder_that_others_can_write_is_not_trusted(homeless):
    (open_to_all := homeless / f"speclib-cache-{os.geteuid()}").mkdir()
    open_to_all.chmod(0o777)
    assert caches.cache_folder() not in (None, open_to_all)
