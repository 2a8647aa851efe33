"""A whole build, from an MGF file to an identified library, beside pyteomics reading that file."""

import sys
import tempfile
from pathlib import Path

import click
import numpy as np

from benchmarks.measuring import run, show, speclib, write_archive
from speclib import Library
from speclib.simulation.archive import Lab
from speclib.simulation.scoring import cluster_quality

_PEER = "import sys; from pyteomics import mgf; sum(1 for _ in mgf.MGF(sys.argv[1]))"


@click.command()
@click.option("--spectra", default=100_000)
@click.option("--proteins", default=20_000, help="In the FASTA file.")
@click.option("--seed", default=0)
def main(spectra: int, proteins: int, seed: int) -> None:
    lab = Lab(expressed=spectra // 20, database=proteins, seed=seed)
    batch = lab.run(spectra)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive, fasta = write_archive(folder, lab, batch)
        speclib("demo", folder / "demo")  # compiles the kernels
        library = Library(folder / "library.duckdb")
        rows = [
            ("speclib build", *speclib("build", library.path, archive, "--fasta", fasta)),
            ("pyteomics, reading alone", *run(sys.executable, "-c", _PEER, archive)),
        ]
        show(
            f"{spectra:,} simulated spectra, {len(lab.proteins):,} proteins",
            "what seconds GB",
            rows,
        )
        jobs = library.sql("SELECT job, seconds FROM jobs")
        show(
            f"Its jobs, {library.path.stat().st_size / 1e6:.0f} MB",
            "job seconds",
            [job.values() for job in jobs],
        )
        found = library.sql(
            "SELECT coalesce(cluster_id, -1) AS c FROM spectra ORDER BY spectrum_id"
        )
        quality = cluster_quality(np.array([row["c"] for row in found]), batch.truth)
        show("Its clusters", " ".join(quality._fields), [quality])


if __name__ == "__main__":
    main()
