"""How often features recur in repeated runs of one sample, beside how often chance has them do."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.lcms_ion_trap import write
from speclib import analyses
from speclib.analyses.lcms.features import MIN_SCORE, Features
from speclib.rows import Rows

COLUMNS = "which features openms in_all by_chance in_another by_chance"
_SCORES = (0, 0.1, 0.2, 0.3, 0.4, 0.6, 0.8, 1.01)
# Chance is measured at the wrong time and not the wrong mass, since background recurs at any time.
_WRONG_TIMES = (-200, -120, 120, 200)


def features_of(runs: list[Path]) -> dict[Path, Rows]:
    return {run: analyses.features(run, min_score=0) for run in runs}


def recurrences(found: dict[Path, Rows], folder: Path) -> np.ndarray:
    """Return in how many other runs each feature recurs: at its time, and then at wrong ones.

    It recurs if a feature of its charge lies within 10 ppm and, after alignment, within 30 s.
    """
    runs = [
        Features(*(np.array([row[field] for row in rows]) for field in Features._fields))
        for rows in found.values()
    ]
    members = sorted(analyses.align(write(folder, runs)), key=lambda row: (row["run"], row["row"]))
    run, mz, charge, rt = (
        np.array([row[field] for row in members]) for field in ("run", "mz", "charge", "aligned_rt")
    )
    counts = np.zeros((1 + len(_WRONG_TIMES), len(mz)), int)
    for name in np.unique(run):
        own = run == name
        alike = (np.abs(mz[:, None] / mz[own] - 1) < 1e-5) & (charge[:, None] == charge[own])
        one, other = np.nonzero(alike & ~own[:, None])
        for place, shift in enumerate((0, *_WRONG_TIMES)):
            counts[place, np.unique(one[np.abs(rt[one] + shift - rt[own][other]) < 30])] += 1
    return counts


def by_kind(found: dict[Path, Rows], known: np.ndarray, folder: Path) -> list[tuple]:
    """Return a row of COLUMNS for each band of scores, and for the features that OpenMS lacks."""
    counts = recurrences(found, folder)
    score, first, last = (
        np.array([row[field] for rows in found.values() for row in rows])
        for field in ("score", "first_rt", "last_rt")
    )
    kept = score >= MIN_SCORE
    brief = last - first < 17  # ten scans, the fewest that OpenMS takes
    kinds = {f"score from {a}": (score >= a) & (score < b) for a, b in pairwise(_SCORES)} | {
        "OpenMS's too": known,
        "ours alone, dropped": ~known & ~kept,
        "ours alone, under 17 s": ~known & kept & brief,
        "ours alone, longer": ~known & kept & ~brief,
    }
    rows = []
    for name, own in kinds.items():
        shares = []
        for recurs in (counts[:, own] == len(found) - 1, counts[:, own] > 0):
            shares += [float(recurs[0].mean()), float(recurs[1:].mean())]
        rows.append((name, int(own.sum()), int((own & known).sum()), *shares))
    return rows
