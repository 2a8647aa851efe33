"""Peptide statistics where a peptide's residues play no part in whether it is seen."""

import logging
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import duckdb
import numpy as np
from pyteomics import mass, parser

from benchmarks.calibration.trials import Row, coverage, power, silence
from benchmarks.measuring import DATA
from speclib import Library, Spectrum
from speclib.ingest.export import text
from speclib.ingest.formats.fasta import read_fasta
from speclib.proteins.protein import Protein

REPORTS = ("missed-cleavages", "termini", "hydrophobicity", "entropy")
# Mass and missed cleavages do decide what is seen here, so their weights are not 0.
_TRUE_TRAITS = ("missed_cleavage", "modification", "ln_mass", "ln_mass_squared")
_PROTEINS = 150
# Each sequence takes the best rank of another of its protein, so the protein keeps its depth.
_SHUFFLE = """
    UPDATE stored_peptides SET rank = dealt.rank FROM (
        WITH sequences AS (
            SELECT sequence, min(rank) AS rank,
                (min(accession), min(missed_cleavages), floor(min(peptide_mz) / 400)) AS kind
            FROM stored_peptides GROUP BY sequence),
        places AS (
            SELECT *, row_number() OVER (PARTITION BY kind ORDER BY sequence) AS old,
                row_number() OVER (PARTITION BY kind ORDER BY md5(sequence || ?)) AS new
            FROM sequences)
        SELECT taker.sequence, giver.rank FROM places taker
        JOIN places giver ON taker.kind = giver.kind AND taker.new = giver.old
    ) dealt WHERE stored_peptides.sequence = dealt.sequence"""


def rows(runs: int, seed: int) -> Iterator[Row]:
    if not DATA.is_dir():
        return
    logging.getLogger("speclib").setLevel(logging.ERROR)
    human = read_fasta(DATA / "fasta/human_swissprot2014_rebuilt.fasta.gz")
    usable = [
        p for p in human if 200 < len(p.sequence) < 900 and not set(p.sequence) & set("BOUXZ")
    ]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rngs = [np.random.default_rng([seed, run]) for run in range(runs)]
        shuffled = list(_shuffled_plates(folder, rngs))
        yield from _null_rows("real plate, matches shuffled", shuffled)
        digests = [_digests(folder / f"{run}", usable, rng) for run, rng in enumerate(rngs)]
        yield from _null_rows("human proteins, depth and drift vary", digests)
        weights = (row for library in digests for row in library.stats("rules"))
        held = (
            abs(row["weight"]) < 1.96 * row["standard_error"]
            for row in weights
            if row["trait"] not in _TRUE_TRAITS
        )
        yield coverage("stats rules", "human proteins, depth and drift vary", held)
        ruled = (_digests(folder / f"r{n}", usable, rng, 0.6) for n, rng in enumerate(rngs[:5]))
        yield power("stats termini", "human proteins, K seen 0.6 as often", map(_finds_r, ruled))


def _null_rows(data: str, libraries: list[Library]) -> Iterator[Row]:
    """A q-value below 0.05 counts as a call, which includes every row flagged `significant`."""
    for report in REPORTS:
        q_values = ([row["q_value"] for row in library.stats(report)] for library in libraries)
        called = (any(q is not None and q < 0.05 for q in some) for some in q_values)
        yield silence(f"stats {report}", data, called)


def _finds_r(library: Library) -> bool:
    found = {(row["group"], row["feature"]): row for row in library.stats("termini")}
    return found["matched", "R"]["significant"] and found["matched", "R"]["enrichment"] > 1


def _shuffled_plates(folder: Path, rngs: list[np.random.Generator]) -> Iterator[Library]:
    """Yield the Pirellula library with its matches dealt to other peptides of like mass."""
    plate = DATA / "pmf-pirellula-plate"
    library = Library(folder / "plate.duckdb")
    library.build(plate / "peaks.csv", fasta=plate.glob("*.fasta"))
    for run, rng in enumerate(rngs):
        path = shutil.copy(library.path, folder / f"plate{run}.duckdb")
        with duckdb.connect(str(path)) as db:
            db.execute(_SHUFFLE, [str(rng.random())])
        yield Library(path)


def _digests(
    folder: Path, proteins: list[Protein], rng: np.random.Generator, lysine: float = 1
) -> Library:
    """Build a library of real proteins. A peptide ending in K is seen `lysine` times as often."""
    folder.mkdir()
    chosen = [proteins[i] for i in rng.choice(len(proteins), _PROTEINS, replace=False)]
    spectra = [_fingerprint(protein, rng, lysine) for protein in chosen]
    (folder / "spectra.mgf").write_text("".join(text.mgf(spectra)))
    (folder / "proteins.fasta").write_text("".join(text.fasta(chosen)))
    labels = "".join(f"{protein.accession},{protein.accession}\n" for protein in chosen)
    (folder / "labels.csv").write_text(f"spectrum,label\n{labels}")
    library = Library(folder / "digests.duckdb")
    library.build(
        folder / "spectra.mgf", labels=folder / "labels.csv", fasta=folder / "proteins.fasta"
    )
    return library


def _fingerprint(protein: Protein, rng: np.random.Generator, lysine: float) -> Spectrum:
    """Draw peaks by mass, missed cleavages and the spectrum's own depth, and let them drift."""
    peptides = sorted(parser.cleave(protein.sequence, r"[KR](?!P)", 2, regex=True))
    mz = np.array([mass.fast_mass(x, charge=1) + 57.02146 * x.count("C") for x in peptides])
    missed = np.array([parser.num_sites(x, r"[KR](?=[^P])") for x in peptides])
    chance = rng.uniform(0.2, 0.9) * np.exp(-2 * np.log(mz / 1500) ** 2) * 0.25**missed
    chance *= [lysine if x.endswith("K") else 1 for x in peptides]
    seen = mz[(rng.random(len(mz)) < chance) & (mz > 800) & (mz < 3500)]
    seen = np.append(seen, [842.5094, 1045.5637, 2211.1040])  # trypsin's own
    seen = np.sort(seen * (1 + rng.normal(0, 30e-6) + rng.normal(0, 5e-6, len(seen))))
    return Spectrum(seen, rng.lognormal(8, 1, len(seen)), protein.accession)
