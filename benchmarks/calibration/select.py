"""`lcms select` where only loading, depth or gaps differ, and where something truly does."""

import csv
import gzip
import logging
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.calibration.trials import Row, coverage, power, silence
from benchmarks.experiments import Drawn, Experiment
from benchmarks.measuring import DATA
from speclib import analyses
from speclib.analyses.lcms.design import design_of
from speclib.analyses.lcms.matrices import Matrix
from speclib.analyses.lcms.selection import select

Draw = Callable[[np.random.Generator], Drawn]

_HALF = Experiment(features=500, last_loading=0.5, faint=0.25)
NOTHING = {
    "15% gaps at random": Experiment(features=500, at_random=0.15),
    "half loaded, faint values lost": _HALF,
    "the same, a limit for each feature": _HALF._replace(own_limits=3, at_random=0.1),
    "the same, such limits, 30 and 30": _HALF._replace(sizes=(30, 30), own_limits=3),
    "the same, a soft limit, 40 and 40": _HALF._replace(sizes=(40, 40), softness=0.5),
    "the same, three classes": _HALF._replace(sizes=(8, 8, 8)),
    "the same, paired": _HALF._replace(pairing=0.7),
    "the same, 5 and 5 in triplicate": _HALF._replace(sizes=(5, 5), replicates=3),
    "the same, sensitivity drifts": _HALF._replace(drift=0.7),
    "a quarter loaded, half of all values lost": _HALF._replace(last_loading=0.25, faint=0.5),
    "gaps 10% and 50%": Experiment(features=500, at_random=0.1, last_at_random=0.4),
    "20 and 4 twice as noisy": Experiment((20, 4), 500, last_noise=2, at_random=0.15),
    "3 and 3, heavy tails": Experiment((3, 3), 500, tails=4, at_random=0.15),
}
TARGET = Experiment(changed=0.1, at_random=0.15)
_CHANGED = TARGET._replace(features=500)
# Each with the share of its changes that must be found.
CHANGES = {
    "2.5-fold, 15% gaps at random": (TARGET, 0.9),
    "2.5-fold, the faintest 15% lost": (_CHANGED._replace(at_random=0, faint=0.15), None),
    "2.5-fold in 35% of features": (_CHANGED._replace(changed=0.35), 0.9),
    "2.5-fold, paired": (_CHANGED._replace(pairing=1), None),
    "switched off, 15% gaps at random": (_CHANGED._replace(changed=0.05, fold=0), None),
    "switched off, and half loaded": (_HALF._replace(changed=0.05, fold=0), None),
}


def rows(runs: int, seed: int) -> Iterator[Row]:
    logging.getLogger("speclib").setLevel(logging.ERROR)
    trials = partial(_trials, runs=runs, seed=seed)
    for name, experiment in NOTHING.items():
        yield _silence("select", f"simulated: {name}", trials(experiment.draw))
    for name, (experiment, least) in CHANGES.items():
        yield from _findings("select", f"simulated: {name}", trials(experiment.draw), least)
    if DATA.is_dir():
        real = {
            "real serum, shuffled, 30 and 30": partial(_serum, loading=1),
            "the same, one class half loaded": partial(_serum, loading=0.5),
            "real BSA runs, thinned, one class half loaded": _albumin,
        }
        for name, draw in real.items():
            yield _silence("select", name, trials(draw))
        spiked = trials(partial(_serum, loading=1, fold=2.5))
        yield from _findings("select", "real serum, common peaks raised 2.5-fold", spiked, None)
    for method, options in (("welch", {}), ("forest", {"permutations": 20})):
        name = f"select --method {method}"
        small = _HALF._replace(features=100)
        found = trials(small.draw, method=method, **options)
        yield _silence(name, "simulated: half loaded, faint values lost", found)
        found = _trials(_CHANGED._replace(features=100).draw, 5, seed, method=method, **options)
        yield next(_findings(name, "simulated: 2.5-fold, 15% gaps at random", found, None))


_Trial = list[dict[str, Any]]  # the rows, each with its feature's `truth`


