import pytest

from benchmarks.presets import right_first, trials
from speclib import Library


# maldirppa guards what is reached. The aim, 370, is not: see docs/benchmarks.md.
@pytest.mark.parametrize(
    ("name", "least"), [("four-species", 95), ("maldirppa", 345), ("sheep", 47)]
)
def test_leave_one_out_on_real_spectra(data, tmp_path, name, least):
    trial, library = trials(data)[name], Library(tmp_path / "new.duckdb")
    library.build(trial.path, preset=trial.preset)
    assert right_first(library, trial) >= least
