"""A library in use: one more plate among 100,000 spectra, a cold search, and a removal."""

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


def removal(folder: Path, files: int) -> list[tuple]:
    """Time the removal of a tenth of so many files, each of one spectrum, beside a rebuild."""
    lab = Lab(files // 20, 20_000)
    spectra = lab.run(files).spectra()
    paths = [folder / "spots" / f"{spectrum.name}.mgf" for spectrum in spectra]
    paths[0].parent.mkdir(parents=True)
    for path, spectrum in zip(paths, spectra, strict=True):
        export.write(path, [spectrum])
    _, fasta = write_archive(folder, lab, lab.run(1))
    whole, shrunk = Library(folder / "whole.duckdb"), folder / "shrunk.duckdb"
    whole.build(paths[0].parent, fasta=fasta)

    def remove(*arguments: object) -> tuple[float, float]:
        return speclib("remove", shutil.copy(whole.path, shrunk), *arguments)

    names = [f"--spectrum={spectrum.name}" for spectrum in spectra[::10]]
    rows = [
        ("remove, by sources", *min(remove(*paths[::10]) for _ in range(3))),
        ("remove, by names", *min(remove(*names) for _ in range(3))),
    ]
    agreed = agreement(Library(shrunk))
    rebuilt = ("build --rebuild", *speclib("build", shrunk, "--rebuild"), None)
    return [*((*row, agreed) for row in rows), rebuilt]


@click.command()
@click.option("--files", default=5000, help="Of which a tenth are removed.")
@click.option("--spectra", default=100_000, help="With 0, only the removal is timed.")
def main(files: int, spectra: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        rows = removal(Path(name), files)
    show(f"Removing a tenth of {files:,} files", "command seconds GB agreement", rows)
    if not spectra:
        return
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
