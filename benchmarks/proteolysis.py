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
    """Nodes, Aitchison distance, share of intervals that hold the truth, worst R-hat, seconds."""
    read, truth, nodes = simulate_trimming(seed, precursors)
    table = write(folder / "exo.tsv", "peptide intensity", read.items())
    seconds, rows = timed(lambda: analyses.exopeptidases(table, **options))
    rate, low, high, r_hat = (
        np.array([row[k] for row in rows]) for k in ("rate", "rate_low", "rate_high", "r_hat")
    )
    distance = float(np.linalg.norm(centred_log_ratios(rate) - centred_log_ratios(truth)))
    return nodes, distance, float(np.mean((low < truth) & (truth < high))), r_hat.max(), seconds


def digestion(
    folder: Path, truth: dict, matrices, noise: float, missing: float, runs: int
) -> tuple:
    """The median percent error of each activity, and the share of intervals that hold it."""
    start = write(folder / "start.tsv", "peptide", [["VAHRFKDLGEEN"]])
    exact = analyses.endopeptidases(start, truth, specificities=matrices, times=TIMES)
    rng, found = np.random.default_rng(0), []
    for _ in range(runs):
        read = np.array([row["intensity"] for row in exact]) + rng.normal(0, noise, len(exact))
        read *= rng.random(len(read)) >= missing
        rows = ((row["peptide"], row["time"], x) for row, x in zip(exact, read, strict=True))
        table = write(folder / "course.tsv", "peptide time intensity", rows)
        fitted = analyses.endopeptidases(table, list(truth), specificities=matrices)[: len(truth)]
        found += [[row[k] / truth[row["name"]] for k in ("value", "low", "high")] for row in fitted]
    value, low, high = np.reshape(found, (runs, len(truth), 3)).T
    return *(100 * np.median(np.abs(value - 1), axis=1)), float(np.mean((low < 1) & (high > 1)))


@click.command()
def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, truth = Path(name), {"trypsin 1": 3.0, "pepsin A": 3.0}
        rows = [trimming(folder, seed) for seed in range(3)]
        show("90% missing, and 30% of the rest wrong", "nodes distance covered r_hat seconds", rows)
        rows = [
            (noise, missing, *digestion(folder, truth, MATRICES, noise, missing, 8 if noise else 1))
            for noise, missing in product((0, 0.1, 0.2, 0.3), (0, 0.2, 0.4))
        ]
        show("VAHRFKDLGEEN, errors in percent", "noise missing trypsin pepsin covered", rows)


if __name__ == "__main__":
    main()
