"""The real MS/MS spectra, arranged as libraries and as queries with known answers."""

import csv
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from speclib import Library, Spectrum, read
from speclib.chemistry.peptides import Peptide, as_placed_peptide
from speclib.ingest import export
from speclib.ingest.sheets.labels import read_labels
from speclib.schema import store
from speclib.schema.models import load_model, save_model

NIST = "msms/bsa/nist-bsa_consensus.msp.gz"


class Trial(NamedTuple):
    name: str
    library: str  # a key of `libraries`
    queries: list[Spectrum]  # each with its true peptide


@cache
def bare(label: str | None) -> str | None:
    """Return a peptide's residues, without its modifications, and with I as L."""
    return label and Peptide.parse(label).residues.replace("I", "L")


@cache
def annotated(data: Path) -> list[Spectrum]:
    """Return every spectrum whose peptide explains its precursor."""
    names = read_labels(data / "msms/massivekb/massivekb_selected_500.peprec")
    files = [data / NIST, *sorted((data / "msms").glob("*/*.mgf.gz"))]
    kept = []
    for spectrum in read(files):
        spectrum = replace(spectrum, peptide=spectrum.peptide or names.get(spectrum.name))
        peptide = spectrum.charge and as_placed_peptide(spectrum.peptide)
        if peptide and abs(peptide.mz(spectrum.charge) - spectrum.precursor_mz) < 1:
            kept.append(spectrum)
    return kept


def is_held_out(spectrum: Spectrum) -> bool:
    """A quarter of the sequences are held out, each with all of its forms and charges."""
    return zlib.crc32(bare(spectrum.peptide).encode()) % 4 == 0


def from_folders(spectra: Iterable[Spectrum], *folders: str) -> list[Spectrum]:
    return [spectrum for spectrum in spectra if Path(spectrum.source).parent.name in folders]


def bsa(data: Path) -> list[Spectrum]:
    """Return the BSA queries whose ion NIST's library holds, with OMSSA's peptides."""
    with (data / "msms/bsa/queries_truth.tsv").open() as file:
        rows = csv.DictReader(file, delimiter="\t")
        truth = {x["title"]: x["omssa_peptide"] for x in rows if x["in_nist_library"] == "1"}
    queries = read(data / "msms/bsa/queries.mgf")
    return [replace(query, peptide=truth[query.name]) for query in queries if query.name in truth]


def one_form(entries: Sequence[Spectrum], plainest: bool) -> tuple[list[Spectrum], list[Spectrum]]:
    """Return the least or the most modified form of each sequence and charge, and the others."""
    ordered = sorted(entries, key=lambda entry: len(entry.peptide), reverse=plainest)
    kept = {(bare(entry.peptide), entry.charge): entry for entry in ordered}
    return list(kept.values()), [x for x in entries if x is not kept[bare(x.peptide), x.charge]]


def one_replicate(spectra: Sequence[Spectrum]) -> tuple[list[Spectrum], list[Spectrum]]:
    """Return the first spectrum of each ion, and the others."""
    kept = {(spectrum.peptide, spectrum.charge): spectrum for spectrum in reversed(spectra)}
    return list(kept.values()), [x for x in spectra if x is not kept[x.peptide, x.charge]]


def faint(queries: Sequence[Spectrum], rng: np.random.Generator) -> list[Spectrum]:
    """Return the queries with half of their peaks lost, and another one's peaks mixed in."""
    mixed = []
    for query in queries:
        others = [other for other in queries if bare(other.peptide) != bare(query.peptide)]
        other = others[rng.integers(len(others))]
        kept = rng.random(len(query.mz)) < 0.5
        noise = other.intensity * 0.5 * query.intensity.sum() / other.intensity.sum()
        mz = np.append(query.mz[kept], other.mz + rng.integers(3, 12))
        intensity = np.append(query.intensity[kept], noise)
        mixed.append(with_peaks(query, mz, intensity))
    return mixed


def with_peaks(query: Spectrum, mz: np.ndarray, intensity: np.ndarray) -> Spectrum:
    return Spectrum(
        mz,
        intensity,
        query.name,
        precursor_mz=query.precursor_mz,
        charge=query.charge,
        peptide=query.peptide,
    )


def libraries(data: Path) -> dict[str, list[Spectrum]]:
    spectra = annotated(data)
    nist = from_folders(spectra, "bsa")
    return {
        "NIST": nist,
        "plain": one_form(nist, plainest=True)[0],
        "modified": one_form(nist, plainest=False)[0],
        "pooled": one_replicate(spectra)[0],
        "HCD": one_replicate(from_folders(spectra, "massivekb", "casanovo", "proteometools"))[0],
    }


def trials(data: Path, seed: int = 1) -> Iterator[Trial]:
    """Yield each real set, and a faint version of it. No query is itself in its library."""
    spectra = annotated(data)
    nist = from_folders(spectra, "bsa")
    replicates = one_replicate(spectra)[1]
    rng = np.random.default_rng(seed)
    for trial in (
        Trial("BSA", "NIST", bsa(data)),
        Trial("BSA, pooled library", "pooled", bsa(data)),
        Trial("modified forms", "plain", one_form(nist, plainest=True)[1]),
        Trial("plainer forms", "modified", one_form(nist, plainest=False)[1]),
        Trial("ProteomeTools", "HCD", from_folders(replicates, "proteometools")),
        Trial("PRIDE", "pooled", from_folders(replicates, "pride")),
    ):
        yield trial
        yield Trial(f"{trial.name}, faint", trial.library, faint(trial.queries, rng))


def built(path: Path, spectra: Iterable[Spectrum]) -> Library:
    export.write(path.with_suffix(".mgf"), spectra)
    library = Library(path.with_suffix(".duckdb"))
    library.build(path.with_suffix(".mgf"), preset="msms")
    return library


def lend_model(lender: Library, library: Library) -> None:
    """Store one library's fragmentation model in another."""
    with store.reading(lender.path) as db:
        arrays = load_model(db, "fragmentation")
    with store.writing(library.path) as db:
        save_model(db, "fragmentation", arrays)
