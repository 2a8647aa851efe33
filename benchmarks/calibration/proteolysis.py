"""`proteolysis exo` and `endo`, where depth, loading, response, drift and gaps vary."""

import csv
import gzip
import logging
import tempfile
from collections.abc import Iterable, Iterator
from itertools import cycle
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
    twice = range(seeds.start, seeds.stop + runs)  # A time course is quick to fit.
    logging.disable(logging.WARNING)
    try:
        with tempfile.TemporaryDirectory() as folder:
            table = Path(folder) / "table.tsv"
            yield from _group_rows(table, seeds)
            if WOUND_FLUID.exists():
                yield from _wound_fluid_rows(table, seeds)
            yield from _activity_rows(table, twice)
            yield from _misfit_rows(table, twice)
            yield from _ratio_rows(table, twice)
            yield from _rate_rows(table, seeds[: max(runs // 10, 1)])
    finally:
        logging.disable(logging.NOTSET)


def _samples(table: Path) -> exo.Samples:
    return exo.Samples(table, read_peptidome(Source.from_file(table), None), None)


def _silences(data: str, studies: Iterable[exo.Samples]) -> Iterator[Row]:
    """Count the runs in which any rate differs, and those in which the groups are predicted."""
    found = [groups.compare(Path(), samples) for samples in studies]
    yield silence(
        "exo differences", data, (groups.differences(x)[0]["q_value"] < 0.05 for x in found)
    )
    yield silence(
        "exo groups", data, (groups.predictions(x, 0)[0]["p_value"] < 0.05 for x in found)
    )


def _group_rows(table: Path, seeds: range) -> Iterator[Row]:
    for name, study in STUDIES.items():
        data = f"simulated: {name}"
        tables = (write(table, PEPTIDOME, study.simulate(seed)[0]) for seed in seeds)
        yield from _silences(data, map(_samples, tables))
        found, held, told = [], [], []
        for seed in seeds[: max(len(seeds) // 4, 1)]:
            read, _, folds = study._replace(fold=3).simulate(seed)
            fit = groups.compare(table, _samples(write(table, PEPTIDOME, read)))
            told.append(groups.predictions(fit, 0)[0]["p_value"] < 0.05)
            for row in groups.differences(fit):
                fold = folds[CUTS.index((row["terminus"], row["residue"]))]
                if fold != 1:
                    found.append(row["q_value"] < 0.05)
                if row["informed"]:
                    fold = fold if row["highest_in"] == "B" else 1 / fold
                    held.append(row["fold_low"] < fold < row["fold_high"])
        yield power("exo differences", f"{data}; 4 rates change 3-fold", found)
        yield power("exo groups", f"{data}; 4 rates change 3-fold", told)
        yield coverage("exo fold changes", f"{data}; 4 rates change 3-fold", held)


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


def remeasured(areas: dict[str, float], seed: int) -> list[tuple]:
    """Return eight noisy copies of one real sample. B has a quarter of A's peptides.

    With no biology between the copies, nothing hides an error that the model makes in all of them.
    """
    rng = np.random.default_rng(seed)
    peptides, values = np.array(list(areas)), np.array(list(areas.values()))
    read = []
    for number in range(8):
        noisy = values * rng.lognormal(0, 0.2) * rng.lognormal(0, 0.25, len(values))
        seen = noisy >= np.quantile(noisy, (0.1, 0.775)[number % 2])
        rows = zip(peptides[seen], noisy[seen], strict=True)
        read += [(number, "AB"[number % 2], *row) for row in rows]
    return read


def _relabelled(samples: exo.Samples, labels: str, seeds: range) -> Iterator[exo.Samples]:
    names = sorted(samples.groups)
    for seed in seeds:
        order = np.random.default_rng(seed).permutation(names).tolist()
        samples.groups = dict(zip(order, labels, strict=True))
        yield samples


def _wound_fluid_rows(table: Path, seeds: range) -> Iterator[Row]:
    samples = _samples(WOUND_FLUID)
    shuffles = range(seeds.start, seeds.start + 5 * len(seeds))  # One fit serves them all.
    for sizes, labels in (("5, 3 and 3", "AAAAABBBCCC"), ("6 and 5", "AAAAAABBBBB")):
        data = f"real: wound fluid, shuffled into groups of {sizes}"
        yield from _silences(data, _relabelled(samples, labels, shuffles))
    areas = wound_fluid()
    seeds = seeds[: max(len(seeds) // 2, 1)]
    tables = (write(table, PEPTIDOME, shuffled(areas, seed, 0.25)) for seed in seeds)
    yield from _silences("real: wound fluid, shuffled; B cut to a quarter", map(_samples, tables))
    pairs = zip(cycle(areas.values()), seeds)
    tables = (write(table, PEPTIDOME, remeasured(*pair)) for pair in pairs)
    data = "real: noisy copies of one wound fluid; B cut to a quarter"
    yield from _silences(data, map(_samples, tables))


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
