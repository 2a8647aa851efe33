"""Learn from a library which peptides its instrument shows."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from speclib.errors import SpeclibError
from speclib.proteins.digest import Digest, digest
from speclib.proteins.observability import PAPER_RULES, Rules, traits
from speclib.proteins.protein import Protein
from speclib.settings import Settings

MIN_PROTEINS = 10
_PRIOR_SD = 0.5  # of a weight about the paper's, so that a small library changes little

# A peptide's first and last residue from 1, and its modifications as they are stored.
Seen = set[tuple[int, int, str | None]]


class Learned(NamedTuple):
    rules: Rules
    errors: Rules  # the standard error of each weight


def learn_rules(
    seen: Mapping[Protein, Seen], low: float, high: float, settings: Settings
) -> Learned:
    """Logistic regression of being matched on each trait, for peptides from `low` to `high` m/z."""
    if len(seen) < MIN_PROTEINS:
        raise SpeclibError(f"learning needs {MIN_PROTEINS} identified proteins, not {len(seen)}.")
    peptides = digest(list(seen), settings)
    matched = _matched(peptides, list(seen.values()))
    rows = (peptides.mz >= low) & (peptides.mz <= high) & peptides.specific
    named = traits(peptides, settings.enzyme)
    design = np.column_stack([np.ones(rows.sum()), *(values[rows] for values in named.values())])
    prior = np.array([0.0, *(PAPER_RULES.get(name, 0.0) for name in named)])
    weights, errors = _logistic(design, matched[rows], prior)
    # The first weight is the intercept, which is no rule.
    return Learned(
        rules=dict(zip(named, weights[1:].tolist(), strict=True)),
        errors=dict(zip(named, errors[1:].tolist(), strict=True)),
    )


def _matched(peptides: Digest, seen: list[Seen]) -> np.ndarray:
    """Mark the peptides that were seen, given a set for each protein."""
    origin = peptides.residues.starts[peptides.protein]
    names = peptides.form_names
    forms = [names[form] for form in peptides.form]
    keys = zip(peptides.start - origin + 1, peptides.stop - origin, forms, strict=True)
    return np.array(
        [key in seen[protein] for protein, key in zip(peptides.protein, keys, strict=True)]
    )


def _logistic(
    design: np.ndarray, outcome: np.ndarray, prior: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights of a logistic regression, and their standard errors.

    It uses Newton's method, with a Gaussian prior on all weights but the first.
    """
    precision = np.append(1e-3, np.full(len(prior) - 1, _PRIOR_SD**-2))
    weights = np.zeros(len(prior))
    for _ in range(25):
        chance = expit(design @ weights)
        information = (design.T * (chance * (1 - chance))) @ design + np.diag(precision)
        step = np.linalg.solve(
            information, design.T @ (outcome - chance) - precision * (weights - prior)
        )
        weights += step
        if np.abs(step).max() < 1e-6:
            break
    return weights, np.sqrt(np.diag(np.linalg.inv(information)))
