"""A build on one Dask worker and on two, beside one thread without Dask.

The cluster is started here, on loopback, and each worker has one thread. The command and the
scheduler need cores too, so the gain from a second worker shows fully only with four.
"""

import sys
import tempfile
from pathlib import Path

import click
import numpy as np
from distributed import LocalCluster

from benchmarks.measuring import run, show, write_archive
from speclib import Library
from speclib.simulation.archive import Lab
from speclib.simulation.profiles import simulate_profile

_VIEWS = ("peaks", "clusters", "consensus_peaks", "peptides")


def write_profiles(folder: Path, count: int) -> Path:
    """Write a folder of text files, each one profile of 100,000 points."""
    folder.mkdir()
    for seed in range(count):
        spectrum = simulate_profile(seed).spectrum
        points = np.column_stack([spectrum.mz, spectrum.intensity])
        lines = "%.5f %d\n" * len(points) % tuple(points.ravel().tolist())
        (folder / f"{seed}.txt").write_text(lines)
    return folder


def build(library: Path, *arguments: object) -> tuple[float, float]:
    """Return the seconds and the command's peak gigabytes, with one thread of its own."""
    return run(sys.executable, "-m", "speclib", "build", library, *arguments, SPECLIB_THREADS="1")


def build_on(workers: int, library: Path, inputs: list, warm_up: list) -> tuple[float, float]:
    """Time a build on workers that have already loaded speclib for a small one."""
    if not workers:
        build(library.with_suffix(".small.duckdb"), *warm_up)
        return build(library, *inputs)
    with LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its HTTP server starts anyway
        local_directory=str(library.parent),
    ) as cluster:
        scheduler = ["--scheduler", cluster.scheduler_address]
        build(library.with_suffix(".small.duckdb"), *warm_up, *scheduler)
        return build(library, *inputs, *scheduler)


def content(library: Path) -> list:
    """Return a hash of the rows of each main view."""
    return [Library(library).sql(f"SELECT sum(hash(v)) FROM {view} v") for view in _VIEWS]


def compare(title: str, folder: Path, inputs: list, warm_up: list) -> None:
    libraries = [folder / f"{workers}.duckdb" for workers in range(3)]
    runs = [build_on(workers, path, inputs, warm_up) for workers, path in enumerate(libraries)]
    rows = [
        (workers, seconds, runs[1][0] / seconds, peak, content(path) == content(libraries[0]))
        for workers, (path, (seconds, peak)) in enumerate(zip(libraries, runs, strict=True))
    ]
    show(title, "workers seconds times_one_worker command_gb same_library", rows)


@click.command()
@click.option("--profiles", default=400, help="Files of one raw profile each.")
@click.option("--spectra", default=50_000, help="Peak lists, of a tenth as many proteins.")
def main(profiles: int, spectra: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        raw, few = write_profiles(folder / "raw", profiles), write_profiles(folder / "few", 8)
        compare(f"{profiles} simulated profiles", folder, [raw], [few])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "few").mkdir()
        lab = Lab(spectra // 10, spectra // 5, seed=0)
        archive, fasta = write_archive(folder, lab, lab.run(spectra))
        few, _ = write_archive(folder / "few", lab, lab.run(1500))
        search = ["--fasta", fasta]
        compare(f"{spectra} simulated peak lists", folder, [archive, *search], [few, *search])


if __name__ == "__main__":
    main()
