"""MS/MS search beside Flash entropy, and the fragmentation model on sequences that it never saw."""

import tempfile
from functools import partial
from itertools import filterfalse
from pathlib import Path

import numpy as np

from benchmarks.measuring import DATA, show, speclib, timed
from benchmarks.msms_sets import NIST, annotated, bare, bsa, is_held_out, one_form
from speclib import Library, Spectrum, read
from speclib.analyses.fragments.model import Example, Model
from speclib.analyses.fragments.rows import model_of
from speclib.analyses.fragments.scoring import Scorer
from speclib.analyses.fragments.windows import REACH, WIDTH
from speclib.chemistry.peptides import Peptide, as_placed_peptide
from speclib.ingest import export
from speclib.spectra.peaklists import PeakLists


def msms_library(path: Path, spectra: Path) -> Library:
    library = Library(path)
    library.build(spectra, preset="msms")
    return library


def bsa_queries(library: Library, data: Path) -> tuple[int, int, int]:
    """Count the queries with a peptide in the library, those right first, and those identified."""
    queries = bsa(data)
    pairs = zip(queries, library.search(queries, top=1), strict=True)
    right = [hit for query, hit in pairs if bare(hit["label"]) == bare(query.peptide)]
    return len(queries), len(right), sum(hit["identified"] for hit in right)


def modified_forms(folder: Path, data: Path) -> tuple[int, int]:
    """Search for modified entries in a library of only the plainest form of each peptide.

    Return how many there are, and how many are found with the right shift.
    """
    plainest, queries = one_form(read(data / NIST), plainest=True)
    export.write(folder / "plain.mgf", plainest)
    library = msms_library(folder / "plain.duckdb", folder / "plain.mgf")
    found = 0
    for query, hit in zip(queries, library.search(queries, top=1, max_shift=400), strict=True):
        if bare(hit["label"]) == bare(query.peptide):
            true_shift = (
                as_placed_peptide(query.peptide).mz() - as_placed_peptide(hit["label"]).mz()
            )
            found += abs(true_shift - hit["mass_shift"]) < 0.1
    return len(queries), found


def accuracy(model: Model, held_out: list[Spectrum], pool: list[Peptide]) -> list[tuple]:
    """Return how often the true peptide comes first: by score, log odds, and b and y heights.

    There is a row for each kind of rivals. A tie counts by its share.
    """
    rng = np.random.default_rng(0)
    scorer, wins = Scorer(model), {}
    for spectrum in held_out:
        peaks = PeakLists.of([spectrum]).tallest(100)
        true = as_placed_peptide(spectrum.peptide)
        for name, rivals in _rivals(true, pool, rng).items():
            examples = [Example(peaks.mz, peaks.intensity, peptide) for peptide in [true, *rivals]]
            by_score = [
                scorer.score(x.mz, x.intensity, x.peptide.masses(), x.pairs()) for x in examples
            ]
            by_odds = [model.score(example) for example in examples]
            by_height = [_b_and_y_height(example) for example in examples]
            scores = np.array([by_score, by_odds, by_height]).round(6)
            best = scores == scores.max(axis=1, keepdims=True)
            wins.setdefault(name, []).append(best[:, 0] / best.sum(axis=1))
    return [
        (name, len(rows), *np.mean(rows, axis=0).tolist()) for name, rows in sorted(wins.items())
    ]


def _b_and_y_height(example: Example) -> float:
    return (example.windows()[:, [WIDTH + REACH, 2 * WIDTH + REACH]] ** 2).sum()


def _rivals(
    true: Peptide, pool: list[Peptide], rng: np.random.Generator
) -> dict[str, list[Peptide]]:
    """Return sets of wrong candidates, by their names."""

    def sample(peptides: list[Peptide], count: int) -> list[Peptide]:
        return [peptides[i] for i in rng.permutation(len(peptides))[:count]]

    others = [
        other for other in pool if len(other) == len(true) and other.residues != true.residues
    ]
    rivals = {
        f"{count} of equal length": sample(others, count - 1)
        for count in (10, 25, 50)
        if len(others) >= count - 1
    }
    if any_length := [other for other in sample(pool, 24) if other.residues != true.residues]:
        rivals["25 of any length"] = any_length
    swaps = _swaps(true)
    return rivals | {"every swap of two neighbours": swaps, "one swap": sample(swaps, 1)}


