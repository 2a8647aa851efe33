import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from speclib.ingest.export.table import parquet
from speclib.ingest.reader import read
from speclib.spectra.spectrum import Spectrum

SPECTRA = [
    Spectrum(900.0 + i + np.arange(n), np.ones(n), f"s{i}") for i, n in enumerate([3, 9, 1, 4])
]


@pytest.fixture
def exported(tmp_path, monkeypatch):
    monkeypatch.setattr("speclib.ingest.formats.entry_table._PART_ROWS", 4)
    with (tmp_path / "out.parquet").open("wb") as file:
        parquet(file, SPECTRA)
    return tmp_path / "out.parquet"


def test_parquet_is_read_in_parts_whatever_the_order_of_its_rows(exported):
    shuffled = pq.read_table(exported).take(np.random.default_rng(0).permutation(17))
    pq.write_table(shuffled, exported, row_group_size=5)
    errors = []
    found = [(each.name, each.mz.tolist()) for each in read([exported], errors.append)]
    assert found == [(each.name, each.mz.tolist()) for each in SPECTRA] and not errors


def test_a_bad_cell_in_a_later_part_is_named_by_its_row(exported):
    table = pq.read_table(exported)
    mz = table["mz"].to_pylist()
    mz[14] = np.inf
    pq.write_table(table.set_column(3, "mz", pa.array(mz)), exported)
    errors = []
    assert [each.name for each in read([exported], errors.append)] == ["s0", "s1", "s2"]
    assert [error.line for error in errors] == [15]
