"""Simulated and reshuffled experiments of classes of samples, with known changes and gaps."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np


class Drawn(NamedTuple):
    values: np.ndarray  # intensities by [sample, feature], with NaN for a gap
    labels: list[str]  # `a`, `b`, ...
    subjects: list[str]
    change: np.ndarray  # of each feature: the last class over the others. 0 is switched off.


class Experiment(NamedTuple):
    """Only the last class differs. Spreads are standard deviations of natural logarithms."""

    sizes: tuple[int, ...] = (10, 10)
    features: int = 1000
    changed: float = 0.0  # the share of the features, all in one direction
    fold: float = 2.5
    noise: float = 0.3  # of the median feature; a twentieth are about twice as noisy, or more
    last_noise: float = 1.0  # times as much
    loading: float = 0.3  # from run to run
    last_loading: float = 1.0  # times as much
    at_random: float = 0.0  # the share of gaps
    last_at_random: float = 0.0  # a further share in the last class
    faint: float = 0.0  # the share of values that fall below the limit of detection
    softness: float = 0.0  # of that limit, from value to value
    own_limits: float = 0.0  # its spread from feature to feature
    pairing: float = 0.0  # the spread between subjects, which are then in every class
    replicates: int = 1  # runs of each sample
    drift: float = 0.0  # each feature's own, from the first run to the last, in a random order
    tails: float = 30  # the degrees of freedom of the noise

    def draw(self, rng: np.random.Generator) -> Drawn:
        classes = np.repeat(np.arange(len(self.sizes)), self.sizes)
        last = (classes == classes[-1])[:, None]
        change = np.where(np.arange(self.features) < self.changed * self.features, self.fold, 1.0)
        spread = self.noise * rng.lognormal(0, 0.4, self.features)
        noise = spread * rng.standard_t(self.tails, (len(classes), self.features))
        logs = rng.normal(13, 1.5, self.features) + noise * np.where(last, self.last_noise, 1)
        subjects = np.arange(len(classes))
        if self.pairing:
            subjects = np.hstack([np.arange(size) for size in self.sizes])
            logs += rng.normal(0, self.pairing, logs.shape)[subjects]
        values = np.exp(logs) * np.where(last, change, 1)

        run = np.repeat(np.arange(len(classes)), self.replicates)
        values = values[run]
        if self.replicates > 1:
            values *= rng.lognormal(0, self.noise / 3, values.shape)
        if self.drift:
            when = rng.permutation(np.linspace(0, 1, len(values)))
            values *= np.exp(np.outer(when, rng.normal(-self.drift, self.drift, self.features)))
        labels = ["abcdefgh"[number] for number in classes[run]]
        names = [f"p{number}" for number in subjects[run]]
        return Drawn(self.measured(values, last[run, 0], rng), labels, names, change)

    def measured(
        self, values: np.ndarray, last: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Return true amounts as runs show them, with loading and gaps. `last` marks samples."""
        loading = rng.lognormal(0, self.loading, len(values)) * np.where(last, self.last_loading, 1)
        values = values * loading[:, None]
        ease = values * rng.lognormal(0, self.softness, values.shape)
        ease *= rng.lognormal(0, self.own_limits, values.shape[1])
        seen = ease > (np.quantile(ease[ease > 0], self.faint) if self.faint else 0)
        seen &= rng.random(values.shape) >= self.at_random + self.last_at_random * last[:, None]
        return np.where(seen, values, np.nan)


def write_matrix(
    path: Path,
    values: np.ndarray,
    labels: Sequence[str],
    subjects: Sequence[str] = (),
    gap: str = "",
) -> Path:
    """Write a row for each sample, and features named f0, f1, ..."""
    subjects = subjects or [f"p{number}" for number in range(len(labels))]
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["sample", "label", "subject", *(f"f{i}" for i in range(values.shape[1]))])
        for number, row in enumerate(values.tolist()):
            cells = (gap if value != value else f"{value:.6g}" for value in row)
            writer.writerow([f"s{number}", labels[number], subjects[number], *cells])
    return path
