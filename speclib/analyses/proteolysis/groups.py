"""Whether groups of samples differ in their rates. Rows are samples' centred log ratios."""

import numpy as np


def principal_components(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first two scores of each sample, and their shares of the variance."""
    left, size, right = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)
    signs = np.sign(right[np.arange(len(right)), np.abs(right).argmax(axis=1)])
    return (left * size * signs)[:, :2], size[:2] ** 2 / ((size**2).sum() or 1)


def left_out_predictions(values: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """The nearest class mean to each sample, with that sample left out. It has nothing to tune."""
    member = classes[:, None] == np.arange(classes.max() + 1)
    size = member.sum(axis=0)
    distance = np.linalg.norm(values[:, None] - member.T @ values / size[:, None], axis=2)
    return np.where(member, distance * size / (size - 1), distance).argmin(axis=1)


def classify(
    values: np.ndarray, classes: np.ndarray, seed: int, permutations: int = 9999
) -> tuple[np.ndarray, float]:
    """The predictions, and the chance that shuffled classes are predicted as well."""
    rng, predicted = np.random.default_rng(seed), left_out_predictions(values, classes)
    shuffled = (rng.permutation(classes) for _ in range(permutations))
    right = np.array([(left_out_predictions(values, x) == x).sum() for x in shuffled])
    return predicted, float(1 + (right >= (predicted == classes).sum()).sum()) / (permutations + 1)
