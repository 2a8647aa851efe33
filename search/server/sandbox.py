"""Run a user's SQL in another process, which is killed when it takes too much."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from speclib import errors
from speclib.errors import SettingError

SECONDS = 10.0
MEMORY = 768 << 20  # bytes
MAX_ROWS = 10_000
MAX_BYTES = 16 << 20  # of the answer


def run(library: Path, sql: str, max_rows: int = MAX_ROWS) -> dict[str, Any]:
    """`columns`, `rows` and `truncated`. A statement that is refused raises a SettingError."""
    task: bytes | None = json.dumps(
        [str(library), sql, max_rows, MAX_BYTES, MEMORY, SECONDS]
    ).encode()
    command = [sys.executable, "-P", "-m", "speclib.search.server.sql_worker"]
    paths = [str(Path(errors.__file__).parents[1]), os.environ.get("PYTHONPATH", "")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, env=environment, **pipes) as worker:
        deadline, output = time.monotonic() + SECONDS, None
        try:
            while output is None:
                with suppress(subprocess.TimeoutExpired):
                    output, _ = worker.communicate(task, timeout=0.01)
                task = None
                if output is None:
                    _check(worker.pid, deadline)
        finally:
            worker.kill()
    answer = (
        json.loads(output) if not worker.returncode else {"error": "the query stopped its process."}
    )
    if "error" in answer:
        raise SettingError(answer["error"])
    return answer


def _check(pid: int, deadline: float) -> None:
    if time.monotonic() > deadline:
        raise SettingError(f"the query passed the time limit of {SECONDS:g} seconds.")
    with suppress(psutil.Error):
        # On Windows, an environment's python.exe starts the real one as a child.
        family = [psutil.Process(pid), *(psutil.Process(pid).children() if os.name == "nt" else ())]
        if sum(process.memory_info().rss for process in family) > MEMORY:
            raise SettingError(f"the query passed the memory limit of {MEMORY >> 20} MB.")
