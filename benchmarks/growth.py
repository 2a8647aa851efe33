"""A library of 100,000 spectra in use: one more plate, and a cold search."""

import shutil
import tempfile
from collections import Counter
from pathlib import Path

import click

from benchmarks.measuring import show, speclib, write_archive
from speclib import Library
from speclib.ingest import export
from speclib.simulation.archive import Lab


def agreement(library: Library) -> float:
    """The share of spectra that a new build of the same spectra places as the library does."""
    fresh = Library(library.path.with_name("fresh.duckdb"))
    fresh.build(row["source"] for row in library.sql("SELECT DISTINCT source FROM spectra"))
    query = "SELECT cluster_id FROM spectra ORDER BY source, spectrum_id"
    pairs = Counter(
        (a["cluster_id"], b["cluster_id"])
        for a, b in zip(library.sql(query), fresh.sql(query), strict=True)
    )
    same, ours, theirs = pairs.pop((None, None), 0), {None}, {None}
    for (a, b), count in pairs.most_common():
        if a not in ours and b not in theirs:
            same, ours, theirs = same + count, ours | {a}, theirs | {b}
    return same / library.info()["spectra"]


@click.command()
@click.option("--spectra", default=100_000)
def main(spectra: int) -> None:
    lab = Lab(spectra // 20, 20_000)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive, fasta = write_archive(folder, lab, lab.run(spectra))
        library, queries = Library(folder / "library.duckdb"), lab.run(2000).spectra("new")
        library.build(archive, fasta=fasta)
        export.write(folder / "plate.mgf", queries[:384])
        export.write(folder / "one.mgf", queries[-1:])
        grown = shutil.copy(library.path, folder / "grown.duckdb")
        search = ("search", library.path, folder / "one.mgf", "--output", folder / "hits.tsv")
        rows = [
            ("--help", *min(speclib("--help") for _ in range(5))),
            ("search, one spectrum", *min(speclib(*search) for _ in range(3))),
            (
                "the same, against spectra",
                *min(speclib(*search, "--against", "spectra") for _ in range(2)),
            ),
            ("build, one more plate", *speclib("build", grown, folder / "plate.mgf")),
        ]
        show(f"New processes, {spectra:,} simulated spectra", "command seconds GB", rows)
        show("The grown library against a new build", "agreement", [(agreement(Library(grown)),)])


if __name__ == "__main__":
    main()
