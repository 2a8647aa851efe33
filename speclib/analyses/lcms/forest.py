"""A random forest's out-of-bag permutation importance (Breiman 2001; Kluge 2011, section 3.2.4).

scikit-learn's forest has no such importance, and it would learn from where the gaps are.
"""

import numpy as np
from numba import njit
from numpy.random import Generator

_LEAF = -1


@njit(cache=True, nogil=True)
def importance(
    logs: np.ndarray, classes: np.ndarray, subjects: np.ndarray, trees: int, rng: Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return each feature's importance, and the share of the trees that use it.

    Each tree is grown on subjects drawn with replacement, and tried on the others. The importance
    is the share of right votes that is lost when a feature's values are shuffled among those, as
    a mean over all trees. `logs` are by [feature, sample], with NaN for a missing value. Classes
    and subjects are numbered from 0.
    """
    lost, uses = np.zeros(len(logs)), np.zeros(len(logs))
    subject_count = subjects.max() + 1
    features = np.arange(len(logs))
    last_used = np.full(len(logs), -1)  # by which tree
    for number in range(trees):
        drawn = np.zeros(subject_count)
        for _ in range(subject_count):
            drawn[int(rng.random() * subject_count)] += 1
        weights = drawn[subjects]
        left_out = np.flatnonzero(weights == 0)
        if not len(left_out):
            continue
        tree = _grow(logs, classes, weights, features, rng)
        split_on = tree[0]
        tosses = rng.random(len(left_out))
        right = _right_votes(tree, logs, classes, left_out, tosses, np.int64(_LEAF), left_out)
        for feature in split_on:
            if feature == _LEAF or last_used[feature] == number:
                continue
            last_used[feature] = number
            uses[feature] += 1
            donors = left_out.copy()
            _draw(donors, len(donors), rng)
            still_right = _right_votes(tree, logs, classes, left_out, tosses, feature, donors)
            lost[feature] += (right - still_right) / len(left_out)
    return lost / trees, uses / trees


# For each node: its feature, its threshold, and its first child or, in a leaf, its class.
_Tree = tuple[np.ndarray, np.ndarray, np.ndarray]


@njit(cache=True, nogil=True)
def _grow(
    logs: np.ndarray, classes: np.ndarray, weights: np.ndarray, features: np.ndarray, rng: Generator
) -> _Tree:
    """Split nodes until each holds one class, or none of the features drawn can split it."""
    nodes = [np.flatnonzero(weights)]
    most = 2 * len(nodes[0])
    split_on, threshold, leads_to = np.full(most, _LEAF), np.zeros(most), np.zeros(most, np.int64)
    node = 0
    while node < len(nodes):
        samples = nodes[node]
        votes = np.bincount(classes[samples], weights[samples])
        leads_to[node] = votes.argmax()
        if votes.max() < votes.sum():
            drawn = _draw(features, int(np.sqrt(len(features))), rng)
            split_on[node], threshold[node] = _best_split(logs, classes, weights, samples, drawn)
        if split_on[node] != _LEAF:
            values = logs[split_on[node]][samples]
            by_chance = rng.random(len(samples)) < 0.5  # so that a gap tells the tree nothing
            above = np.where(np.isnan(values), by_chance, values > threshold[node])
            leads_to[node] = len(nodes)
            nodes.append(samples[~above])
            nodes.append(samples[above])
        node += 1
    return split_on, threshold, leads_to


@njit(cache=True, nogil=True)
def _best_split(
    logs: np.ndarray,
    classes: np.ndarray,
    weights: np.ndarray,
    samples: np.ndarray,
    features: np.ndarray,
) -> tuple[int, float]:
    """Return the feature and threshold that lower Gini's index most, among the values seen."""
    best_gain, best_feature, best_threshold = 1e-9, _LEAF, 0.0
    below = np.zeros(classes.max() + 1)
    total = np.zeros_like(below)
    ranked = np.empty(len(samples), np.int64)
    for feature in features:
        values = logs[feature]
        count = _rank(values, samples, ranked)
        below[:], total[:] = 0, 0
        for sample in ranked[:count]:
            total[classes[sample]] += weights[sample]
        for i in range(count - 1):
            below[classes[ranked[i]]] += weights[ranked[i]]
            low, high = values[ranked[i]], values[ranked[i + 1]]
            gain = _gain(below, total) if low < high else 0.0
            if gain > best_gain:
                best_gain, best_feature, best_threshold = gain, feature, (low + high) / 2
    return best_feature, best_threshold


@njit(cache=True, nogil=True)
def _rank(values: np.ndarray, samples: np.ndarray, ranked: np.ndarray) -> int:
    """Put the samples that have a value into `ranked`, lowest first, and return their number."""
    count = 0
    for sample in samples:
        if not np.isnan(values[sample]):
            ranked[count] = sample
            count += 1
    # Shell's sort allocates nothing, and compiles in a fraction of the time that argsort takes.
    step = count
    while step > 1:
        step = max(step // 3, 1)
        for i in range(step, count):
            sample, place = ranked[i], i
            while place >= step and values[ranked[place - step]] > values[sample]:
                ranked[place] = ranked[place - step]
                place -= step
            ranked[place] = sample
    return count


@njit(cache=True, nogil=True)
def _gain(below: np.ndarray, total: np.ndarray) -> float:
    """Return the fall in Gini's index times the node's size, given each class's weight."""
    size_below = size = squares_below = squares_above = squares = 0.0
    for i in range(len(total)):
        size_below += below[i]
        size += total[i]
        squares_below += below[i] ** 2
        squares_above += (total[i] - below[i]) ** 2
        squares += total[i] ** 2
    return squares_below / size_below + squares_above / (size - size_below) - squares / size


@njit(cache=True, nogil=True)
def _right_votes(
    tree: _Tree,
    logs: np.ndarray,
    classes: np.ndarray,
    samples: np.ndarray,
    tosses: np.ndarray,
    feature: int,
    donors: np.ndarray,
) -> int:
    """Count the samples that get their own class when each has its donor's value of a feature.

    At a gap, a sample follows the next binary digit of its toss. The same tosses with and without
    the shuffle keep chance out of the difference.
    """
    split_on, threshold, leads_to = tree
    right = 0
    for i, sample in enumerate(samples):
        node, toss = 0, tosses[i]
        while split_on[node] != _LEAF:
            value = logs[split_on[node], donors[i] if split_on[node] == feature else sample]
            toss = 2 * toss % 1
            node = leads_to[node] + (toss < 0.5 if np.isnan(value) else value > threshold[node])
        right += leads_to[node] == classes[sample]
    return right


@njit(cache=True, nogil=True)
def _draw(items: np.ndarray, count: int, rng: Generator) -> np.ndarray:
    """Move `count` random items to the front, and return them."""
    for place in range(count):
        other = place + int(rng.random() * (len(items) - place))
        items[place], items[other] = items[other], items[place]
    return items[:count]
