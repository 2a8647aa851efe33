"""Library search where half of the queries are of absent proteins, and on real mixtures."""

import csv
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import click
import numpy as np

from benchmarks.measuring import DATA, show, write_archive
from speclib import Library, read
from speclib.ingest import export
from speclib.rows import Rows
from speclib.settings import MEASURES
from speclib.simulation.archive import Lab
from speclib.simulation.scoring import cluster_owners, found_at


class Trial:
    """A library of half of a lab's proteins, and as many queries from each half."""

    def __init__(self, folder: Path, proteins: int, spectra: int, seed: int) -> None:
        lab = Lab(2 * proteins, 2 * proteins, seed)
        present, absent = np.random.default_rng(seed).permutation(2 * proteins).reshape(2, -1)
        stored = lab.run(spectra, present)
        self.library = Library(folder / "library.duckdb")
        self.library.build(write_archive(folder, lab, stored)[0])
        members = self.library.sql(
            "SELECT coalesce(cluster_id, -1) AS c FROM spectra ORDER BY name"
        )
        self.owner = cluster_owners(np.array([row["c"] for row in members]), stored.truth)
        known, unknown = lab.run(spectra // 4, present), lab.run(spectra // 4, absent)
        self.queries = known.spectra("known") + unknown.spectra("unknown")
        answers = zip(self.queries, [*known.truth, *unknown.truth], strict=True)
        self.truth = {query.name: set(truth) - {-1} for query, truth in answers}
        self.present = int((known.truth >= 0).any(axis=1).sum())

    def right(self, rows: Rows) -> np.ndarray:
        return np.array([self.owner.get(row["entry"]) in self.truth[row["query"]] for row in rows])

    def verdicts(self) -> np.ndarray:
        """Counts: queries of present proteins, those identified, identifications, wrong ones."""
        rows = [row for row in self.library.search(self.queries) if row["identified"]]
        right = self.right(rows)
        found = {row["query"] for row, good in zip(rows, right, strict=True) if good}
        return np.array([self.present, len(found), len(rows), (~right).sum()])

    def by_score(self, measure: str) -> float:
        """The share identified by a threshold on the score alone, at 1% wrong."""
        noise = {row["cluster_id"] for row in self.library.sql("FROM clusters WHERE is_noise")}
        rows = self.library.search(self.queries, top=1, measure=measure, mixtures="never")
        rows = [row for row in rows if row["entry"] not in noise | {None}]
        score = np.array([row["score"] for row in rows])
        return found_at(score, self.right(rows), 0.01) / self.present


def mixtures(folder: Path, data: Path, **options: str) -> tuple[int, int, int, int]:
    """Mixtures; those with both species first, and both identified; false identifications."""
    source, library = data / "biotyping-mixtures", Library(folder / "species.duckdb")
    references = [replace(s, label=s.name) for s in read(source / "reference_peaks.csv")]
    export.write(folder / "species.mgf", references)
    library.build(folder / "species.mgf", preset="biotyping")
    with (source / "labels.csv").open() as file:
        truth = {row["spectrum"]: row["species"].split("+") for row in csv.DictReader(file)}
    rows = library.search(source / "mixture_peaks.csv", **options)
    right = [row for row in rows if row["label"] in truth[row["query"]]]
    first = Counter(row["query"] for row in right if row["rank"] <= 2)
    identified = Counter(row["query"] for row in right if row["identified"])
    false = sum(row["identified"] for row in rows) - identified.total()
    return len(truth), [*first.values()].count(2), [*identified.values()].count(2), false


@click.command()
@click.option("--seed", default=0)
def main(seed: int) -> None:
    rows = []
    for proteins, libraries in ((10, 20), (5000, 1), (500, 1)):
        counts = np.zeros(4)
        for number in range(seed, seed + libraries):
            with tempfile.TemporaryDirectory() as folder:
                trial = Trial(Path(folder), proteins, max(400, 20 * proteins), number)
                counts += trial.verdicts()
                scores = [(m, trial.by_score(m)) for m in MEASURES if proteins == 500]
        rows.append((proteins, libraries, *map(float, counts[1::2] / counts[::2])))
    show("Simulated, on defaults", "proteins libraries identified wrong", sorted(rows))
    show("500 proteins, by score alone at 1% wrong", "measure identified", scores)
    with tempfile.TemporaryDirectory() as folder:
        rows = [("default", *mixtures(Path(folder), DATA))]
        rows += [
            ("cosine alone", *mixtures(Path(folder), DATA, measure="cosine", mixtures="never"))
        ]
    show("Real mixtures", "search mixtures both_first both_identified false", rows)


if __name__ == "__main__":
    main()
