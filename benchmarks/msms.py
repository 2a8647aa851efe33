"""MS/MS search beside Flash entropy, and the fragmentation model on sequences that it never saw."""

import csv
import tempfile
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.measuring import DATA, show, speclib, timed
from speclib import Library, Spectrum, read
from speclib.analyses.fragments.model import Example, Model
from speclib.analyses.fragments.rows import model_of
from speclib.analyses.fragments.windows import REACH, WIDTH
from speclib.chemistry.peptides import Peptide, as_peptide
from speclib.ingest import export
from speclib.ingest.sheets.labels import read_labels
from speclib.spectra.peaklists import PeakLists

NIST = "msms/bsa/nist-bsa_consensus.msp.gz"


def bare(label: str | None) -> str | None:
    return label and Peptide.parse(label).residues


def bsa_queries(library: Library, data: Path) -> tuple[int, int, int]:
    """Of the queries whose peptide is in the library: their number, right first, and identified."""
    with (data / "msms/bsa/queries_truth.tsv").open() as file:
        rows = [
            row for row in csv.DictReader(file, delimiter="\t") if row["in_nist_library"] == "1"
        ]
    best = {row["query"]: row for row in library.search(data / "msms/bsa/queries.mgf", top=1)}
    right = [
        best[r["title"]]
        for r in rows
        if bare(best[r["title"]]["label"]) == bare(r["omssa_peptide"])
    ]
    return len(rows), len(right), sum(row["identified"] for row in right)


def modified_forms(folder: Path, data: Path) -> tuple[int, int]:
    """Entries that are taken out but have a plainer form left; those found with the right shift."""
    entries, plainest = read(data / NIST), {}
    for entry in sorted(entries, key=lambda entry: -len(entry.peptide)):
        plainest[bare(entry.peptide), entry.charge] = entry
    queries = [e for e in entries if e.peptide != plainest[bare(e.peptide), e.charge].peptide]
    export.write(folder / "plain.mgf", plainest.values())
    library = Library(folder / "plain.duckdb")
    library.build(folder / "plain.mgf", preset="msms")
    found = 0
    for query, hit in zip(queries, library.search(queries, top=1, max_shift=400), strict=True):
        if bare(hit["label"]) == bare(query.peptide):
            found += (
                abs(
                    as_peptide(query.peptide).mz()
                    - as_peptide(hit["label"]).mz()
                    - hit["mass_shift"]
                )
                < 0.1
            )
    return len(queries), found


def annotated(data: Path) -> list[Spectrum]:
    """Every spectrum whose peptide explains its precursor."""
    names = read_labels(data / "msms/massivekb/massivekb_selected_500.peprec")
    files = [data / NIST, *sorted((data / "msms").glob("*/*.mgf.gz"))]
    spectra = (replace(s, peptide=s.peptide or names.get(s.name)) for s in read(files))
    return [
        s
        for s in spectra
        if s.charge and (p := as_peptide(s.peptide)) and abs(p.mz(s.charge) - s.precursor_mz) < 1
    ]


def accuracy(model: Model, held_out: list[Spectrum], pool: list[Peptide]) -> list[tuple]:
    """Top-1 by the model and by summed b and y heights. A tie counts by its share."""
    rng, wins = np.random.default_rng(0), {}
    for spectrum in held_out:
        peaks, true = PeakLists.of([spectrum]).tallest(100), as_peptide(spectrum.peptide)
        others = [p for p in pool if len(p) == len(true) and p.residues != true.residues]
        rivals = {
            f"{n} of equal length": list(rng.permutation(len(others))[: n - 1])
            for n in (10, 25, 50)
            if len(others) >= n - 1
        }
        rivals = {name: [others[i] for i in chosen] for name, chosen in rivals.items()}
        rivals["every swap of two neighbours"] = _swaps(true)
        rivals["one swap"] = [_swaps(true)[i] for i in rng.permutation(len(_swaps(true)))[:1]]
        for name, candidates in rivals.items():
            examples = [Example(peaks.mz, peaks.intensity, p) for p in [true, *candidates]]
            plain = [
                (e.windows()[:, [WIDTH + REACH, 2 * WIDTH + REACH]] ** 2).sum() for e in examples
            ]
            scores = np.array([list(map(model.score, examples)), plain]).round(6)
            best = scores == scores.max(axis=1, keepdims=True)
            wins.setdefault(name, []).append(best[:, 0] / best.sum(axis=1))
    return [
        (name, len(rows), *np.mean(rows, axis=0).tolist()) for name, rows in sorted(wins.items())
    ]


