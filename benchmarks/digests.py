"""Simulated peptidomes and time courses, with the faults of real measurements.

They share no code with the product's models, so that a fault in those cannot hide.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.special import expit

RESIDUES = "ACDEFGHIKLMNPQRSTVWY"
CUTS = [(terminus, residue) for terminus in "NC" for residue in RESIDUES]
SITES = {"trypsin": "KR", "lys-c": "K", "arg-c": "R", "glu-c": "E"}


def ladders(supplies: dict[str, float], rates: np.ndarray) -> dict[str, float]:
    """Return the steady amount of every piece of four or more residues."""
    inflow: dict[int, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for precursor, supply in supplies.items():
        inflow[len(precursor)][precursor] += supply
    rate_of = dict(zip(CUTS, rates.tolist(), strict=True))
    amounts = {}
    for length in range(max(inflow), 3, -1):
        for peptide, flow in inflow[length].items():
            n_rate, c_rate = rate_of["N", peptide[0]], rate_of["C", peptide[-1]]
            amounts[peptide] = flow / (n_rate + c_rate)
            inflow[length - 1][peptide[1:]] += amounts[peptide] * n_rate
            inflow[length - 1][peptide[:-1]] += amounts[peptide] * c_rate
    return amounts


class Study(NamedTuple):
    """Two groups of peptidomes. A pair gives the value in group A and in group B."""

    above_limit: tuple[float, float] = (0.5, 0.5)  # the share of peptides
    kept: tuple[float, float] = (1, 1)  # the share that is not lost at random
    loading: tuple[float, float] = (1, 1)
    sizes: tuple[int, int] = (5, 5)
    fold: float = 1  # of four rates in group B
    noise: float = 0.3
    response: float = 0.5  # the SD of the peptides' log responses
    softness: float = 0  # of the limit
    wrong: float = 0  # the share of readings that belong to another peptide
    biology: float = 0  # the SD of the log rates between samples
    proteins: float = 0  # the SD of the log supplies between the groups
    precursors: int = 12

    def simulate(self, seed: int) -> tuple[list[tuple], np.ndarray, np.ndarray]:
        """Return rows of sample, group, peptide and intensity, A's rates, and B's over A's."""
        rng = np.random.default_rng(seed)
        precursors = [_sequence(rng, rng.integers(12, 22)) for _ in range(self.precursors)]
        rates, supply = rng.dirichlet(np.full(40, 2.0)), rng.lognormal(10, 0.7, len(precursors))
        folds = np.ones(40)
        folds[rng.choice(40, 4, replace=False)] = self.fold ** np.array([1.0, 1, 1, -1])
        typical = ladders(dict(zip(precursors, supply, strict=True)), rates)
        peptides = sorted(typical)
        response = rng.normal(0, self.response, len(peptides))
        levels = np.log([typical[peptide] for peptide in peptides]) + response
        rows = []
        for g, group in enumerate("AB"):
            limit = np.quantile(levels, 1 - self.above_limit[g])
            supply = supply * rng.lognormal(0, g * self.proteins, len(supply))
            for number in range(self.sizes[g]):
                own = rates * folds**g * rng.lognormal(0, self.biology, 40)
                supplies = supply * rng.lognormal(0, 0.2, len(supply))
                amounts = ladders(dict(zip(precursors, supplies, strict=True)), own)
                logs = np.log([amounts[peptide] for peptide in peptides]) + response
                logs = np.where(rng.random(len(logs)) < self.wrong, rng.permutation(logs), logs)
                logs += np.log(self.loading[g]) + rng.normal(0, 0.2)
                logs += rng.normal(0, self.noise, len(logs))
                chance = expit((logs - limit) / (self.softness + 1e-9)) * self.kept[g]
                seen = np.flatnonzero(rng.random(len(logs)) < chance)
                rows += [(f"{group}{number}", group, peptides[i], np.exp(logs[i])) for i in seen]
        return rows, rates, folds


def _sequence(rng: np.random.Generator, length: int, residues: str = RESIDUES) -> str:
    return "".join(rng.choice(list(residues), length))


def digest(protein: str, activities: dict[str, float], time: float) -> dict[str, float]:
    """Return the amount of every piece of one unit of the protein, by a dense exponential."""
    rate = {
        bond: sum(k for name, k in activities.items() if protein[bond - 1] in SITES[name])
        for bond in range(1, len(protein))
    }
    ends = [0, *(bond for bond in rate if rate[bond]), len(protein)]
    pieces = [(start, stop) for start in ends for stop in ends if start < stop]
    flows = np.zeros((len(pieces), len(pieces)))
    for i, (start, stop) in enumerate(pieces):
        for bond in (end for end in ends if start < end < stop):
            flows[[pieces.index((start, bond)), pieces.index((bond, stop))], i] += rate[bond]
            flows[i, i] -= rate[bond]
    amounts = expm(flows * time)[:, pieces.index((0, len(protein)))]
    found: dict[str, float] = defaultdict(float)
    for (start, stop), amount in zip(pieces, amounts, strict=True):
        found[protein[start:stop]] += amount
    return found


class Assay(NamedTuple):
    """A time course of one protein, whose sites are K, R, K, R and E in some order."""

    noise: float = 0.1
    baseline: float = 0  # the SD of added noise, as a share of the starting amount
    loading: float = 0  # the SD of each run's log loading
    drift: float = 0  # the fall of the log loading from the first time to the last
    response: float = 0  # the SD of the peptides' log responses
    missing: float = 0
    limit: float = 1e-5  # as a share of the starting amount
    outliers: float = 0  # the share of readings that are about threefold off
    replicates: int = 1
    biology: float = 0  # the SD of the log activities between replicates
    times: tuple[float, ...] = (0, 1, 2, 4, 8)

    def simulate(self, seed: int, **groups: dict[str, float]) -> list[tuple]:
        """Return rows of group, replicate, time, peptide and intensity, from a start of 10⁶."""
        rng = np.random.default_rng(seed)
        plain = "ACFGHILMNQSTVWY"
        protein = "".join(_sequence(rng, 5, plain) + x for x in [*rng.permutation([*"KRKRE"]), "A"])
        response: dict[str, float] = defaultdict(lambda: rng.lognormal(0, self.response))
        rows = []
        for group, activities in groups.items():
            for replicate in range(self.replicates):
                own = {name: k * rng.lognormal(0, self.biology) for name, k in activities.items()}
                for step, time in enumerate(self.times):
                    fall = self.drift * step / (len(self.times) - 1)
                    loading = rng.lognormal(-fall, self.loading)
                    for peptide, amount in digest(protein, own, time).items():
                        noise = 1.1 if rng.random() < self.outliers else self.noise
                        read = amount * loading * response[peptide] * rng.lognormal(0, noise)
                        read += rng.normal(0, self.baseline)
                        if read > self.limit and rng.random() >= self.missing:
                            rows.append((group, replicate, time, peptide, 1e6 * read))
        return rows
