import numpy as np
import pytest

from speclib.analyses.lcms.simulation import simulate_tables


@pytest.fixture
def feature_tables(tmp_path):
    """Write a simulated table for each seed. Tables of one seed are runs of the same sample."""

    def write(seeds):
        for number, seed in enumerate(seeds):
            run, _ = simulate_tables(seed, len(seeds), 300)[number]
            columns = np.column_stack([run.mz, run.charge, run.intensity, run.rt])
            np.savetxt(tmp_path / f"run{number}.tsv", columns, "%.5f", "\t")
        return sorted(tmp_path.glob("run*.tsv"))

    return write
