"""Numbers that no instrument gives."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import speclib
from speclib import InputError, Spectrum, analyses

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

MASSES = st.sampled_from([0, 1e-300, 0.5, 842.51, 2211.1, 2e5, 9999999, 1e7]) | st.floats(0, 1e7)
HEIGHTS = st.sampled_from([-1e30, -1, 0, 1e-300, 1, 1e30])


@given(st.lists(st.tuples(MASSES, HEIGHTS), max_size=12))
def test_any_spectrum_within_the_limits_is_searched(built, archive, peaks):
    query = Spectrum(*np.reshape(peaks, (-1, 2)).T)
    assert not built.search(query)[0]["identified"]
    assert not speclib.pmf(query, archive.fasta)[0]["identified"]
    assert all(np.isfinite(row["score"]) for row in analyses.shifts(query))


@pytest.mark.parametrize("peak", ["2e20 5", "1000.5 1e200"])
@pytest.mark.parametrize("form", ["mz intensity\n900.5 1\n{}\n", "BEGIN IONS\n{}\nEND IONS\n"])
def test_one_past_them_is_refused_by_name(tmp_path, form, peak):
    (tmp_path / "a.txt").write_text(form.format(peak))
    with pytest.raises(InputError, match=r"a\.txt, line \d: .*(limit|up to)"):
        speclib.read(tmp_path / "a.txt")
