"""Fits the fragmentation model to annotated spectra (Sniatynski 2008, chapter 4)."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.optimize import minimize

from speclib.analyses.fragments.crf import Chains, log_likelihood
from speclib.analyses.fragments.model import BINS, COMPONENTS, LABELS, Example, Model
from speclib.analyses.fragments.windows import fit_basis, windows
from speclib.spectra.peaklists import offsets_of

_CONJOINED = 14  # This many of the strongest simple features are also taken in pairs.
_SUPPORT = 8  # A feature must hold at this many bonds of a residue pair to get a weight for it.
# The standard deviations of the priors of a weight for a residue pair, a residue and any bond.
_PAIR_SD, _RESIDUE_SD, _BOND_SD = 0.05, 0.1, 0.5
# Training uses chains of a few bonds, since whole peptides are told from wrong ones too easily.
_CHAIN_BONDS = 3
_NO_BOND = len(LABELS) ** 2 - 1  # the pair in which both labels are "no bond"


def train(examples: Sequence[Example], seed: int = 0) -> Model:
    """Fit the simple features alone, join the strongest in pairs, and fit again."""
    rng = np.random.default_rng(seed)
    real = np.vstack([example.windows() for example in examples])
    wrong = [_wrong_windows(example, rng) for example in examples]
    bond_windows = np.vstack([real, *wrong])

    real_pairs = [example.pairs() for example in examples]
    pairs = np.concatenate([*real_pairs, np.full(len(bond_windows) - len(real), _NO_BOND)])
    offsets = _chain_offsets([*map(len, real_pairs), *map(len, wrong)])

    basis = fit_basis(real, COMPONENTS)
    edges = np.quantile(basis.scores(bond_windows), np.arange(1, BINS) / BINS, axis=0).T
    model = Model(basis, edges, conjunctions=np.zeros((0, 2), np.int64), weights=np.zeros(0))
    first_weights = _fit(model.features(bond_windows), pairs, offsets, steps=25)
    model = model._replace(conjunctions=_conjunctions(first_weights[: model.constant]))
    return model._replace(weights=_fit(model.features(bond_windows), pairs, offsets, steps=60))


def _wrong_windows(example: Example, rng: np.random.Generator) -> np.ndarray:
    """Shuffle the residues, and return the windows of the bonds that land where none is."""
    masses = example.peptide.masses()
    shuffled = rng.permutation(masses)
    distance = np.abs(np.cumsum(shuffled)[:-1, None] - np.cumsum(masses)).min(axis=1)
    return windows(example.mz, example.intensity, shuffled)[distance > 0.5]


def _chain_offsets(bond_counts: Sequence[int]) -> np.ndarray:
    """Cut each peptide's bonds into short chains, and return where the chains start."""
    lengths = [
        min(_CHAIN_BONDS, bonds - start)
        for bonds in bond_counts
        for start in range(0, bonds, _CHAIN_BONDS)
    ]
    return offsets_of(np.array(lengths))


def _conjunctions(weights: np.ndarray) -> np.ndarray:
    """Return the pairs among the simple features that best tell a bond from none.

    Two bins of one component never hold together, so they are not paired.
    """
    strength = np.abs(weights[:, :-1, :-1].mean(axis=(1, 2)) - weights[:, -1, -1])
    strongest = np.sort(np.argsort(-strength)[:_CONJOINED])
    pairs = [
        (one, other) for one, other in combinations(strongest, 2) if one // BINS != other // BINS
    ]
    return np.array(pairs).reshape(-1, 2)


def _fit(holds: np.ndarray, pairs: np.ndarray, offsets: np.ndarray, steps: int) -> np.ndarray:
    """Return the most probable weights, as [feature, left label, right label], found by L-BFGS.

    `holds` is [bond, feature]. A weight is the sum of four parameters: one for the pair, one for
    each of its residues, and one for any bond. Each is in units of its prior's standard deviation.
    """
    bond, feature = np.nonzero(holds)
    features = holds.shape[1]
    labels = len(LABELS)
    chains = Chains(offsets, pairs, offsets_of(holds.sum(axis=1)), feature.astype(np.uint32))
    support = np.bincount(feature * labels**2 + pairs[bond], minlength=features * labels**2)
    supported = support.reshape(features, labels, labels) >= _SUPPORT

    sizes = [supported.sum(), features * labels, features * labels, features]
    prior_sd = np.repeat([_PAIR_SD, _RESIDUE_SD, _RESIDUE_SD, _BOND_SD], sizes)
    is_residue = np.append(np.ones(labels - 1), 0)

    def weights_of(parameters: np.ndarray) -> np.ndarray:
        pair, left, right, any_bond = np.split(parameters * prior_sd, np.cumsum(sizes)[:-1])
        weights = (
            left.reshape(features, labels, 1)
            + right.reshape(features, 1, labels)
            + any_bond[:, None, None] * np.outer(is_residue, is_residue)
        )
        weights[supported] += pair
        # A chain is all bonds or none, so a residue beside "no bond" has a fixed penalty.
        weights[:, -1, :-1] = weights[:, :-1, -1] = -1.0
        return weights

    def loss(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the negative log posterior, and its gradient."""
        likelihood, gradient = log_likelihood(weights_of(parameters), chains)
        gradient[:, -1, :-1] = gradient[:, :-1, -1] = 0
        by_parameter = np.concatenate(
            [
                gradient[supported],
                gradient.sum(axis=2).ravel(),
                gradient.sum(axis=1).ravel(),
                gradient[:, :-1, :-1].sum(axis=(1, 2)),
            ]
        )
        return parameters @ parameters / 2 - likelihood, parameters - by_parameter * prior_sd

    start = np.zeros(len(prior_sd))
    best = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": steps})
    return weights_of(best.x)
