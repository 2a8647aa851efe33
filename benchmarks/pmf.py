"""PMF: what each kind of evidence adds, its false identifications, and its speed."""

import csv
import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

import speclib
from benchmarks.bones import real_lists
from benchmarks.measuring import DATA, show, timed, write_archive
from speclib.cleaning.clean import clean
from speclib.ingest.formats.fasta import read_fasta
from speclib.inputs import peak_lists
from speclib.proteins.observability import BASIC_RULES, PAPER_RULES
from speclib.proteins.pmf import PLAIN, Evidence, ProteinSearch
from speclib.search.pmf import Fingerprinting
from speclib.search.reports.peptides import learned_from
from speclib.settings import Settings
from speclib.simulation.archive import Batch, Lab
from speclib.simulation.scoring import found_at

COLLAGENS = "zooms/markers/collagens.fasta.gz"
HYDROXYPROLINE = {"variable": "Oxidation (P)", "max_modifications": 6}


def steps(learned: dict[str, float]) -> dict[str, Evidence]:
    """Each adds to the one before."""
    evidence, found = PLAIN, {"counting matches": PLAIN}
    for name in ("rarity", "heights", "errors", "second_round"):
        found[f"+ {name}"] = evidence = replace(evidence, **{name: True})
    found["+ missed cleavages, oxidation"] = evidence = replace(evidence, rules=BASIC_RULES)
    for name in [name for name in PAPER_RULES if name not in BASIC_RULES]:
        rules = {key: PAPER_RULES[key] for key in [*evidence.rules, name]}
        found[f"+ {name}"] = evidence = replace(evidence, rules=rules)
    return found | {"learned on other proteins": replace(evidence, rules=learned)}


def errors(lab: Lab, batch: Batch, evidence: Evidence) -> tuple[float, float, float, float]:
    """Identified and wrong on defaults; identified after a 3 Da shift, and at 0.25% wrong."""
    search, cleaned = (
        ProteinSearch(lab.proteins, Settings(), evidence),
        clean(batch.peaks, Settings()),
    )
    peaks, present = cleaned.signal(100), (batch.truth >= 0).any(axis=1).sum()
    results = search.search(peaks, cleaned.calibrated, 4)
    shifted = search.search(replace(peaks, mz=peaks.mz + 3), cleaned.calibrated, 1)
    truth = [{lab.proteins[protein] for protein in pair if protein >= 0} for pair in batch.truth]
    pairs = [(hits, held) for hits, held in zip(results, truth, strict=True) if hits]
    right = np.array([hits[0].protein in held for hits, held in pairs])
    first = np.array([hits[0].identified for hits, _ in pairs])
    wrong = np.mean([h.protein not in held for hits, held in pairs for h in hits if h.identified])
    decoys = np.mean([any(hit.identified for hit in hits) for hits in shifted])
    at_rate = found_at(np.array([hits[0].score for hits, _ in pairs]), right, 0.0025)
    return tuple(map(float, ((right & first).sum() / present, wrong, decoys, at_rate / present)))


def entrapment(data: Path, *more: Path, **settings: Any) -> tuple[int, list[str], int]:
    """Among other proteomes: strong wells right, foreign proteins, polymer lists identified."""
    plate = data / "pmf-pirellula-plate"
    (own,) = plate.glob("*.fasta")
    fasta = [own, *(path for path in (data / "fasta").iterdir() if path.suffix != ".md"), *more]
    wells, lists = (speclib.read(plate / name) for name in ("peaks.csv", "ppg_calibrant_peaks.csv"))
    queries = [*wells, *(replace(spectrum, name="PPG") for spectrum in lists)]
    rows = [row for row in speclib.pmf(queries, fasta, **settings) if row["identified"]]
    with (plate / "derived_identities.csv").open() as file:
        strong = {
            (r["spectrum"], r["accession"]) for r in csv.DictReader(file) if r["tier"] == "strong"
        }
    native = {protein.accession for protein in read_fasta(own)}
    named = (
        f"{r['query']} {r['accession']} {r['description']}"
        for r in rows
        if r["accession"] not in native
    )
    foreign = [name for name in named if not re.search(r"(?i)keratin|tryp|\bK[12]C|\bK22", name)]
    right = strong & {(row["query"], row["accession"]) for row in rows}
    return len(right), foreign, sum(row["query"] == "PPG" for row in rows)


