"""PMF against a simulated database of Swiss-Prot's size: `python -m benchmarks.swissprot [N]`."""

import csv
import resource
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from benchmarks.measuring import run, show
from speclib.ingest.export import text
from speclib.proteins.protein import Protein
from speclib.simulation.proteome import fingerprints, random_residues
from speclib.spectra.spectrum import Spectrum

SPECIES = 14_000
CLASSES = ("Mammalia", "Aves", "Insecta", "Bacilli", "Gammaproteobacteria", "Magnoliopsida")
SAMPLED = 200  # proteins, of which those over 200 residues give the queries
# The peer only reads the file, which any search must do unless it has a cache.
PYTEOMICS = "import sys; from pyteomics import fasta; list(fasta.read(sys.argv[1]))"


def species_name(number: int) -> str:
    letters = "".join("abcdefghil"[int(digit)] for digit in f"{number:05d}")
    return f"Gen{letters[:4]} spec{letters}"


def simulate(rng: np.random.Generator) -> Iterator[Protein]:
    """Yield families of homologues without end. Lengths are log-normal, with a mean of 360."""
    # As in Swiss-Prot, a few species have most of the proteins.
    shares = np.cumsum(1 / np.arange(3, SPECIES + 3))
    number = 0
    while True:
        length = int(rng.lognormal(np.log(285), 0.68)) + 8 if number else 35_000
        ancestor = random_residues(length, rng)
        for _ in range(rng.geometric(0.15) if number else 3):
            changed = rng.random(length) < rng.uniform(0, 0.3)
            codes = np.where(changed, ancestor[rng.integers(length, size=length)], ancestor)
            species = int(np.searchsorted(shares, rng.random() * shares[-1]))
            description = (
                f"G{number % 9973}_S{species:04X} 3-oxoacyl-[acyl-carrier-protein] synthase"
                f" OS={species_name(species)} OX={species + 100} GN=fab{number % 97} PE=3 SV=1"
            )
            yield Protein(f"P{number:06d}", description, "M" + codes.tobytes().decode())
            number += 1


def query(name: str, mz: np.ndarray, rng: np.random.Generator) -> Spectrum:
    """Return a spectrum of these peptides, with errors of 10 ppm and 15 peaks of noise."""
    mz = np.append(mz, rng.uniform(800, 3000, 15))
    mz = np.sort(mz * (1 + rng.normal(0, 10e-6, len(mz))))
    return Spectrum(mz, rng.uniform(10, 100, len(mz)), name=name)


def write_inputs(folder: Path, count: int) -> int:
    """Write a FASTA file, a taxonomy and queries. Return the number of queries."""
    rng = np.random.default_rng(0)
    sampled = []
    with (folder / "proteins.fasta").open("w") as file:
        for number, protein in enumerate(islice(simulate(rng), count)):
            accession, description, sequence = protein
            lines = (sequence[start : start + 60] for start in range(0, len(sequence), 60))
            print(f">sp|{accession}|{description}", *lines, sep="\n", file=file)
            if number % max(1, count // SAMPLED) == 5 and len(sequence) > 200:
                sampled.append(protein)
    rows = [f"{number}\t{name}\t" for number, name in enumerate(CLASSES, 1)]
    rows += [f"{n + 100}\t{species_name(n)}\t{n % len(CLASSES) + 1}" for n in range(SPECIES)]
    (folder / "taxa.tsv").write_text("\n".join(["Taxon Id\tScientific name\tParent", *rows]))
    peaks = fingerprints(sampled, rng, rules=True).tallest(25)
    # Each protein is measured three times, so that a library has clusters to identify.
    spectra = [
        query(protein.accession, peaks.mz[peaks.span(i)], rng)
        for i, protein in enumerate(sampled)
        for _ in range(3)
    ]
    (folder / "one.mgf").write_text("".join(text.mgf(spectra[:1])))
    (folder / "many.mgf").write_text("".join(text.mgf(spectra)))
    return len(spectra)


def measured(work: Callable[[], tuple[float, float]]) -> tuple[float, float, float]:
    """Return the seconds, the processor's seconds and the peak gigabytes of a new process."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    seconds, peak = work()
    return seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, peak


def main(folder: Path, count: int) -> None:
    queries = write_inputs(folder, count)
    fasta, hits, cache = folder / "proteins.fasta", folder / "hits.csv", folder / "cache"
    one = ("pmf", folder / "one.mgf", "--fasta", fasta)
    taxon = (*one, "--lineages", folder / "taxa.tsv", "--taxonomy")
    many = (folder / "many.mgf", "--fasta", fasta)
    commands = {
        "pmf, first run": one,
        "pmf, cached": one,
        f"pmf of {queries} queries, cached": ("pmf", *many, "--top", 1, "--output", hits),
        "a new taxon with a sixth of the proteins": (*taxon, "Mammalia"),
        "that taxon again": (*taxon, "Mammalia"),
        "a new species": (*taxon, species_name(0)),
        "build --fasta, cached": ("build", folder / "cached.duckdb", *many),
    }
    speclib = partial(run, sys.executable, "-m", "speclib", SPECLIB_CACHE=str(cache))
    rows = [(name, *measured(partial(speclib, *command))) for name, command in commands.items()]
    size = sum(file.stat().st_size for file in cache.iterdir()) / 1e9
    first = ("build", folder / "first.duckdb", *many)
    empty = str(folder / "empty")
    rows += [("build --fasta, first run", *measured(partial(speclib, *first, SPECLIB_CACHE=empty)))]
    peer = partial(run, sys.executable, "-c", PYTEOMICS, fasta)
    rows += [("pyteomics, only reading the FASTA", *measured(peer))]
    show(f"{count:,} simulated proteins", "work seconds processor_seconds peak_gb", rows)
    with hits.open() as file:
        best = [row for row in csv.DictReader(file) if row["identified"].lower() == "true"]
    right = sum(row["query"] == row["accession"] for row in best)
    print(f"{len(best)} of {queries} queries identified, {right} as their very protein.")
    print(f"The FASTA has {fasta.stat().st_size / 1e9:.2f} GB, and the cache {size:.2f} GB.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 500_000)
