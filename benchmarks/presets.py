"""Leave-one-out search on real linear-mode and collagen spectra, with each measure."""

import csv
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from benchmarks.measuring import DATA, show
from speclib import Library
from speclib.settings import MEASURES


class Trial(NamedTuple):
    path: Path
    preset: str
    # From a spectrum's name: the right answer, and the replicates that do not count.
    answer: Callable[[str], tuple[str, str]]


def trials(data: Path) -> dict[str, Trial]:
    with (data / "biotyping-maldirppa/labels.csv").open() as file:
        isolates = {r["spectrum"]: (r["Isolate"], r["BioRep"]) for r in csv.DictReader(file)}

    def species_and_well(name: str) -> tuple[str, str]:
        return name.split("/")[0], name.split("/")[1]

    return {
        "four-species": Trial(
            data / "biotyping-four-species/spectra.tar.gz", "biotyping", species_and_well
        ),
        "maldirppa": Trial(
            data / "biotyping-maldirppa/profiles.csv.xz", "biotyping", isolates.__getitem__
        ),
        "sheep": Trial(
            data / "zooms/pampa_sheep", "zooms", lambda name: (name.split("_")[0], name)
        ),
    }


def right_first(library: Library, trial: Trial, measure: str | None = None) -> int:
    hits = library.search(trial.path, top=10, against="spectra", measure=measure)
    others = [h for h in hits if h["entry"] and trial.answer(h["name"]) != trial.answer(h["query"])]
    first = {hit["query"]: hit["name"] for hit in reversed(others)}
    return sum(trial.answer(query)[0] == trial.answer(name)[0] for query, name in first.items())


def main() -> None:
    rows = []
    for name, trial in trials(DATA).items():
        with tempfile.TemporaryDirectory() as folder:
            library = Library(Path(folder) / "library.duckdb")
            report = library.build(trial.path, preset=trial.preset)
            right = [right_first(library, trial, measure) for measure in (None, *MEASURES)]
            rows.append((name, report.read + len(report.skipped), *right))
    show(
        "Spectra whose best other hit is right", "data spectra default " + " ".join(MEASURES), rows
    )


if __name__ == "__main__":
    main()
