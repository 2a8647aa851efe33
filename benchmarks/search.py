"""Search, from peak lists to rows with verdicts, beside the bare loop of Flash entropy.

Flash gets the peaks as speclib has cleaned them, and is charged for neither cleaning nor verdicts.
Times are processor time on one thread. Memory is the most that loading and searching add.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

from benchmarks.dense import PRESETS, Copies, dense
from benchmarks.measuring import show
from speclib import Library
from speclib.cleaning.clean import clean
from speclib.schema import history, store
from speclib.schema.background import load_background
from speclib.schema.references import spectrum_references
from speclib.settings import NOISE_KINDS
from speclib.simulation.archive import Contamination, Lab, contaminated
from speclib.spectra.peaklists import PeakLists

_SCRIPT = Path(__file__).with_name("contenders.py")
# A child's peak memory starts from its parent's, so a small process stands in between.
_BETWEEN = [sys.executable, "-c", "import subprocess, sys; sys.exit(subprocess.call(sys.argv[1:]))"]
_ONE_THREAD = dict.fromkeys(
    ("SPECLIB_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"
)
_QUERIES = 2000
_CONTAMINANT = Contamination(peaks=9, share=0.11, height=25, like_peptides=False, in_blanks=True)
_CASES = (
    "sparse:100000",
    "contaminated:100000",
    "sparse:1000000",
    "bacteria:30000",
    "labelled:30000",
    "bacteria:300000",
    "collagen:30000",
)


class Outcome(NamedTuple):
    seconds: float  # for one query
    megabytes: float
    loading: float  # seconds, with the making of the index
    best: list[int]  # for each query, the id of its first hit, or -1


def contend(name: str, folder: Path, python: str = sys.executable) -> Outcome:
    """Run one contender on the library in this folder, in a process of its own."""
    command = [*_BETWEEN, python, "-P", _SCRIPT, name, folder]
    output = subprocess.check_output(command, env=os.environ | _ONE_THREAD | {"TQDM_DISABLE": "1"})
    return Outcome(*json.loads(output.splitlines()[-1]))


def simulate(kind: str, size: int) -> tuple[Copies, dict]:
    """Return `size` spectra and then the queries, with the settings of their library."""
    if kind in ("labelled", *PRESETS):
        real = "bacteria" if kind == "labelled" else kind
        return dense(real, size + _QUERIES), {"preset": PRESETS[real]}
    batch, settings = Lab(size // 20, size // 20).run(size + _QUERIES), {}
    if kind == "contaminated":
        batch = contaminated(batch, _CONTAMINANT, np.random.default_rng(0))
        settings = {"remove": [noise for noise in NOISE_KINDS if noise != "contaminant"]}
    peaks = PeakLists(batch.peaks.offsets, batch.peaks.mz.round(4), batch.peaks.intensity.round(2))
    return Copies(peaks, batch.truth[:, 0], np.arange(len(peaks))), settings


def prepare(folder: Path, kind: str, size: int) -> None:
    """Build the library, and save the queries and what the peers need beside it."""
    folder.mkdir(parents=True, exist_ok=True)
    (peaks, label, sample), settings = simulate(kind, size)
    library = Library(folder / "library.duckdb")
    # A search of the small library loads the code, which then counts for neither time nor memory.
    for built, count in ((Library(folder / "small.duckdb"), 200), (library, size)):
        if not built.path.exists():
            with tempfile.TemporaryDirectory() as scratch:
                stored = Copies(peaks.part(0, count), label[:count], sample[:count])
                archive, labels = stored.write(Path(scratch))
                built.build(archive, labels=labels if kind == "labelled" else None, **settings)
    queries = peaks.part(size, len(peaks))
    with store.reading(library.path) as db:
        used = history.load_search_settings(db)
        references = spectrum_references(db, used)
        cleaned = clean(queries, used, load_background(db)).signal(used.max_peaks)
    sides = {"library": references.entries.peaks, "cleaned": cleaned, "queries": queries}
    arrays = {f"{side}_{name}": x for side in sides for name, x in vars(sides[side]).items()}
    np.savez(folder / "peaks.npz", ids=references.ids, ppm=used.tolerance.value, **arrays)


def speed(folder: Path) -> tuple[tuple[float, ...], Outcome, Outcome]:
    flash, ours = contend("flash", folder), contend("speclib", folder)
    times = 1e3 * ours.seconds, 1e3 * flash.seconds, flash.seconds / ours.seconds
    memory = ours.megabytes, flash.megabytes, ours.megabytes / flash.megabytes
    return (*times, *memory, ours.loading, flash.loading), ours, flash


def searches(folders: dict[str, Path], trace: bool) -> None:
    """Show speed and memory, and how often Flash has our first hit.

    With `trace`, also show that share as speclib takes on Flash's ways one by one: its measure,
    hits of a single matched peak, and the merging of close peaks.
    """
    steps = ("entropy", "one-match", "merged") if trace else ()
    speeds, agreement = [], []
    for case, folder in folders.items():
        figures, ours, flash = speed(folder)
        speeds.append((case, *figures))
        outcomes = [ours, *(contend(step, folder) for step in steps)]
        agreement.append((case, *(_same(outcome.best, flash.best) for outcome in outcomes)))
    columns = "library ms flash_ms times_as_fast MB flash_MB memory_ratio load_s flash_load_s"
    show("The top 10 for a query", columns, speeds)
    columns = " ".join(["library", "as_searched", *steps])
    show("The share of queries whose first hit is Flash's", columns, agreement)


def _same(ours: Sequence[int], theirs: Sequence[int]) -> float:
    """Return the share of agreement, among the queries for which Flash has a hit."""
    return float(np.mean([a == b for a, b in zip(ours, theirs, strict=False) if b >= 0]))


def all_pairs(folder: Path, matchms: str) -> None:
    rows = []
    for name, python in (("matchms", matchms), ("pairs", sys.executable)):
        outcome = contend(name, folder, python)
        rows.append((name.replace("pairs", "speclib"), 1 / outcome.seconds, outcome.megabytes))
    rows = [(*row, row[1] / rows[0][1]) for row in rows]
    show("All pairs of 10,000 by cosine, on one core", "who pairs_per_second MB ratio", rows)


@click.command()
@click.argument("cases", nargs=-1)
@click.option("--keep", type=Path, help="A folder in which built libraries stay for the next run.")
@click.option("--trace", is_flag=True, help="Show why first hits differ from those of Flash.")
@click.option("--matchms", metavar="PYTHON", help="The Python of an environment with matchms.")
def main(cases: Sequence[str], keep: Path | None, trace: bool, matchms: str | None) -> None:
    """Each case is a kind and a size, as `sparse:100000`. Without any, the usual ones are run.

    The kinds are sparse, contaminated, bacteria, labelled (the same bacteria) and collagen.
    """
    with tempfile.TemporaryDirectory() as scratch:
        folders = {case: Path(keep or scratch, case.replace(":", "-")) for case in cases or _CASES}
        for case, folder in folders.items():
            if not (folder / "peaks.npz").exists():
                kind, size = case.split(":")
                prepare(folder, kind, int(size))
        searches(folders, trace)
        if matchms:
            all_pairs(next(iter(folders.values())), matchms)


if __name__ == "__main__":
    main()
