"""The time and memory that the model of a large, simulated library of organisms takes."""

import csv
import tempfile
from itertools import islice
from pathlib import Path

import click
import numpy as np

from benchmarks.measuring import show, speclib, timed
from speclib import Library
from speclib.ingest.export import text
from speclib.simulation.organisms import simulate_collection, simulate_species
from speclib.spectra.peaklists import PeakLists

_SPECIES, _REPLICATES = 4, 2  # in a genus, and of a strain


def _lda_seconds(peaks: PeakLists, labels: list[str]) -> float:
    """A peer: one fit of scikit-learn's LDA in plain bins, without drift, trials or limits."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    column = (np.log(peaks.mz / peaks.mz.min()) / 0.002).astype(np.int32)
    table = np.zeros((len(peaks), column.max() + 1), dtype=np.float32)
    table[peaks.owner, column] = peaks.intensity**0.25
    return timed(lambda: LinearDiscriminantAnalysis().fit(table, labels))[0]


@click.command()
@click.option("--spectra", default=100_000)
@click.option("--labels", default=2000)
def main(spectra: int, labels: int) -> None:
    species = simulate_species(labels // _SPECIES, _SPECIES)
    strains = spectra // labels // _REPLICATES
    names, stored = zip(*simulate_collection(species, strains, _REPLICATES), strict=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with (folder / "spectra.mgf").open("w") as file:
            file.writelines(text.mgf(stored))
        with (folder / "labels.csv").open("w", newline="") as file:
            rows = ((x.name, label, x.sample) for label, x in zip(names, stored, strict=True))
            csv.writer(file).writerows([("spectrum", "label", "sample"), *rows])
        library = Library(folder / "library.duckdb")
        options = "--preset", "biotyping", "--labels", folder / "labels.csv"
        seconds, peak = speclib("build", library.path, folder / "spectra.mgf", *options)
        (job,) = library.sql("SELECT seconds FROM jobs WHERE job = 'model'")
        truth, queries = zip(*islice(simulate_collection(species, 1, 1, seed=1), 1000), strict=True)
        library.search(queries[:1])
        searching, hits = timed(lambda: library.search(queries, top=1))
    right = np.mean([hit["taxon"] == label for hit, label in zip(hits, truth, strict=True)])
    peer = _lda_seconds(PeakLists.of(stored), list(names))
    show(
        f"{len(stored):,} simulated spectra in {labels:,} labels",
        "model_s build_s build_GB lda_s searches_per_s identified",
        [(job["seconds"], seconds, peak, peer, len(queries) / searching, float(right))],
    )


if __name__ == "__main__":
    main()
