"""Right first hits on real MS/MS spectra, without and with rescoring."""

import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from benchmarks import msms_sets as sets
from benchmarks.measuring import DATA, show
from speclib import Library, Spectrum


def right_first(library: Library, queries: Sequence[Spectrum], **options) -> tuple[int, int]:
    """Count the queries whose first hit has their sequence, and those of them with q < 0.05."""
    pairs = zip(queries, library.search(queries, top=1, **options), strict=True)
    right = [hit for query, hit in pairs if sets.bare(hit["label"]) == sets.bare(query.peptide)]
    return len(right), sum(hit["q_value"] < 0.05 for hit in right)


def compare(libraries: Mapping[str, Library], trials: Iterable[sets.Trial]) -> Iterator[tuple]:
    for name, library, queries in trials:
        for search, shift in (("open", 400), ("closed", 0)):
            if shift or "forms" not in name:  # Another form lies outside the precursor window.
                plain = right_first(libraries[library], queries, max_shift=shift)
                rescored = right_first(libraries[library], queries, max_shift=shift, rescore=True)
                yield name, search, len(queries), plain[0], rescored[0], plain[1], rescored[1]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        libraries = {
            name: sets.built(Path(folder, name), entries)
            for name, entries in sets.libraries(DATA).items()
        }
        for library in libraries.values():
            library.fragments("train")
        columns = "set search queries right rescored accepted accepted_rescored"
        show("Rescoring", columns, list(compare(libraries, sets.trials(DATA))))


if __name__ == "__main__":
    main()