def _swaps(peptide: Peptide) -> list[Peptide]:
    masses, letters, found = peptide.masses(), peptide.residues, []
    for i in range(len(peptide) - 1):
        if abs(masses[i] - masses[i + 1]) > 0.5:
            moved = {i + 1: i + 2, i + 2: i + 1}
            swapped = Peptide(letters[:i] + letters[i + 1] + letters[i] + letters[i + 2 :])
            found.append(swapped.modified((moved.get(at, at), name) for at, name in peptide.mods))
    return found


def speed(folder: Path, spectra: list[Spectrum]) -> list[tuple]:
    """Real spectra, each also at 29 other masses, to make a library of a usual size."""
    from ms_entropy import FlashEntropySearch

    def tallest(s: Spectrum) -> np.ndarray:
        peaks = PeakLists.of([s]).tallest(100)
        return np.column_stack([peaks.mz, peaks.intensity]).astype(np.float32)

    copies = [
        Spectrum(
            *(tallest(s) + np.array([7 * k, 0])).T,
            f"{i}.{k}",
            label=f"{i}.{k}",
            precursor_mz=s.precursor_mz + 7 * k,
            charge=s.charge,
        )
        for i, s in enumerate(spectra)
        for k in range(30)
    ]
    export.write(folder / "large.parquet", copies)
    library, flash = (
        Library(folder / "large.duckdb"),
        FlashEntropySearch(max_ms2_tolerance_in_da=0.5),
    )
    library.build(folder / "large.parquet", preset="msms")
    plain = {
        "precursor_ions_removal_da": None,
        "noise_threshold": 0.0,
        "min_ms2_difference_in_da": 1.01,
    }
    flash.build_index(
        [{"precursor_mz": s.precursor_mz, "peaks": tallest(s)} for s in copies],
        max_indexed_mz=4200,
        **plain,
    )
    queries, rows = [(s.precursor_mz, tallest(s)) for s in spectra[::4]], []
    for method, shift in (("identity", 0), ("hybrid", 400)):

        def theirs(method: str = method) -> list:
            found = (flash.search(mz, peaks, 1.0, 0.5, method, **plain) for mz, peaks in queries)
            return [np.argpartition(-scores[f"{method}_search"], 5)[:5] for scores in found]

        ours = timed(lambda shift=shift: library.search(spectra[::4], max_shift=shift), 2)[0]
        rows.append((method, len(copies), len(queries) / ours, len(queries) / timed(theirs)[0]))
    return rows


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, spectra = Path(name), annotated(DATA)
        library = Library(folder / "nist.duckdb")
        library.build(DATA / NIST, preset="msms")
        show("Real BSA queries", "in_library right_first identified", [bsa_queries(library, DATA)])
        show("Open search", "modified_forms found", [modified_forms(folder, DATA)])
        unseen = [zlib.crc32(bare(s.peptide).replace("I", "L").encode()) % 4 == 0 for s in spectra]
        export.write(
            folder / "seen.mgf", (s for s, out in zip(spectra, unseen, strict=True) if not out)
        )
        library = Library(folder / "seen.duckdb")
        library.build(folder / "seen.mgf", preset="msms")
        trained = speclib("fragments", "train", library.path)
        show("Training", "entries seconds GB", [(library.info()["clusters"], *trained)])
        held_out = list(
            {
                (s.peptide, s.charge): s for s, out in zip(spectra, unseen, strict=True) if out
            }.values()
        )
        pool = list({bare(s.peptide): as_peptide(s.peptide) for s in spectra}.values())
        show(
            "Top-1 on unseen sequences",
            "rivals spectra model b_and_y",
            accuracy(model_of(library.path), held_out, pool),
        )
        show("Searches a second", "search entries speclib flash_entropy", speed(folder, spectra))


if __name__ == "__main__":
    main()
