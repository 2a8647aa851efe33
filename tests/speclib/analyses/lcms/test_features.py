import numpy as np
import pytest

from benchmarks import lcms
from speclib import analyses
from speclib.analyses.lcms.simulation import simulate_run
from speclib.ingest import export


def test_openms_features_are_found(data):
    runs = [data / "lcms/bsa/BSA2.mzML.gz", *(data / "lcms").glob("[ms]*/*.mzML.gz")]
    known, found, _ = np.sum([row[1:] for row in lcms.against_openms(data, runs)], axis=0)
    assert found >= 0.9 * known


def test_few_simulated_features_are_false(tmp_path):
    found, false = lcms.simulated_features(tmp_path, 5)
    assert found > 0.85 and false <= 0.02


@pytest.mark.parametrize("method", ["patterson", "fourier"])
def test_the_transforms_find_the_charges_too(tmp_path, method):
    scans, truth = simulate_run(1, 60, 100)
    export.write(tmp_path / "run.mgf", scans)
    rows = analyses.features(tmp_path / "run.mgf", charge_method=method)
    assert lcms.same(rows, truth).any(axis=0).mean() > 0.8 and rows.figure().data
