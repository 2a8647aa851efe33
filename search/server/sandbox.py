"""Run a user's SQL in another process, which is killed when it takes too much."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from speclib import errors
from speclib.errors import SettingError
from speclib.schema import store

SECONDS = 10.0
MEMORY = 768 << 20  # bytes
MAX_ROWS = 10_000
MAX_BYTES = 16 << 20  # of the answer


def run(library: Path, sql: str, max_rows: int = MAX_ROWS) -> dict[str, Any]:
    """Return the `columns`, the `rows`, and whether those are `truncated`.

    A statement that is refused, or that passes a limit, raises a SettingError.
    """
    task = {
        "library": str(store.upgraded(library)),  # or each worker would migrate a read-only one
        "sql": sql,
        "max_rows": max_rows,
        "max_bytes": MAX_BYTES,
        "memory": MEMORY,
        "seconds": SECONDS,
    }
    with _start_worker() as worker, ThreadPoolExecutor(1) as thread:
        try:
            # `communicate` gets a thread and no timeout: after a timeout it sends no more input.
            exchange = thread.submit(worker.communicate, json.dumps(task).encode())
            deadline = time.monotonic() + SECONDS
            while not wait([exchange], timeout=0.01).done:
                _check_limits(worker.pid, deadline)
            output, _ = exchange.result()
        finally:
            worker.kill()
    if worker.returncode:
        raise SettingError("the query stopped its process.")
    answer = json.loads(output)
    if "error" in answer:
        raise SettingError(answer["error"])
    return answer


def _start_worker() -> subprocess.Popen[bytes]:
    # The worker must import this same speclib, even from a checkout that is not installed.
    paths = [str(Path(errors.__file__).parents[1]), os.environ.get("PYTHONPATH", "")]
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "speclib.search.server.sql_worker"],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )


def _check_limits(pid: int, deadline: float) -> None:
    if time.monotonic() > deadline:
        raise SettingError(f"the query passed the time limit of {SECONDS:g} seconds.")
    with suppress(psutil.Error):
        worker = psutil.Process(pid)
        # On Windows, an environment's python.exe starts the real one as a child.
        children = worker.children() if os.name == "nt" else []
        if sum(process.memory_info().rss for process in [worker, *children]) > MEMORY:
            raise SettingError(f"the query passed the memory limit of {MEMORY >> 20} MB.")
