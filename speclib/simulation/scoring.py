"""How close results on simulated spectra come to the truth."""

from collections import Counter
from typing import NamedTuple

import numpy as np


class ClusterQuality(NamedTuple):
    """Shares of the spectra that hold a single protein."""

    clustered: float
    wrong: float  # of those clustered: in a cluster that is mostly of something else
    in_main: float  # of those clustered: in the cluster that holds most of their protein


def cluster_owners(cluster: np.ndarray, truth: np.ndarray) -> dict[int, int]:
    """Return each cluster's commonest protein, or -1 if blanks are commoner."""
    votes = Counter(
        (number, protein)
        for number, (first, second) in zip(cluster.tolist(), truth.tolist(), strict=True)
        for protein in ((first, second) if second >= 0 else (first,))
    )
    return {number: protein for (number, protein), _ in reversed(votes.most_common())}


def cluster_quality(cluster: np.ndarray, truth: np.ndarray) -> ClusterQuality:
    owner = cluster_owners(cluster, truth)
    single = (truth[:, 0] >= 0) & (truth[:, 1] < 0)
    chosen = single & (cluster >= 0)
    members = Counter(zip(cluster[chosen].tolist(), truth[chosen, 0].tolist(), strict=True))
    main = {protein: count for (_, protein), count in reversed(members.most_common())}
    wrong = sum(count for (number, protein), count in members.items() if owner[number] != protein)
    total = max(int(chosen.sum()), 1)
    return ClusterQuality(float(total / single.sum()), wrong / total, sum(main.values()) / total)


def nearest_errors(found: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Return, for each true mass, the error in ppm of the nearest mass that was found."""
    errors = (found[:, None] / truth - 1) * 1e6
    return errors[np.abs(errors).argmin(axis=0), np.arange(len(truth))]


def found_at(score: np.ndarray, right: np.ndarray, rate: float) -> int:
    """Return the most right answers at any threshold where at most the share `rate` is wrong."""
    good = np.cumsum(right[np.argsort(-score, kind="stable")])
    return int(good[good >= (1 - rate) * np.arange(1, len(good) + 1)].max(initial=0))
