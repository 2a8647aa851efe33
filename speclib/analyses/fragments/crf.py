"""A linear-chain conditional random field with binary features (Sniatynski 2008, section 4.2).

p(y | x) = exp(sum over bonds i, and features f that hold there, of w[f, y_i, y_i+1]) / Z(x)
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numba import njit

from speclib.work import in_blocks


class Chains(NamedTuple):
    """Chains of labelled bonds, laid end to end."""

    offsets: np.ndarray  # where each chain's bonds start
    pair: np.ndarray  # for each bond, left label * labels + right label
    starts: np.ndarray  # where each bond's features start
    features: np.ndarray  # the numbers of the features that hold


def log_likelihood(weights: np.ndarray, chains: Chains) -> tuple[float, np.ndarray]:
    """Return the sum of ln p(y | x) over the chains, and its gradient by the weights.

    `weights` is [feature, left label, right label].
    """
    task = partial(_forward_backward, weights.reshape(len(weights), -1), weights.shape[1], chains)
    total = 0.0
    gradient = np.zeros_like(weights)
    for value, part in in_blocks(task, len(chains.offsets) - 1, "Training", size=512):
        total += value
        gradient += part.reshape(weights.shape)
    return total, gradient


@njit(cache=True, nogil=True, fastmath=True)
def _forward_backward(
    weights: np.ndarray, labels: int, chains: Chains, start: int, stop: int
) -> tuple[float, np.ndarray]:
    """Return the log likelihood and its gradient for the chains from `start` to `stop`.

    `weights` is [feature, pair]. The forward pass fills `factor` with each bond's scaled
    potentials. The backward pass turns them into observed less expected counts of each pair.
    """
    offsets, pair, starts, features = chains
    total = 0.0
    gradient = np.zeros_like(weights)
    cells = labels * labels
    for chain in range(start, stop):
        first, bonds = offsets[chain], offsets[chain + 1] - offsets[chain]
        factor, forward = np.zeros((bonds, cells)), np.zeros((bonds + 1, labels))
        forward[0] = 1.0
        for i in range(bonds):
            here = factor[i]
            for f in features[starts[first + i] : starts[first + i + 1]]:
                for c in range(cells):
                    here[c] += weights[f, c]
            top = here.max()
            total += here[pair[first + i]] - top
            for a in range(labels):
                for b in range(labels):
                    here[a * labels + b] = np.exp(here[a * labels + b] - top)
                    forward[i + 1, b] += forward[i, a] * here[a * labels + b]
            scale = forward[i + 1].sum()  # the product of these is the normaliser
            forward[i + 1] /= scale
            here /= scale
            total -= np.log(scale)
        backward = np.ones(labels)
        for i in range(bonds - 1, -1, -1):
            here, before = factor[i], np.zeros(labels)
            for a in range(labels):
                for b in range(labels):
                    before[a] += here[a * labels + b] * backward[b]
                    here[a * labels + b] *= -forward[i, a] * backward[b]
            here[pair[first + i]] += 1
            for f in features[starts[first + i] : starts[first + i + 1]]:
                for c in range(cells):
                    gradient[f, c] += here[c]
            backward = before
    return total, gradient
