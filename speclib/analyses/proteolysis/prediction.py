"""Whether a sample's cutting rates tell its group.

Throughout, `values` are log ratios of rates by [sample, rate], and `classes` holds the number of
each sample's group.
"""

import numpy as np


def principal_components(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each sample's scores on the first two components, and their shares of the variance."""
    left, singular, right = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)
    # A component's sign is arbitrary, so its largest loading is made positive.
    signs = np.sign(right[np.arange(len(right)), np.abs(right).argmax(axis=1)])
    scores = left * singular * signs
    variance = singular**2
    return scores[:, :2], variance[:2] / (variance.sum() or 1)


def left_out_predictions(values: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Return the class whose mean is nearest to each sample, with that sample left out.

    This classifier is used because it has nothing to tune. `classes` may have several rows.
    """
    is_member = classes[..., None, :] == np.arange(classes.max() + 1)[:, None]
    size = is_member.sum(axis=-1, keepdims=True)
    means = is_member @ values / size
    squares = (
        (means**2).sum(axis=-1, keepdims=True) - 2 * means @ values.T + (values**2).sum(axis=1)
    )
    # Leaving a sample out moves its own class's mean away from it by this factor.
    return np.where(is_member, squares * (size / (size - 1)) ** 2, squares).argmin(axis=-2)


def classify(values: np.ndarray, classes: np.ndarray, seed: int) -> tuple[np.ndarray, float]:
    """Return the predicted classes, and the chance that shuffled classes are predicted as well."""
    rng = np.random.default_rng(seed)
    predicted = left_out_predictions(values, classes)
    right = (predicted == classes).sum()
    as_good = 1  # The data themselves are one of the 10,000 permutations.
    for _ in range(9):
        shuffled = rng.permuted(np.tile(classes, (1111, 1)), axis=1)
        as_good += ((left_out_predictions(values, shuffled) == shuffled).sum(axis=1) >= right).sum()
    return predicted, float(as_good / 10_000)