def _swaps(peptide: Peptide) -> list[Peptide]:
    """Return the peptides in which two neighbours of different mass have changed places."""
    masses = peptide.masses()
    letters = peptide.residues
    found = []
    for i in range(len(peptide) - 1):
        if abs(masses[i] - masses[i + 1]) > 0.5:
            moved = {i + 1: i + 2, i + 2: i + 1}
            swapped = Peptide(letters[:i] + letters[i + 1] + letters[i] + letters[i + 2 :])
            found.append(swapped.modified((moved.get(at, at), name) for at, name in peptide.mods))
    return found


def _tallest(spectrum: Spectrum) -> np.ndarray:
    """Return the 100 tallest peaks as rows of m/z and intensity, which Flash entropy takes."""
    peaks = PeakLists.of([spectrum]).tallest(100)
    return np.column_stack([peaks.mz, peaks.intensity]).astype(np.float32)


def _moved(spectrum: Spectrum, shift: int, name: str) -> Spectrum:
    mz, intensity = (_tallest(spectrum) + np.array([shift, 0])).T
    precursor_mz = spectrum.precursor_mz + shift
    return Spectrum(
        mz, intensity, name, label=name, precursor_mz=precursor_mz, charge=spectrum.charge
    )


def speed(folder: Path, spectra: list[Spectrum]) -> list[tuple]:
    """Time both searches. Each real spectrum is also put at 29 other masses, for a usual size."""
    from ms_entropy import FlashEntropySearch  # Only the `benchmark` extra installs it.

    copies = [
        _moved(spectrum, 7 * copy, f"{i}.{copy}")
        for i, spectrum in enumerate(spectra)
        for copy in range(30)
    ]
    export.write(folder / "large.parquet", copies)
    library = msms_library(folder / "large.duckdb", folder / "large.parquet")
    flash = FlashEntropySearch(max_ms2_tolerance_in_da=0.5)
    plain = {
        "precursor_ions_removal_da": None,
        "noise_threshold": 0.0,
        "min_ms2_difference_in_da": 1.01,
    }
    entries = [{"precursor_mz": copy.precursor_mz, "peaks": _tallest(copy)} for copy in copies]
    flash.build_index(entries, max_indexed_mz=4200, **plain)
    queries = spectra[::4]
    flash_queries = [(query.precursor_mz, _tallest(query)) for query in queries]

    def flash_search(method: str) -> list:
        found = (flash.search(mz, peaks, 1.0, 0.5, method, **plain) for mz, peaks in flash_queries)
        return [np.argpartition(-scores[f"{method}_search"], 5)[:5] for scores in found]

    rows = []
    for method, shift in (("identity", 0), ("hybrid", 400)):
        ours, _ = timed(partial(library.search, queries, max_shift=shift), 2)
        theirs, _ = timed(partial(flash_search, method))
        rows.append((method, len(copies), len(queries) / ours, len(queries) / theirs))
    return rows


def show_model(folder: Path, spectra: list[Spectrum]) -> None:
    """Train the fragmentation model, and test it on one spectrum of each ion that was held out."""
    export.write(folder / "seen.mgf", filterfalse(is_held_out, spectra))
    library = msms_library(folder / "seen.duckdb", folder / "seen.mgf")
    trained = speclib("fragments", "train", library.path)
    show("Training", "entries seconds GB", [(library.info()["clusters"], *trained)])
    unseen = filter(is_held_out, spectra)
    held_out = {(spectrum.peptide, spectrum.charge): spectrum for spectrum in unseen}
    pool = {bare(spectrum.peptide): as_placed_peptide(spectrum.peptide) for spectrum in spectra}
    rows = accuracy(model_of(library.path), list(held_out.values()), list(pool.values()))
    show("Top-1 on unseen sequences", "rivals spectra score log_odds b_and_y", rows)


def main() -> None:
    spectra = annotated(DATA)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        library = msms_library(folder / "nist.duckdb", DATA / NIST)
        show("Real BSA queries", "in_library right_first identified", [bsa_queries(library, DATA)])
        show("Open search", "modified_forms found", [modified_forms(folder, DATA)])
        show_model(folder, spectra)
        show("Searches a second", "search entries speclib flash_entropy", speed(folder, spectra))


if __name__ == "__main__":
    main()
