"""Related organisms: real samples left out of a library, and whole species and genera too.

The peers get the same fourth roots of the heights, in plain bins. They always give a name.
"""

import csv
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from benchmarks.identification import mixtures
from benchmarks.measuring import DATA, show
from speclib import Library, Spectrum
from speclib.inputs import peak_lists
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists

SETS = ("four-species", "micromass", "maldirppa")
SETTINGS = Settings.of(preset="biotyping")
Row = dict[str, Any]


class Truth(NamedTuple):
    label: str
    sample: str
    genus: str
    fold: int


def _table(data: Path, name: str) -> list[dict[str, str]]:
    with (data / f"biotyping-{name}/labels.csv").open() as file:
        return list(csv.DictReader(file))


def _dealt(rows: list[tuple[str, str, str, str]], folds: int) -> dict[str, Truth]:
    """Deal each label's samples to the folds in turn. A row is name, label, sample and genus."""
    samples = sorted({row[1:3] for row in rows})
    fold = {sample: place % folds for place, sample in enumerate(samples)}
    return {name: Truth(*rest, fold[tuple(rest[:2])]) for name, *rest in rows}


def known_answers(data: Path, name: str) -> tuple[Path, dict[str, Truth]]:
    """The file of a set's spectra, and the truth for each by its name."""
    folder, table = data / f"biotyping-{name}", _table(data, name)
    if name == "four-species":
        rows = [(r["fid"].removesuffix("/fid"), r["species"], r["well"], "") for r in table]
        return folder / "spectra.tar.gz", _dealt(rows, 8)
    if name == "micromass":
        rows = [(r["spectrum"], r["label"], r["sample"], r["lineage"]) for r in table]
        return folder / "peaks.csv.gz", _dealt(rows, 5)
    rows = [(r["spectrum"], r["Isolate"], r["BioRep"], "") for r in table]
    return folder / "profiles.csv.xz", _dealt(rows, 5)


