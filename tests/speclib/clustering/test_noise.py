import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from speclib.clustering.noise import _in_company
from speclib.similarity.index import Hits

PAIRS = st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), unique=True)


@given(PAIRS, PAIRS)
def test_company_agrees_with_brute_force(matches, partners):
    query, entry = np.array(matches, int).reshape(-1, 2).T
    own, partner = np.array(partners, int).reshape(-1, 2).T
    expected = [
        sum(any((q, b) in matches for a, b in partners if a == c) for q, e in matches if e == c)
        for c in range(6)
    ]
    assert _in_company(Hits(query, entry, query, query), own, partner, 6).tolist() == expected
