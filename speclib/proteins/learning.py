"""Learn from a library which peptides its instrument shows."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from speclib.errors import SpeclibError
from speclib.proteins.digest import digest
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
    origin, sets = peptides.residues.starts[peptides.protein], list(seen.values())
    places = zip(peptides.start - origin + 1, peptides.stop - origin, peptides.form, strict=True)
    forms = peptides.form_names
    matched = np.array(
        [(a, b, forms[f]) in sets[p] for p, (a, b, f) in zip(peptides.protein, places, strict=True)]
    )
    rows = (peptides.mz >= low) & (peptides.mz <= high)
    named = traits(peptides, settings.enzyme)
    design = np.column_stack([np.ones(rows.sum()), *(values[rows] for values in named.values())])
    prior = np.array([0.0, *(PAPER_RULES.get(name, 0.0) for name in named)])
    weights, errors = _logistic(design, matched[rows], prior)
    return Learned(*(dict(zip(named, x[1:].tolist(), strict=True)) for x in (weights, errors)))


def _logistic(
    design: np.ndarray, y: np.ndarray, prior: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Newton's method, with a Gaussian prior on all weights but the first."""
    precision = np.append(1e-3, np.full(len(prior) - 1, _PRIOR_SD**-2))
    weights = np.zeros(len(prior))
    for _ in range(25):
        p = expit(design @ weights)
        information = (design.T * (p * (1 - p))) @ design + np.diag(precision)
        step = np.linalg.solve(information, design.T @ (y - p) - precision * (weights - prior))
        weights += step
        if np.abs(step).max() < 1e-6:
            break
    return weights, np.sqrt(np.diag(np.linalg.inv(information)))
