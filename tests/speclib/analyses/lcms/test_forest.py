import numpy as np
import pytest
from sklearn.tree import DecisionTreeClassifier

from speclib.analyses.lcms.forest import importance


def by_scikit_learn(values, classes, trees, rng):
    """Breiman's importance, written plainly over scikit-learn's trees."""
    lost = np.zeros(values.shape[1])
    for seed in range(trees):
        drawn = rng.integers(len(values), size=len(values))
        tree = DecisionTreeClassifier(max_features="sqrt", random_state=seed)
        tree.fit(values[drawn], classes[drawn])
        left_out = np.setdiff1d(np.arange(len(values)), drawn)
        for feature in range(len(lost)):
            shuffled = values[left_out]
            shuffled[:, feature] = rng.permutation(shuffled[:, feature])
            gone = tree.predict(values[left_out]) == classes[left_out]
            lost[feature] += gone.mean() - np.mean(tree.predict(shuffled) == classes[left_out])
    return lost / trees


def test_the_importance_agrees_with_scikit_learns_trees():
    rng = np.random.default_rng(0)
    classes = np.arange(90) % 3
    values = rng.normal(size=(90, 4)) + classes[:, None] * [2, 1, 0, 0]
    ours, _ = importance(values.T.copy(), classes, np.arange(90), 2000, rng)
    assert ours == pytest.approx(by_scikit_learn(values, classes, 600, rng), abs=0.02)
    assert ours[0] > ours[1] > 0.03 > np.abs(ours[2:]).max()


def test_gaps_tell_the_forest_nothing():
    rng = np.random.default_rng(0)
    classes = np.arange(200) % 2
    logs = rng.normal(size=(4, 200))
    logs[0, (classes == 1) & (rng.random(200) < 0.7)] = np.nan
    lost, used = importance(logs, classes, np.arange(200), 300, rng)
    filled, _ = importance(np.nan_to_num(logs, nan=-9), classes, np.arange(200), 300, rng)
    assert abs(lost[0]) < 0.04 and filled[0] > 0.15 and used.min() > 0.9
