"""Kluge's two experiments on simulated readings."""

import csv
import tempfile
from itertools import product
from pathlib import Path

import click
import numpy as np

from benchmarks.measuring import DATA, show, timed
from speclib import analyses
from speclib.analyses.proteolysis.sampling import centred_log_ratios
from speclib.analyses.proteolysis.simulation import simulate_trimming

MATRICES = DATA / "peptidase/merops/terminer_pssm_log2odds.tsv.gz"
TIMES = (0, 1, 3, 7, 15, 31, 63, 127)


def write(path: Path, header: str, rows) -> Path:
    with path.open("w", newline="") as file:
        csv.writer(file, delimiter="\t").writerows([header.split(), *rows])
    return path


def trimming(folder: Path, seed: int, precursors: int = 243, **options) -> tuple:
    """Estimate the rates of a simulated sample.

    Return the number of nodes, the Aitchison distance from the true rates, the share of intervals
    that hold the truth, the worst R-hat, and the seconds.
    """
    read, truth, nodes = simulate_trimming(seed, precursors)
    table = write(folder / "exo.tsv", "peptide intensity", read.items())
    seconds, rows = timed(lambda: analyses.exopeptidases(table, **options))
    rate, low, high, r_hat = (
        np.array([row[field] for row in rows])
        for field in ("rate", "rate_low", "rate_high", "r_hat")
    )
    distance = float(np.linalg.norm(centred_log_ratios(rate) - centred_log_ratios(truth)))
    covered = float(np.mean((low < truth) & (truth < high)))
    return nodes, distance, covered, r_hat.max(), seconds


def digestion(
    folder: Path, truth: dict, matrices, noise: float, missing: float, runs: int
) -> tuple:
    """Return each activity's median error in percent, and the share of intervals that hold it."""
    start = write(folder / "start.tsv", "peptide", [["VAHRFKDLGEEN"]])
    exact = analyses.endopeptidases(start, truth, specificities=matrices, times=TIMES)
    rng = np.random.default_rng(0)
    ratios = []
    for _ in range(runs):
        read = np.array([row["intensity"] for row in exact]) + rng.normal(0, noise, len(exact))
        read *= rng.random(len(read)) >= missing
        rows = (
            (row["peptide"], row["time"], amount) for row, amount in zip(exact, read, strict=True)
        )
        table = write(folder / "course.tsv", "peptide time intensity", rows)
        fitted = analyses.endopeptidases(table, list(truth), specificities=matrices)
        for row in fitted[: len(truth)]:  # The activities come before the starting amounts.
            ratios.append([row[field] / truth[row["name"]] for field in ("value", "low", "high")])
    value, low, high = np.reshape(ratios, (runs, len(truth), 3)).T
    percent_errors = 100 * np.median(np.abs(value - 1), axis=1)
    return *percent_errors, float(np.mean((low < 1) & (high > 1)))


@click.command()
def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        truth = {"trypsin 1": 3.0, "pepsin A": 3.0}
        rows = [trimming(folder, seed) for seed in range(3)]
        show("90% missing, and 30% of the rest wrong", "nodes distance covered r_hat seconds", rows)
        rows = [
            (noise, missing, *digestion(folder, truth, MATRICES, noise, missing, 8 if noise else 1))
            for noise, missing in product((0, 0.1, 0.2, 0.3), (0, 0.2, 0.4))
        ]
        show("VAHRFKDLGEEN, errors in percent", "noise missing trypsin pepsin covered", rows)


if __name__ == "__main__":
    main()
