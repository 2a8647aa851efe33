"""`speclib compare` on real gels that are dealt into two sets at random, and on simulated ones."""

import csv
import logging
import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.calibration.trials import Row, coverage, power, silence
from benchmarks.experiments import Experiment
from benchmarks.gels import Trial
from benchmarks.measuring import DATA
from speclib.search.reports.gels import ratios

_Trial = list[dict[str, Any]]  # the rows, each with its spot's `truth` as a logarithm

CONDITIONS = {
    "shuffled": Experiment(loading=0),
    "loading varies, 15% gaps": Experiment(at_random=0.15),
    "one set half loaded, faint spots lost": Experiment(last_loading=0.5, faint=0.25),
    "a fifth raised 3-fold, faint spots lost": Experiment(changed=0.2, fold=3, faint=0.15),
}


def rows(runs: int, seed: int) -> Iterator[Row]:
    logging.getLogger("speclib").setLevel(logging.ERROR)
    sets = {"simulated volumes": _simulated(seed)} | (_real() if DATA.is_dir() else {})
    for (name, volumes), (condition, experiment) in product(sets.items(), CONDITIONS.items()):
        data = f"{name}: {condition}"
        # A few spots that vary together say little in one run, and cost little.
        repeats = runs * max(300 // volumes.shape[1], 1)
        for test, trials in _trials(volumes, experiment, repeats, seed).items():
            analysis = f"compare --test {test}"
            bounded = [row for trial in trials for row in trial if "ratio_low" in row]
            if experiment.changed:
                changed = [row for trial in trials for row in trial if row["truth"]]
                yield power(analysis, data, map(_is_called, changed))
            else:
                yield silence(analysis, data, (any(map(_is_called, trial)) for trial in trials))
            held = (row["ratio_low"] <= row["truth"] <= row["ratio_high"] for row in bounded)
            yield coverage(analysis, data, held)
    called = (_calls_from_spectra(seed * runs + run) for run in range(runs))
    yield silence("compare --test moderated", "simulated spectra of one sample", called)


def _is_called(row: dict[str, Any]) -> bool:
    return row.get("q_value", 1) < 0.05


def _simulated(seed: int) -> np.ndarray:
    """Gels that agree more closely than the real ones do, on which a bias shows sooner."""
    return Experiment((200,), 300, noise=0.2, loading=0).draw(np.random.default_rng(seed)).values


def _real() -> dict[str, np.ndarray]:
    """Return each set's volumes by [gel, spot]."""
    pecten = np.loadtxt(DATA / "gel-pecten/volumes.csv", delimiter=",", skiprows=1)[:, 1:]
    prostate = np.loadtxt(DATA / "gel-dige-prostate/prostate.tsv", skiprows=1)[:, 2:]
    patients = []
    for path in sorted((DATA / "gel-samespots-bladder/samespots_csv").iterdir()):
        with path.open(encoding="latin-1") as file:
            lines = sorted(list(csv.reader(file, delimiter=";"))[3:])
        # This is the raw volume on the first of the patient's two gels.
        patients.append([float(line[9].replace(",", ".")) for line in lines])
    return {
        "real scallop": pecten.T,
        "real prostate": 1e4 * 10**prostate.T,
        "real bladder": np.array(patients),
    }


def _trials(
    volumes: np.ndarray, experiment: Experiment, runs: int, seed: int
) -> dict[str, list[_Trial]]:
    """Deal up to 20 gels into two sets for each run, and compare them by both tests."""
    trials: dict[str, list[_Trial]] = {"moderated": [], "welch": []}
    for run in range(runs):
        rng = np.random.default_rng([seed, run])
        dealt = rng.permutation(volumes)[:20]
        in_b = np.arange(len(dealt)) >= len(dealt) // 2
        change = np.where(rng.random(dealt.shape[1]) < experiment.changed, experiment.fold, 1)
        dealt[in_b] *= change
        logs = np.log10(experiment.measured(dealt, in_b, rng)).T
        for test, own in trials.items():
            found = zip(ratios(logs, in_b, test, normalise=True), np.log10(change), strict=True)
            own.append([row | {"truth": truth} for row, truth in found])
    return trials


def _calls_from_spectra(seed: int) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        return bool(Trial(Path(folder), 100, seed, changed=0).comparison()["calls"])
