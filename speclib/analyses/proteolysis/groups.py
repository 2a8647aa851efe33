"""Whether groups of samples differ in their cutting rates.

Throughout, `values` are the rates' centred log ratios by [sample, rate], and `classes` holds the
number of each sample's group.
"""

from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

from speclib.analyses.proteolysis.peptidomes import Rates
from speclib.analyses.proteolysis.sampling import centred_log_ratios
from speclib.analyses.proteolysis.trimming import RATES
from speclib.differences import welch
from speclib.errors import InputError, SpeclibError
from speclib.figures import draw
from speclib.rows import Rows
from speclib.significance import permutation_q_values

_DRAWN = 6  # The figure of differences shows this many of the best rates.


def require_groups(table: Path, group_of: dict[str, str]) -> None:
    sizes = Counter(group_of.values())
    if len(sizes) < 2 or min(sizes.values()) < 2:
        found = ", ".join(f"{group} {size}" for group, size in sizes.items())
        raise SpeclibError(
            f"{table}: a comparison needs a column 'group', with two or more groups of two or more "
            f"samples. It has: {found or 'none'}."
        )


def compare(table: Path, rates: Rates, group_of: dict[str, str], show: str, seed: int) -> Rows:
    """Return a row for each rate if `show` is `differences`, and otherwise one for each sample."""
    samples = sorted(rates.keys() & group_of.keys())
    require_groups(table, {sample: group_of[sample] for sample in samples})
    matrix = np.array([[rates[sample].get(cut, 0) for cut in RATES] for sample in samples])
    if not (matrix > 0).all():
        raise InputError(table, "each sample needs its 40 rates, all above 0")
    values = centred_log_ratios(matrix)
    names, classes = np.unique([group_of[sample] for sample in samples], return_inverse=True)
    if show == "differences":
        return _differences(values, names.tolist(), classes, seed)
    scores, shares = principal_components(values)
    predicted, p_value = classify(values, classes, seed)
    accuracy = float((predicted == classes).mean())
    by_sample = zip(samples, names[predicted].tolist(), scores.tolist(), strict=True)
    rows = (
        (sample, group_of[sample], guess, pc1, pc2, accuracy, p_value)
        for sample, guess, (pc1, pc2) in by_sample
    )
    result = Rows(("sample", "group", "predicted", "pc1", "pc2", "accuracy", "p_value"), rows)
    return result.drawn_by(partial(draw, "analyses.proteolysis.figures.groups", result, shares))


def _differences(values: np.ndarray, names: list[str], classes: np.ndarray, seed: int) -> Rows:
    score, q_value = permutation_q_values(welch, values, classes, 5000, seed)
    means = np.array([values[classes == number].mean(axis=0) for number in range(len(names))]).T
    order = np.argsort(-score, kind="stable")
    rows = ((*RATES[i], float(score[i]), float(q_value[i]), *means[i].tolist()) for i in order)
    result = Rows(("terminus", "residue", "score", "q_value", *names), rows)
    best = [row | {"feature": f"{row['residue']} at {row['terminus']}"} for row in result[:_DRAWN]]
    drawn = (best, values[:, order[:_DRAWN]], np.array(names)[classes])
    return result.drawn_by(partial(draw, "figures.differences.boxes", *drawn, "centred log ratio"))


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

    This classifier is used because it has nothing to tune.
    """
    is_member = classes[:, None] == np.arange(classes.max() + 1)
    size = is_member.sum(axis=0)
    means = is_member.T @ values / size[:, None]
    distance = np.linalg.norm(values[:, None] - means, axis=2)
    # Leaving a sample out moves its own class's mean away from it by this factor.
    return np.where(is_member, distance * size / (size - 1), distance).argmin(axis=1)


def classify(
    values: np.ndarray, classes: np.ndarray, seed: int, permutations: int = 9999
) -> tuple[np.ndarray, float]:
    """Return the predicted classes, and the chance that shuffled classes are predicted as well."""
    rng = np.random.default_rng(seed)
    predicted = left_out_predictions(values, classes)
    right = (predicted == classes).sum()
    as_good = 1  # The data themselves are one permutation.
    for _ in range(permutations):
        shuffled = rng.permutation(classes)
        if (left_out_predictions(values, shuffled) == shuffled).sum() >= right:
            as_good += 1
    return predicted, as_good / (permutations + 1)
