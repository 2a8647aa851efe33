"""What the benchmarks share: clocks, the machine's description, and simulated files."""

import json
import os
import platform
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from speclib.ingest.export import text
from speclib.output import print_rows
from speclib.rows import Rows
from speclib.simulation.archive import Batch, Lab
from speclib.work import thread_count

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

# A child's peak memory starts from its parent's, so a small process stands in between.
_WATCH = """
import json, os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(json.dumps([time.perf_counter() - start, usage.ru_maxrss]))
sys.exit(os.waitstatus_to_exitcode(status))
"""


def show(title: str, columns: str, rows: list[Any]) -> None:
    print(f"\n{title} ({platform.machine()}, {thread_count()} threads)")
    rounded = [[float(f"{x:.4g}") if isinstance(x, float) else x for x in row] for row in rows]
    print_rows(Rows(columns.split(), rounded), "table")


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The shortest time in seconds, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def run(*command: object, **environment: str) -> tuple[float, float]:
    """The seconds and peak gigabytes of a new process. Needs Linux or macOS."""
    watcher = [sys.executable, "-c", _WATCH, *map(str, command)]
    done = subprocess.run(watcher, check=True, stdout=subprocess.PIPE, env=os.environ | environment)
    seconds, peak = json.loads(done.stdout)
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def speclib(*arguments: object) -> tuple[float, float]:
    return run(sys.executable, "-m", "speclib", *arguments)


def write_archive(folder: Path, lab: Lab, batch: Batch) -> tuple[Path, Path]:
    """An MGF file and a FASTA file."""
    archive, fasta = folder / "archive.mgf", folder / "proteins.fasta"
    for path, pieces in ((archive, text.mgf(batch.spectra())), (fasta, text.fasta(lab.proteins))):
        with path.open("w", encoding="utf-8") as file:
            file.writelines(pieces)
    return archive, fasta


@contextmanager
def serving(library: Path) -> Iterator[tuple[str, int]]:
    """A real server on a free port of loopback: its address and its process."""
    command = [sys.executable, "-m", "speclib", "serve", str(library), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://[^/]+", server.stdout.readline())[0], server.pid
        finally:
            server.kill()
