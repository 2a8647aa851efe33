"""PMF with each kind of enzyme, on digests that pyteomics makes, and with nothing to find."""

import csv
from collections.abc import Sequence
from dataclasses import replace

import click
import numpy as np
from pyteomics import mass, parser

import speclib
from benchmarks.measuring import DATA, show
from speclib import Spectrum
from speclib.ingest.formats.fasta import read_fasta
from speclib.proteins.annotation import Annotator
from speclib.proteins.pmf import ProteinSearch
from speclib.proteins.protein import Protein
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists

ECOLI = "fasta/ecoli_k12_UP000000625.fasta.gz"
RULES = {
    "trypsin": "[KR](?!P)",
    "cnbr": "M",
    "trypsin+glu-c": "[KRE](?!P)",
    "cnbr+trypsin": "M|[KR](?!P)",
    "semi-trypsin": "[KR](?!P)",
}
_MASSES = mass.std_aa_mass | {
    "C": mass.std_aa_mass["C"] + 57.021464,
    "h": mass.calculate_mass(formula="C4H7NO2"),  # homoserine
    "l": mass.calculate_mass(formula="C4H5NO"),  # its lactone
}


def _shuffled(sequence: str, rng: np.random.Generator) -> str:
    return "".join(rng.permutation(list(sequence)))


def peptide_masses(sequence: str, enzyme: str, rng: np.random.Generator) -> np.ndarray:
    """Return up to 16 masses of a digest. In a semi-specific one, half of the peptides are cut."""
    masses = []
    for start, peptide in parser.icleave(sequence, RULES[enzyme], regex=True):
        if "cnbr" in enzyme and peptide[-1] == "M" and start + len(peptide) < len(sequence):
            peptide = peptide[:-1] + rng.choice(["h", "l"])
        if "semi" in enzyme and rng.random() < 0.5:
            lost = rng.integers(1, 6)
            peptide = peptide[lost:] if rng.random() < 0.5 else peptide[:-lost]
        if set(peptide) <= _MASSES.keys():
            masses.append(mass.fast_mass(peptide, charge=1, aa_mass=_MASSES))
    return rng.permutation([mz for mz in masses if 800 < mz < 5000])[:16]


def spectra_of(
    proteins: Sequence[Protein], enzyme: str, count: int, rng: np.random.Generator
) -> tuple[list[Protein], list[Spectrum]]:
    """Return proteins that give 8 peaks or more, and their spectra, with 10 stray peptides each.

    Masses are off by 10 ppm, after a drift of 50 ppm.
    """
    chosen, spectra = [], []
    while len(chosen) < count:
        protein = proteins[rng.integers(len(proteins))]
        own = peptide_masses(protein.sequence, enzyme, rng)
        if len(own) >= 8:
            shuffled = _shuffled(protein.sequence * 3, rng)
            mz = np.append(own, peptide_masses(shuffled, enzyme, rng)[:10])
            mz *= 1 + 1e-6 * (rng.normal(0, 50) + rng.normal(0, 10, len(mz)))
            chosen.append(protein)
            spectra.append(Spectrum(np.sort(mz), rng.lognormal(5, 1, len(mz))))
    return chosen, spectra


def best_hits(search: ProteinSearch, peaks: PeakLists) -> list:
    results = search.search(peaks, np.zeros(len(peaks), dtype=bool), 1)
    return [hits[0] if hits else None for hits in results]


def measure(proteins: Sequence[Protein], enzyme: str, count: int, seed: int = 0) -> dict:
    """Search half of the proteins for digests of them, and for spectra that none of them gave.

    Those are digests of the other half, shuffled, so that no homologue explains them.
    """
    rng = np.random.default_rng(seed)
    settings = Settings.of(enzyme=enzyme)
    search = ProteinSearch(proteins[::2], settings)
    truth, spectra = spectra_of(proteins[::2], enzyme, count, rng)
    peaks = PeakLists.of(spectra)
    hits = best_hits(search, peaks)
    named = [(hit, protein) for hit, protein in zip(hits, truth, strict=True) if hit]
    right = [hit.protein.sequence == true.sequence for hit, true in named if hit.identified]
    absent = [
        protein._replace(sequence=_shuffled(protein.sequence, rng)) for protein in proteins[1::2]
    ]
    strangers = PeakLists.of(spectra_of(absent, enzyme, 4 * count, rng)[1])
    false = best_hits(search, strangers) + best_hits(search, replace(peaks, mz=peaks.mz + 3))
    expect = np.array([hit.expect if hit else np.inf for hit in false])
    annotator = Annotator(truth, settings)
    stray = [annotator.match(true, strangers.mz[strangers.span(i)]) for i, true in enumerate(truth)]
    return {
        "right": sum(right) / count,
        "wrong": (len(right) - sum(right)) / count,
        "false at 0.001": np.mean(expect <= 0.001),
        "false at 0.1": np.mean(expect <= 0.1),
        "strays annotated": np.mean(np.concatenate(stray) >= 0),
    }


def real_plate(enzyme: str) -> tuple[int, int, int]:
    """Search real tryptic digests against their own proteome and that of E. coli.

    Count the strong wells that are right, the E. coli proteins that are identified, and the
    identifications in copies of the wells that are shifted by whole daltons.
    """
    plate = DATA / "pmf-pirellula-plate"
    fasta = [*plate.glob("*.fasta"), DATA / ECOLI]
    wells = speclib.read(plate / "peaks.csv")
    shifts = 1.0005 * np.array([3, 5, 7, 9, 11, -3, -5, -7, -9, -11])
    decoys = [replace(well, name="decoy", mz=well.mz + shift) for well in wells for shift in shifts]
    rows = speclib.pmf([*wells, *decoys], fasta, enzyme=enzyme)
    found = [(row["query"], row["accession"]) for row in rows if row["identified"]]
    with (plate / "derived_identities.csv").open() as file:
        listed = [row for row in csv.DictReader(file) if row["tier"] == "strong"]
    right = {(row["spectrum"], row["accession"]) for row in listed} & set(found)
    foreign = {protein.accession for protein in read_fasta(DATA / ECOLI)}
    real = [accession for query, accession in found if query != "decoy"]
    return len(right), sum(accession in foreign for accession in real), len(found) - len(real)


@click.command()
@click.option("--spectra", default=400, show_default=True)
def main(spectra: int) -> None:
    proteins = list(read_fasta(DATA / ECOLI))
    results = {enzyme: measure(proteins, enzyme, spectra) for enzyme in RULES}
    rows = [(enzyme, *(100 * v for v in found.values())) for enzyme, found in results.items()]
    show("E. coli, in percent", "enzyme right wrong false@0.001 false@0.1 strays_annotated", rows)
    rows = [(enzyme, *real_plate(enzyme)) for enzyme in RULES]
    show("The Pirellula plate", "enzyme strong_right foreign shifted", rows)


if __name__ == "__main__":
    main()