def bones(data: Path, *more: Path, **chosen: Any) -> tuple[int, int, int, int, int]:
    """Search real spectra of bones against the collagens and `more`.

    Count the bacollite, sheep and six-species spectra that are identified as collagen. Then count
    the other proteins identified, and the identifications in ten shifted copies of each spectrum.
    """
    settings = Settings.of(chosen)
    proteins = [protein for path in (data / COLLAGENS, *more) for protein in read_fasta(path)]
    search = ProteinSearch(proteins, settings)
    spectra = list(peak_lists(sorted(data.glob("zooms/bacollite/*")), settings, None))
    spectra += [spectrum for _, spectrum in real_lists(data)]
    rows = [row for row in Fingerprinting(search, spectra, 5).proteins() if row["identified"]]
    named = {row["query"] for row in rows if re.search("COL1A|CO1A", row["description"])}
    found = [spectrum.name in named for spectrum in spectra]
    others = sum(not re.search("COL1A|CO1A", row["description"]) for row in rows)
    # Whole daltons keep the mass defect of peptides. These are no common modification.
    shifts = 1.0005 * np.array([3, 5, 7, 9, 11, -3, -5, -7, -9, -11])
    decoys = [replace(spectrum, mz=spectrum.mz + shift) for spectrum in spectra for shift in shifts]
    false = sum(row["identified"] for row in Fingerprinting(search, decoys, 1).proteins())
    return sum(found[:3]), sum(found[3:-6]), sum(found[-6:]), others, false


def collagen(data: Path) -> None:
    """Show what many hydroxyprolines find in bones, and what they cost where there are none."""
    choices: dict[str, dict[str, Any]] = {
        "default": {},
        "Oxidation (P), 2": {"variable": "Oxidation (P)"},
        "Oxidation (P), 6": HYDROXYPROLINE,
        "zooms": {"preset": "zooms"},
    }
    databases = {
        "collagens": [],
        "with E. coli": [data / "fasta/ecoli_k12_UP000000625.fasta.gz"],
        "with human": [data / "fasta/human_swissprot2014_rebuilt.fasta.gz"],
    }
    rows: list[tuple[Any, ...]] = [
        (name, database, *bones(data, *more, **chosen))
        for name, chosen in choices.items()
        for database, more in databases.items()
    ]
    show("3, 57 and 6 bones", "settings database bacollite sheep six others shifted", rows)
    rows = [(name, *entrapment(data, data / COLLAGENS, **choices[name])) for name in choices]
    show("The Pirellula plate, with collagens too", "settings strong_right foreign ppg", rows)


@click.command()
@click.option("--spectra", default=10_000)
@click.option("--seed", default=0)
def main(spectra: int, seed: int) -> None:
    lab = Lab(1500, 20_000, seed)
    with tempfile.TemporaryDirectory() as folder:
        library = speclib.Library(Path(folder) / "library.duckdb")
        archive, fasta = write_archive(Path(folder), lab, lab.run(5000, np.arange(500)))
        library.build(archive, fasta=fasta)
        learned = dict(learned_from(library.path).rules)
    batch = lab.run(spectra, np.arange(500, 1500))
    rows = [(name, *errors(lab, batch, evidence)) for name, evidence in steps(learned).items()]
    columns = "evidence identified wrong after_3_Da identified_at_0.25%"
    show(f"{spectra:,} simulated spectra, 20,000 proteins", columns, rows)
    show("The Pirellula plate, with entrapment", "strong_right foreign ppg", [entrapment(DATA)])
    collagen(DATA)

    human = read_fasta(DATA / "fasta/human_swissprot2014_rebuilt.fasta.gz")
    plate, rows = speclib.read(DATA / "pmf-pirellula-plate/peaks.csv") * 6, []
    for name, evidence in (("speclib", Evidence()), ("counting matches", PLAIN)):
        search = ProteinSearch(human, Settings(), evidence)
        seconds, _ = timed(lambda s=search: Fingerprinting(s, plate, 5).proteins(), 2)
        rows.append((name, len(plate) / seconds))
    show("Real spectra against the human FASTA", "search per_second", rows)


if __name__ == "__main__":
    main()
