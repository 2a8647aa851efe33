"""A model of how each pair of residues fragments (Sniatynski 2008, chapter 4).

The paper's field only asks which residues a spectrum suggests, so a candidate whose windows are
empty loses little. Ours has a further label, for a bond that is not where the candidate puts it.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from speclib.analyses.fragments.crf import Chains, log_likelihood
from speclib.analyses.fragments.windows import Basis, fit_basis, windows
from speclib.chemistry.peptides import Peptide
from speclib.spectra.peaklists import offsets_of

LABELS = "ACDEFGHKLMNPQRSTVWY-"  # I is L, and the last is no bond
COMPONENTS, BINS = 24, 8
_CONJOINED = 14  # the strongest features, which are also taken in pairs
_SUPPORT = 8  # bonds of a residue pair that a feature must hold at, to get a weight for that pair
_PRIOR_SD = (0.05, 0.1, 0.5)  # of a weight for a pair, for one residue, and for any bond
_RUN = 3  # bonds in a chain of training: whole peptides would be told from wrong ones too easily


class Example(NamedTuple):
    mz: np.ndarray
    intensity: np.ndarray
    peptide: Peptide

    def windows(self) -> np.ndarray:
        """Always at this peptide's own masses, be it the true one or a rival."""
        return windows(self.mz, self.intensity, self.peptide.masses())

    def pairs(self) -> np.ndarray:
        labels = np.array([LABELS.index(x if x in LABELS else "L") for x in self.peptide.residues])
        return labels[:-1] * len(LABELS) + labels[1:]


class Model(NamedTuple):
    basis: Basis
    edges: np.ndarray  # [component, bin]: quantiles of the scores
    conjunctions: np.ndarray  # pairs of features
    weights: np.ndarray  # [feature, left, right]

    def features(self, rows: np.ndarray) -> np.ndarray:
        """[bond, feature]: each component's bin, a constant, and the conjunctions."""
        bins = (self.basis.scores(rows)[:, :, None] > self.edges).sum(axis=2)
        atoms = (bins[:, :, None] == np.arange(BINS)).reshape(len(rows), len(self.edges) * BINS)
        both = atoms[:, self.conjunctions[:, 0]] & atoms[:, self.conjunctions[:, 1]]
        return np.column_stack([atoms, np.ones(len(rows), dtype=bool), both])

    def score(self, example: Example) -> float:
        """ln of how much likelier the bonds are these than none. The normalisers cancel."""
        held, flat = self.features(example.windows()), self.weights.reshape(len(self.weights), -1)
        return float((held * (flat[:, example.pairs()].T - flat[:, -1])).sum())

    def describe(self, feature: int) -> str:
        atoms = len(self.edges) * BINS
        if feature > atoms:
            return " and ".join(map(self.describe, self.conjunctions[feature - atoms - 1]))
        return (
            f"component {feature // BINS + 1} in bin {feature % BINS + 1}"
            if feature < atoms
            else "any"
        )


def train(examples: Sequence[Example], seed: int = 0) -> Model:
    rng = np.random.default_rng(seed)
    real = np.vstack([example.windows() for example in examples])
    # Of a peptide's shuffled residues, only the bonds that have moved are wrong.
    wrong = []
    for mz, intensity, peptide in examples:
        masses, shuffled = peptide.masses(), rng.permutation(peptide.masses())
        moved = np.abs(np.cumsum(shuffled)[:-1, None] - np.cumsum(masses)).min(axis=1) > 0.5
        wrong.append(windows(mz, intensity, shuffled)[moved])
    basis, rows = fit_basis(real, COMPONENTS), np.vstack([real, *wrong])
    pair = np.concatenate(
        [*(e.pairs() for e in examples), np.full(len(rows) - len(real), len(LABELS) ** 2 - 1)]
    )
    lengths = [*(len(e.peptide) - 1 for e in examples), *map(len, wrong)]
    offsets = offsets_of(np.array([min(_RUN, n - k) for n in lengths for k in range(0, n, _RUN)]))
    edges = np.quantile(basis.scores(rows), np.arange(1, BINS) / BINS, axis=0).T
    model = Model(basis, edges, np.zeros((0, 2), dtype=np.int64), np.zeros(0))
    first = _fit(model.features(rows), pair, offsets, 25)[: COMPONENTS * BINS]
    strength = np.abs(first[:, :-1, :-1].mean(axis=(1, 2)) - first[:, -1, -1])
    strongest = np.sort(np.argsort(-strength)[:_CONJOINED])
    joint = [both for both in combinations(strongest, 2) if both[0] // BINS != both[1] // BINS]
    model = model._replace(conjunctions=np.array(joint).reshape(-1, 2))
    return model._replace(weights=_fit(model.features(rows), pair, offsets, 60))


def _fit(held: np.ndarray, pair: np.ndarray, offsets: np.ndarray, steps: int) -> np.ndarray:
    """By L-BFGS. A weight is the sum of one for the pair, one for each residue, and one for all."""
    (bond, features), count, n = np.nonzero(held), held.shape[1], len(LABELS)
    chains = Chains(offsets, pair, offsets_of(held.sum(axis=1)), features.astype(np.uint32))
    kept = (
        np.bincount(features * n * n + pair[bond], minlength=count * n * n) >= _SUPPORT
    ).reshape(count, n, n)
    cuts = np.cumsum([kept.sum(), count * n, count * n])
    real = np.append(np.ones(n - 1), 0)
    sd = np.repeat(np.array(_PRIOR_SD)[[0, 1, 1, 2]], np.diff([0, *cuts, cuts[-1] + count]))

    def weights(x: np.ndarray) -> np.ndarray:
        own, left, right, shared = np.split(x * sd, cuts)
        whole = (
            left.reshape(count, n, 1)
            + right.reshape(count, 1, n)
            + shared[:, None, None] * np.outer(real, real)
        )
        whole[kept] += own
        whole[:, -1, :-1] = whole[:, :-1, -1] = -1.0  # a chain is all bonds, or none
        return whole

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, g = log_likelihood(weights(x), chains)
        g[:, -1, :-1] = g[:, :-1, -1] = 0
        parts = (
            g[kept],
            g.sum(axis=2).ravel(),
            g.sum(axis=1).ravel(),
            g[:, :-1, :-1].sum(axis=(1, 2)),
        )
        return x @ x / 2 - value, x - np.concatenate(parts) * sd

    return weights(
        minimize(loss, np.zeros(len(sd)), jac=True, method="L-BFGS-B", options={"maxiter": steps}).x
    )
