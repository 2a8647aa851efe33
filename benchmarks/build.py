"""A whole build, from an MGF file to an identified library, beside pyteomics reading that file."""

import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import click
import numpy as np

from benchmarks.measuring import run, show, speclib, write_archive
from speclib import Library
from speclib.simulation.archive import Contamination, Lab, contaminated
from speclib.simulation.scoring import cluster_quality

_PEER = "import sys; from pyteomics import mgf; sum(1 for _ in mgf.MGF(sys.argv[1]))"


@click.command()
@click.option("--spectra", default=100_000)
@click.option("--proteins", default=20_000, help="In the FASTA file.")
@click.option("--contaminated", "share", default=0.2, help="The share with a contaminant.")
@click.option("--seed", default=0)
@click.option(
    "--keep",
    type=click.Path(file_okay=False, path_type=Path),
    help="A folder in which to leave library.duckdb, archive.mgf and proteins.fasta.",
)
def main(spectra: int, proteins: int, share: float, seed: int, keep: Path | None) -> None:
    lab = Lab(expressed=spectra // 20, database=proteins, seed=seed)
    contaminant = Contamination(12, share, height=25, like_peptides=True, in_blanks=False)
    batch = contaminated(lab.run(spectra), contaminant, np.random.default_rng(seed))
    with tempfile.TemporaryDirectory() as name:
        speclib("demo", Path(name, "demo"))  # compiles the kernels
        folder = keep or Path(name)
        folder.mkdir(parents=True, exist_ok=True)
        archive, fasta = write_archive(folder, lab, batch)
        path = folder / "library.duckdb"
        path.unlink(missing_ok=True)  # one of an earlier run would leave nothing to build
        rows = [
            ("speclib build", *_cost(speclib, "build", path, archive, "--fasta", fasta)),
            ("pyteomics, reading alone", *_cost(run, sys.executable, "-c", _PEER, archive)),
        ]
        title = f"{spectra:,} simulated spectra, {share:.0%} with a contaminant"
        show(f"{title}, {len(lab.proteins):,} proteins", "what seconds GB processor_s", rows)
        _show_library(Library(path), batch.truth)


def _cost(start: Callable[..., tuple[float, float]], *command: object) -> tuple[float, ...]:
    """Return a command's seconds and gigabytes, and its processor time too."""
    before = os.times()
    measured = start(*command)
    after = os.times()
    user = after.children_user - before.children_user
    return (*measured, user + after.children_system - before.children_system)


def _show_library(library: Library, truth: np.ndarray) -> None:
    jobs = library.sql("SELECT job, seconds FROM jobs")
    title = f"Its jobs, {library.path.stat().st_size / 1e6:.0f} MB"
    show(title, "job seconds", [job.values() for job in jobs])
    found = library.sql("SELECT coalesce(cluster_id, -1) AS c FROM spectra ORDER BY spectrum_id")
    quality = cluster_quality(np.array([row["c"] for row in found]), truth)
    show("Its clusters", " ".join(quality._fields), [quality])


if __name__ == "__main__":
    main()