class Trial:
    """A library of a whole set, from copies of which some spectra are taken out and searched."""

    def __init__(self, folder: Path, data: Path, name: str) -> None:
        source, self.truth = known_answers(data, name)
        with (folder / "labels.csv").open("w", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(["spectrum", "label", "sample", "lineage"])
            writer.writerows(
                (name, t.label, f"{t.label} {t.sample}", t.genus) for name, t in self.truth.items()
            )
        self.library = Library(folder / "whole.duckdb")
        self.library.build(source, preset="biotyping", labels=folder / "labels.csv")
        self.spectra = peak_lists(source, SETTINGS, None)

    def splits(self, key: Callable[[Truth], Any]) -> Iterator[tuple[Library, list[Spectrum]]]:
        """For each value of the key: a library without its spectra, and those spectra."""
        ids = {r["name"]: r["spectrum_id"] for r in self.library.sql("FROM spectra")}
        for value in sorted(set(map(key, self.truth.values()))):
            left_out = [x for x in self.spectra if key(self.truth[x.name]) == value]
            rest = Library(shutil.copy(self.library.path, self.library.path.with_stem("rest")))
            rest.remove(spectra=[f"id:{ids[x.name]}" for x in left_out])
            yield rest, left_out

    def search(self, key: Callable[[Truth], Any], **options: Any) -> list[Row]:
        """The first row of each spectrum, with `identified` true if any of its rows has that."""
        first = []
        for library, queries in self.splits(key):
            rows = library.search(queries, **options)
            named = {row["query"] for row in rows if row["identified"]}
            first += [r | {"identified": r["query"] in named} for r in rows if r["rank"] == 1]
        return first

    def search_lone(self, caution: str | None) -> list[Row]:
        """Keep one species of each genus, and search the sisters that the library then lacks."""
        kept = {truth.genus: truth.label for truth in sorted(self.truth.values())}.values()
        library, queries = next(self.splits(lambda truth: truth.label in kept))
        return library.search(queries, top=1, caution=caution)

    def is_right(self, row: Row) -> bool:
        return row["label"] == self.truth[row["query"]].label

    def is_true_taxon(self, row: Row) -> bool:
        truth = self.truth[row["query"]]
        return row["taxon"] in (truth.label, truth.genus)

    def shares(self, rows: Sequence[Row]) -> dict[str, float]:
        identified = [row for row in rows if row["identified"]]
        right = sum(map(self.is_right, identified))
        true_taxon = sum(map(self.is_true_taxon, rows))
        return {
            "first_right": sum(map(self.is_right, rows)) / len(rows),
            "identified": len(identified) / len(rows),
            "right_and_identified": right / len(rows),
            "wrong_of_identified": (len(identified) - right) / max(len(identified), 1),
            "true_taxon": true_taxon / len(rows),
            "false_taxon": (sum(bool(row["taxon"]) for row in rows) - true_taxon) / len(rows),
        }

    def calibration(self, rows: Sequence[Row]) -> Iterator[tuple[str, int, float, float]]:
        """For each range of confidence: the answers in it, their mean, and the share right."""
        for low, high in ((0, 0.9), (0.9, 0.97), (0.97, 1)):
            if some := [r for r in rows if r["taxon"] and low < r["confidence"] <= high]:
                mean = float(np.mean([row["confidence"] for row in some]))
                yield (
                    f"{low}-{high}",
                    len(some),
                    mean,
                    sum(map(self.is_true_taxon, some)) / len(some),
                )

    def peers(self) -> list[float]:
        """The share of right names by the nearest neighbour, LDA and a random forest."""
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
        from sklearn.ensemble import RandomForestClassifier
        from sklearn.model_selection import PredefinedSplit, cross_val_predict
        from sklearn.neighbors import KNeighborsClassifier

        peaks = PeakLists.of(self.spectra).tallest(SETTINGS.max_peaks)
        column = np.unique(SETTINGS.tolerance.scale(peaks.mz).round(), return_inverse=True)[1]
        table = np.zeros((len(peaks), column.max() + 1))
        np.maximum.at(table, (peaks.owner, column), peaks.intensity**0.25)
        table /= np.maximum(np.linalg.norm(table, axis=1, keepdims=True), 1e-9)
        label, _, _, fold = map(
            np.array, zip(*(self.truth[x.name] for x in self.spectra), strict=True)
        )
        classifiers = (
            KNeighborsClassifier(1),
            LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.5),
            RandomForestClassifier(500, random_state=0, n_jobs=-1),
        )
        split = PredefinedSplit(fold)
        return [
            float(np.mean(cross_val_predict(x, table, label, cv=split) == label))
            for x in classifiers
        ]


@click.command()
@click.argument("sets", nargs=-1, type=click.Choice(SETS))
@click.option("--caution", help="Instead of the default.")
@click.option("--peers/--no-peers", default=True)
def main(sets: tuple[str, ...], caution: str | None, peers: bool) -> None:
    results, calibration, others = [], [], []
    for name in sets or SETS:
        with tempfile.TemporaryDirectory() as folder:
            trial = Trial(Path(folder), DATA, name)
            present = trial.search(lambda truth: truth.fold, caution=caution)
            found = {"sample": present, "label": trial.search(lambda t: t.label, caution=caution)}
            if name == "micromass":
                found["genus"] = trial.search(lambda truth: truth.genus, caution=caution)
                found["every sister"] = trial.search_lone(caution)
            results += [(name, what, *trial.shares(rows).values()) for what, rows in found.items()]
            calibration += [(name, *row) for row in trial.calibration(present)]
            if peers:
                others.append((name, trial.shares(present)["first_right"], *trial.peers()))
    show("Shares of spectra", "data left_out " + " ".join(trial.shares(present)), results)
    show("Confidence of left-out samples", "data range answers mean right", calibration)
    show("First hit right", "data speclib nearest_neighbour lda forest", others)
    with tempfile.TemporaryDirectory() as folder:
        counts = mixtures(Path(folder), DATA)
    show("Real mixtures", "mixtures both_first both_identified false", [counts])


if __name__ == "__main__":
    main()
