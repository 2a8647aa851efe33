"""Search and all-pairs similarity beside Flash entropy and matchms, on the same spectra."""

import json
import os
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

import click
import numpy as np

from benchmarks.measuring import show, timed
from speclib.cleaning.clean import clean
from speclib.settings import Settings
from speclib.simulation.archive import Lab

_SCRIPT = Path(__file__).with_name("contenders.py")
# A child's peak memory starts from its parent's, so a small process stands in between.
_BETWEEN = [sys.executable, "-c", "import subprocess, sys; sys.exit(subprocess.call(sys.argv[1:]))"]


def contend(
    name: str, file: Path, size: int, queries: int, python: str = sys.executable, threads: int = 1
) -> list:
    """The seconds, the megabytes that the index and the search added, and each query's best hit."""
    limits = dict.fromkeys(
        ("SPECLIB_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS"), str(threads)
    )
    command = [*_BETWEEN, python, "-P", _SCRIPT, name, file, str(size), str(queries)]
    return json.loads(
        subprocess.check_output(
            command, env=os.environ | limits | {"TQDM_DISABLE": "1"}
        ).splitlines()[-1]
    )


def simulate(file: Path, size: int) -> float:
    """Cleaned spectra, with replicates and what cleaning leaves. Gives the postings of a query."""
    lab, arrays = Lab(size // 20, size // 20), {}
    for side, count in (("library", size), ("queries", 8000)):
        peaks = clean(lab.run(count).peaks, Settings()).signal(100)
        peaks = peaks.take(np.flatnonzero(peaks.sizes))
        arrays |= {f"{side}0": peaks.offsets, f"{side}1": peaks.mz, f"{side}2": peaks.intensity}
    np.savez(file, **arrays)
    edges = np.searchsorted(np.sort(arrays["library1"]), arrays["queries1"] + [[-0.05], [0.05]])
    return float(np.diff(edges, axis=0).sum() / (len(arrays["queries0"]) - 1))


def searches(file: Path, size: int) -> None:
    block = np.ones(50_000_000)
    bandwidth = block.nbytes / timed(block.sum, 5)[0]
    postings, few = simulate(file, size), 100_000_000 // size
    seconds, memory, theirs = contend("flash", file, size, few)
    flash, rows = few / seconds, [("Flash entropy", 1, few / seconds, 1.0, memory, 1.0)]
    for name, threads in product(("likelihood", "entropy"), (1, 2)):
        seconds, added, best = contend(name, file, size, 7900, threads=threads)
        rows.append((name, threads, 7900 / seconds, 7900 / seconds / flash, added, added / memory))
    show(f"Top 10 of {size:,} spectra", "search threads per_second ratio MB memory_ratio", rows)
    same = float(np.mean([a == b for a, b in zip(best, theirs, strict=False) if a >= 0]))
    limit = bandwidth / (2 * postings)
    show(
        "Entropy, against reading its postings alone",
        "same_best_hit postings_a_query GB_per_second limit_per_second reached",
        [(same, postings, bandwidth / 1e9, limit, rows[3][2] / limit)],
    )


def all_pairs(file: Path, matchms: str) -> None:
    rows = []
    for name, python in (("matchms", matchms), ("pairs", sys.executable)):
        seconds, added, _ = contend(name, file, 10_000, 5, python)
        rows.append((name.replace("pairs", "speclib"), 10_000 * 9_999 / 2 / seconds, added))
    rows = [(*row, row[1] / rows[0][1]) for row in rows]
    show("All pairs of 10,000 by cosine, on one core", "who pairs_per_second MB ratio", rows)


@click.command()
@click.option("--size", "sizes", multiple=True, default=[100_000, 1_000_000], type=int)
@click.option("--matchms", metavar="PYTHON", help="The Python of an environment with matchms.")
def main(sizes: list[int], matchms: str | None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for size in sizes:
            searches(Path(folder, "spectra.npz"), size)
            if matchms and size == sizes[0]:
                all_pairs(Path(folder, "spectra.npz"), matchms)


if __name__ == "__main__":
    main()
