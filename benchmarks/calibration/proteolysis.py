"""`proteolysis exo` and `endo`, where depth, loading, response, drift and gaps vary."""

import csv
import gzip
import logging
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.calibration.trials import Row, coverage, power, silence
from benchmarks.digests import CUTS, Assay, Study
from benchmarks.measuring import DATA
from benchmarks.proteolysis import write
from speclib import analyses
from speclib.analyses.proteolysis import exo, groups
from speclib.analyses.proteolysis.peptidomes import read_peptidome
from speclib.ingest.files.source import Source

WOUND_FLUID = DATA / "peptidase/human_wound_fluid/peptides.tsv.gz"
PEPTIDOME = "sample group peptide intensity"
COURSES = "group replicate time peptide intensity"

LIMITED = Study(above_limit=(0.6, 0.15))
STUDIES = {
    "equal depth": Study(),
    "a detection limit leaves B a quarter": LIMITED,
    "B loses 75% at random": Study(kept=(1, 0.25)),
    "B has a fifth of the loading, soft limit": Study(loading=(1, 0.2), softness=0.4, noise=0.5),
    "limit, 7 v 3, outliers, biology, other supplies": LIMITED._replace(
        sizes=(7, 3), wrong=0.1, biology=0.15, proteins=0.5
    ),
}
UNTIDY = Assay(noise=0.2, loading=0.3, response=1, missing=0.15, limit=1e-3)
REPLICATED = UNTIDY._replace(replicates=3, biology=0.2)
ASSAYS = {
    "40% noise": Assay(noise=0.4),
    "loading, response, gaps": UNTIDY,
    "drift, baseline, outliers": Assay(drift=1, baseline=0.01, outliers=0.05),
    "untidy, 3 replicates that vary": REPLICATED,
}


