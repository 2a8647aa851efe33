from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from speclib.analyses.proteolysis import specificity
from speclib.analyses.proteolysis.digestion import Digest
from speclib.chemistry.enzymes import parse_enzyme


@given(st.text("AKRF", min_size=1, max_size=14), st.floats(-4, 7), st.booleans())
def test_the_course_is_the_matrix_exponential_and_keeps_every_residue(peptide, power, equal):
    odds = np.ones((20, 8)) if equal else np.random.default_rng(0).lognormal(size=(20, 8))
    matrices, activity = specificity.of_odds(odds)[None], 10.0**power
    digest = Digest.of([peptide], matrices)
    generator = np.zeros((len(digest.nodes),) * 2)
    for x, node in digest.nodes.items():
        for k, rate in enumerate(activity * specificity.affinities(x, matrices)[0], 1):
            np.add.at(
                generator[:, node],
                [digest.nodes[y] for y in (x, x[:k], x[k:])],
                [-rate, rate, rate],
            )
    start = np.eye(len(generator))[0]
    (ours,) = digest.course(np.array([activity]), start, np.array([1.0]))
    assert ours == pytest.approx(expm(generator) @ start, abs=1e-6)
    assert ours @ [x.count("K") for x in digest.nodes] == pytest.approx(
        peptide.count("K"), abs=1e-6
    )


def test_the_course_agrees_with_simulated_cuts():
    rng, peptide, counts = np.random.default_rng(0), "VAHRFKDLGEKPN", Counter()
    # After R4 and K6 by trypsin, but not before proline. After F5 and L8 by pepsin.
    rates = {4: 0.5, 5: 0.2, 6: 0.5, 8: 0.2}
    for _ in range(20_000):
        cuts = [k for k, rate in rates.items() if rng.exponential(1 / rate) < 2]
        counts.update(peptide[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True))
    matrices = np.array([specificity.of_rule(parse_enzyme(x)) for x in ("trypsin", "pepsin")])
    digest = Digest.of([peptide], matrices)
    (ours,) = digest.course(np.array([0.5, 0.2]), np.eye(len(digest.nodes))[0], np.array([2.0]))
    assert set(counts) == set(digest.nodes)
    assert ours == pytest.approx([counts[x] / 20_000 for x in digest.nodes], abs=0.012)