def _trials(
    draw: Draw, runs: int, seed: int, method: str = "moderated", permutations: int | None = None
) -> list[_Trial]:
    """Select from matrices in memory, because reading a file takes far longer than testing it."""
    trials = []
    for run in range(runs):
        values, labels, subjects, change = draw(np.random.default_rng([seed, run]))
        features = [str(number) for number in range(len(change))]
        matrix = Matrix(subjects, features, np.log10(values), labels, subjects)
        design = design_of(matrix, (), replicates=1, normalise=True, path=Path("drawn"))
        found = select(design, features, method, permutations, seed)
        trials.append([row | {"truth": change[int(row["feature"])]} for row in found])
    return trials


def _silence(analysis: str, data: str, trials: list[_Trial]) -> Row:
    """`q_value` is below 0.05 if that of abundance or of presence is, so this covers both."""
    return silence(analysis, data, (any(row["q_value"] < 0.05 for row in x) for x in trials))


def _findings(analysis: str, data: str, trials: list[_Trial], least: float | None) -> Iterator[Row]:
    """Yield the power, the share of false calls, and the coverage of the changes' intervals."""
    every = [row for trial in trials for row in trial]
    changed = [row for row in every if row["truth"] != 1]
    found = (r["q_value"] < 0.05 and (r["highest_in"] == "b") == (r["truth"] > 1) for r in changed)
    yield power(analysis, data, found, least)
    false = [row["truth"] == 1 for row in every if row["q_value"] < 0.05]
    met = bool(20 * sum(false) <= len(false))
    yield Row(
        analysis, data, "calls that are false", int(sum(false)), len(false), "at most 5%", met
    )
    if bounded := [row for row in changed if row["fold_low"] is not None]:
        yield coverage(analysis, data, map(_holds, bounded))


def _holds(row: dict[str, Any]) -> bool:
    truth = row["truth"] if row["highest_in"] == "b" else 1 / row["truth"]
    return row["fold_low"] <= truth <= row["fold_high"]


@cache
def _serum_table() -> np.ndarray:
    """Return the peaks by [patient, duplicate, peak], with 0 for a gap."""
    with gzip.open(DATA / "serum-seldi/peaks.tsv.gz", "rt") as file:
        _, *lines = csv.reader(file, delimiter="\t")
    values = np.maximum(np.array([line[2:] for line in lines], float), 0)
    return values.reshape(-1, 2, values.shape[1])


def _serum(rng: np.random.Generator, loading: float, fold: float = 1) -> Drawn:
    """Deal 60 patients into two classes. A peak's lowest value in any serum is its limit."""
    table = _serum_table()
    limits = np.where(table > 0, table, np.inf).min(axis=(0, 1))
    common = np.flatnonzero((table > 0).mean(axis=(0, 1)) > 0.5)
    change = np.ones(table.shape[2])
    change[rng.choice(common, len(common) // 10, replace=False)] = fold
    values = rng.permutation(table)[:60].reshape(120, -1)
    values[60:] *= loading * change
    values = np.where(values >= limits, values, np.nan)
    return Drawn(values, ["a"] * 60 + ["b"] * 60, [f"p{i // 2}" for i in range(120)], change)


@cache
def _albumin_table() -> np.ndarray:
    """Return our own alignment of the three BSA runs, by [run, feature], with NaN for a gap."""
    found = analyses.align(sorted((DATA / "lcms/bsa").glob("*.mzML.gz")), show="matrix")
    runs = [name for name in found.columns if name.startswith("BSA")]
    return np.array([[row[run] for row in found] for run in runs], float)


def _albumin(rng: np.random.Generator) -> Drawn:
    """Three runs are too few to shuffle, so each class gets two noisy copies of each."""
    values = np.tile(_albumin_table()[:, rng.permutation(_albumin_table().shape[1])[:500]], (4, 1))
    values = np.nan_to_num(values) * rng.lognormal(0, 0.2, values.shape)
    values = _HALF.measured(values, np.arange(12) >= 6, rng)
    return Drawn(values, list("aaaaaabbbbbb"), [f"p{i}" for i in range(12)], np.ones(500))