def rows(runs: int, seed: int) -> Iterator[Row]:
    seeds = range(1000 * seed, 1000 * seed + runs)
    logging.disable(logging.WARNING)
    try:
        with tempfile.TemporaryDirectory() as folder:
            table = Path(folder) / "table.tsv"
            yield from _group_rows(table, seeds)
            yield from _rate_rows(table, seeds[: max(runs // 10, 1)])
            if WOUND_FLUID.exists():
                yield from _wound_fluid_rows(table, seeds[: max(runs // 2, 1)])
            yield from _activity_rows(table, seeds)
            yield from _misfit_rows(table, seeds)
            yield from _ratio_rows(table, seeds[: max(runs // 2, 1)])
    finally:
        logging.disable(logging.NOTSET)


def _calls(table: Path) -> tuple[bool, bool]:
    """Return whether any rate differs, and whether the groups are predicted."""
    fit = exo.compare(table, read_peptidome(Source.from_file(table), None), None)
    rates, samples = groups.differences(fit), groups.predictions(fit, 0)
    return rates[0]["q_value"] < 0.05, samples[0]["p_value"] < 0.05


def _group_rows(table: Path, seeds: range) -> Iterator[Row]:
    for name, study in STUDIES.items():
        data = f"simulated: {name}"
        calls = [_calls(write(table, PEPTIDOME, study.simulate(seed)[0])) for seed in seeds]
        yield silence("exo differences", data, (rates for rates, _ in calls))
        yield silence("exo groups", data, (samples for _, samples in calls))
        found, held = [], []
        for seed in seeds[: max(len(seeds) // 4, 1)]:
            read, _, folds = study._replace(fold=3).simulate(seed)
            for row in analyses.exopeptidases(write(table, PEPTIDOME, read), show="differences"):
                fold = folds[CUTS.index((row["terminus"], row["residue"]))]
                if fold != 1:
                    found.append(row["q_value"] < 0.05)
                if row["informed"]:
                    fold = fold if row["highest_in"] == "B" else 1 / fold
                    held.append(row["fold_low"] < fold < row["fold_high"])
        yield power("exo differences", f"{data}; 4 rates change 3-fold", found)
        yield coverage("exo fold changes", f"{data}; 4 rates change 3-fold", held)
    for name, study in list(STUDIES.items())[:2]:
        changed = (study._replace(fold=3).simulate(seed)[0] for seed in seeds[:5])
        tables = (write(table, PEPTIDOME, read) for read in changed)
        found = [analyses.exopeptidases(one, show="groups")[0]["p_value"] < 0.05 for one in tables]
        yield power("exo groups", f"simulated: {name}; 4 rates change 3-fold", found)


def _rate_rows(table: Path, seeds: range) -> Iterator[Row]:
    """Sample each peptidome alone, and compare the groups from the table of those rates."""
    for name, study in list(STUDIES.items())[1:4]:
        held, calls = [], []
        for seed in seeds:
            read, truth, _ = study._replace(sizes=(3, 3)).simulate(seed)
            rates = analyses.exopeptidases(write(table, PEPTIDOME, read), chains=2, steps=200)
            for row, rate in zip(rates, np.tile(truth, 6), strict=True):
                held.append(row["rate_low"] < rate < row["rate_high"])
            write(table, " ".join(rates.columns), map(dict.values, rates))
            calls.append(analyses.exopeptidases(table, show="differences")[0]["q_value"] < 0.05)
        yield coverage("exo rates", f"simulated: {name}", held)
        yield silence("exo, from earlier rates", f"simulated: {name}", calls)


def wound_fluid() -> dict[str, dict[str, float]]:
    """Return each real sample's peptides, as they are written, with their areas."""
    samples: dict[str, dict[str, float]] = {}
    with gzip.open(WOUND_FLUID, "rt") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            if area := float(row["Area"] or 0):
                samples.setdefault(row["sample"], {})[row["Peptide"]] = area
    return samples


def shuffled(samples: dict[str, dict[str, float]], seed: int, depth: float) -> list[tuple]:
    """Return the rows of two random groups. B keeps only its strongest peptides, by `depth`."""
    names = np.random.default_rng(seed).permutation(sorted(samples))
    read = []
    for number, name in enumerate(names):
        areas = samples[name]
        limit = np.quantile(list(areas.values()), (1 - depth) * (number % 2))
        read += [(name, "AB"[number % 2], x, area) for x, area in areas.items() if area >= limit]
    return read


def _wound_fluid_rows(table: Path, seeds: range) -> Iterator[Row]:
    samples = wound_fluid()
    # Every other run also takes the weaker half of its peptides from one group.
    tables = (write(table, PEPTIDOME, shuffled(samples, x, 1 / (1 + x % 2))) for x in seeds)
    calls = [_calls(one) for one in tables]
    data = "real: wound fluid, shuffled; in every other run B has half its depth"
    yield silence("exo differences", data, (rates for rates, _ in calls))
    yield silence("exo groups", data, (samples for _, samples in calls))


def _activity_rows(table: Path, seeds: range) -> Iterator[Row]:
    truth = {"trypsin": 0.3, "glu-c": 0.1}
    for name, assay in ASSAYS.items():
        held, amounts, told, flagged = [], [], [], []
        for seed in seeds:
            write(table, COURSES, assay.simulate(seed, a=truth))
            *activities, amount = analyses.endopeptidases(table, list(truth))[:3]
            held += [row["low"] < truth[row["name"]] < row["high"] for row in activities]
            told += [row["high"] < 3 * row["low"] for row in activities]
            amounts.append(amount["low"] < 1e6 < amount["high"])
            flagged.append(amount["verdict"] == "poor fit")
        yield coverage("endo activities", f"simulated: {name}", held)
        if not assay.drift:  # A drift leaves open which run's loading an amount should have.
            yield coverage("endo amounts", f"simulated: {name}", amounts)
        yield power("endo interval within 3-fold", f"simulated: {name}", told)
        yield silence("endo poor fit", f"simulated: {name}", flagged)


def _misfit_rows(table: Path, seeds: range) -> Iterator[Row]:
    mistakes = {
        "lys-c named for trypsin": ({"trypsin": 0.3}, "lys-c"),
        "trypsin named for lys-c": ({"lys-c": 0.3}, "trypsin"),
        "glu-c not named": ({"trypsin": 0.3, "glu-c": 0.1}, "trypsin"),
    }
    for name, (truth, named) in mistakes.items():
        tables = (write(table, COURSES, UNTIDY.simulate(x, a=truth)) for x in seeds[::2])
        found = [analyses.endopeptidases(x, [named])[0]["verdict"] == "poor fit" for x in tables]
        yield power("endo poor fit", f"simulated: loading, response, gaps; {name}", found)


def _ratio_rows(table: Path, seeds: range) -> Iterator[Row]:
    data = "simulated: untidy, 3 replicates that vary"
    held = []
    for fold in (1, 3):
        called = []
        for seed in seeds:
            read = REPLICATED.simulate(seed, a={"trypsin": 0.15}, b={"trypsin": 0.15 * fold})
            write(table, COURSES, read)
            (row,) = analyses.endopeptidases(table, ["trypsin"], show="differences")
            called.append((row["q_value"] or 1) < 0.05)
            held += [row["low"] < fold < row["high"]] if row["low"] else []
        trial = silence if fold == 1 else power
        yield trial("endo differences", f"{data}; {fold}-fold", called)
    yield coverage("endo ratios", data, held)
