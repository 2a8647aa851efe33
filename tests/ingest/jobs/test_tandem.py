from collections import Counter
from dataclasses import replace

import pytest

import speclib
from speclib import Library
from tests.builders import write_mgf


@pytest.mark.parametrize("annotated", [True, False])
def test_replicates_cluster_by_ion(data, tmp_path, annotated):
    spectra = speclib.read((data / "msms/proteometools").glob("*.mgf*"))
    given = (
        replace(s, name=f"{s.peptide}/{s.charge}", peptide=s.peptide if annotated else None)
        for s in spectra
    )
    library = Library(tmp_path / "a.duckdb")
    library.build(write_mgf(tmp_path / "a.mgf", given), preset="msms")
    rows = library.sql("SELECT name, cluster_id FROM spectra WHERE cluster_id IS NOT NULL")
    pairs = Counter(tuple(row.values()) for row in rows)
    both, ours = (
        sum(n * (n - 1) for n in x.values())
        for x in (pairs, Counter(r["cluster_id"] for r in rows))
    )
    true = sum(n * (n - 1) for n in Counter((s.peptide, s.charge) for s in spectra).values())
    assert both / ours > 0.98 and both / true > 0.9
