from collections import Counter

import numpy as np
import pytest

from speclib.errors import SettingError
from speclib.proteins import database, peptide_index
from speclib.proteins.database import Database
from speclib.proteins.digest import digest
from speclib.proteins.observability import PAPER_RULES, observability
from speclib.proteins.peptide_index import STEP, index_peptides
from speclib.settings import Settings
from speclib.simulation.proteome import random_proteins

ORIGINALS = random_proteins(30, np.random.default_rng(0))
PROTEINS = [*ORIGINALS, *(p._replace(accession=f"Z{p.accession}") for p in ORIGINALS[:9])]


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(database, "_CHUNK", 1500)
    monkeypatch.setattr(peptide_index, "_BLOCK", 101)


@pytest.mark.parametrize("enzyme", ["trypsin", "semi-trypsin", "cnbr"])
def test_an_index_made_in_chunks_is_that_of_the_whole_digest(enzyme):
    settings = Settings.of(enzyme=enzyme)
    index = index_peptides(Database.of(PROTEINS), settings, PAPER_RULES)
    whole = digest(PROTEINS, settings)
    grade = np.clip(np.round(-observability(whole, enzyme, PAPER_RULES) / np.log(2)), 0, 5)
    assert index.mz == pytest.approx(whole.mz, abs=1e-6)
    assert np.array_equal(index.grade, grade)
    assert np.array_equal(index.weight, np.bincount(whole.protein, 0.5**grade) + 1)
    step = (whole.mz / STEP).astype(int)
    assert np.array_equal(index.owner, whole.protein[np.argsort(step, kind="stable")])
    sequences = [whole.sequence(row) for row in range(len(step))]
    places = zip(whole.protein, index.start.tolist(), index.length.tolist(), strict=True)
    assert [PROTEINS[p].sequence[start : start + n] for p, start, n in places] == sequences

    copies = Counter(zip(sequences, whole.form.tolist(), step.tolist(), strict=True))
    expected = np.zeros(len(index.below) - 1, dtype=int)
    for (sequence, _, at), count in copies.items():
        expected[at] += count if len(sequence) < 7 else 1
    assert expected.sum() < len(step)
    assert np.array_equal(np.diff(index.distinct_below), expected)


def test_the_limit_of_forms_holds_for_all_chunks_together(monkeypatch):
    monkeypatch.setattr("speclib.proteins.digest._MOST_FORMS", 2500)
    with pytest.raises(SettingError, match="over 2,500 forms"):
        index_peptides(Database.of(PROTEINS), Settings.of(max_modifications=3), PAPER_RULES)
