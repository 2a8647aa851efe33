import numpy as np
import pytest

from benchmarks.proteolysis import write
from speclib import analyses
from speclib.analyses.proteolysis.groups import left_out_predictions
from speclib.analyses.proteolysis.trimming import RATES


@pytest.mark.parametrize("effect", [0, 3])
def test_groups_differ_only_if_they_do(tmp_path, effect):
    logs = np.random.default_rng(0).normal(0, 0.2, (14, 40))
    logs[7:, 0] += effect
    rows = (
        (s, s // 7, *cut, np.exp(x))
        for s in range(14)
        for cut, x in zip(RATES, logs[s], strict=True)
    )
    table = write(tmp_path / "a.tsv", "sample group terminus residue rate", rows)
    groups, rates = (analyses.exopeptidases(table, show=x) for x in ("groups", "differences"))
    assert (groups[0]["p_value"] < 0.05) == (rates[0]["q_value"] < 0.05) == bool(effect)
    assert groups.figure().data and rates.figure().data


def test_left_out_predictions_agree_with_scikit_learn():
    from sklearn.model_selection import LeaveOneOut, cross_val_predict
    from sklearn.neighbors import NearestCentroid

    values, classes = np.random.default_rng(0).normal(size=(11, 4)), np.arange(11) % 3
    theirs = cross_val_predict(NearestCentroid(), values, classes, cv=LeaveOneOut())
    assert left_out_predictions(values, classes).tolist() == theirs.tolist()
