import numpy as np
import pytest

from benchmarks import msms_sets as sets
from speclib.analyses.fragments.model import Example, pairs_of
from speclib.analyses.fragments.rows import model_of
from speclib.analyses.fragments.scoring import Scorer, _by_site
from speclib.chemistry.peptides import Peptide
from speclib.msms.ions import cleavages
from speclib.spectra.peaklists import PeakLists


@pytest.fixture(scope="module")
def model(nist):
    return model_of(nist.path)


@pytest.fixture(scope="module")
def examples(data):
    """Real spectra that the model never saw."""
    queries = sets.bsa(data)
    peaks = PeakLists.of(queries).tallest(100)
    return [
        Example(peaks.mz[peaks.span(i)], peaks.intensity[peaks.span(i)], Peptide.parse(x.peptide))
        for i, x in enumerate(queries)
    ]


def test_the_kernel_gives_the_log_odds_of_the_whole_windows(model, examples):
    scorer = Scorer(model)
    for example in examples[:20]:
        heights = np.sqrt(example.intensity / example.intensity.max()).astype(np.float32)
        ions = cleavages(example.peptide.masses())
        odds = scorer.log_odds(example.mz, heights, ions, example.pairs())
        assert odds[0].sum() == pytest.approx(model.score(example), abs=0.01)


def test_a_shift_is_in_the_y_ions_before_its_residue_and_in_the_b_ions_after():
    unmoved, b_moved, y_moved = [[1, 2]], [[10, 20]], [[100, 200]]
    assert _by_site(np.array([unmoved, b_moved, y_moved])).tolist() == [[3, 30, 120, 300]]


@pytest.mark.parametrize("shift", [0, 42.01])
@pytest.mark.parametrize("length", [6, 12, 24])
def test_wrong_peptides_of_any_length_score_about_zero(model, examples, length, shift):
    rng, scorer, scores = np.random.default_rng(0), Scorer(model), []
    for mz, intensity, _ in examples * 2:
        residues = "".join(rng.choice(list("ADEFGHKLMNPQRSTVWY"), length))
        masses = Peptide(residues).masses()
        scores.append(scorer.score(mz, intensity, masses, pairs_of(residues), shift))
    assert abs(np.mean(scores)) < 0.4 and 0.6 < np.std(scores) < 1.4


def test_the_shift_gives_back_the_ions_that_a_modification_moved(model, examples):
    scorer, scores = Scorer(model), []
    for mz, intensity, peptide in examples:
        lighter, pairs = peptide.masses().copy(), pairs_of(peptide.residues)
        lighter[len(lighter) // 2] -= 42.01
        tried = (peptide.masses(), 0), (lighter, 0), (lighter, 42.01)
        scores.append([scorer.score(mz, intensity, masses, pairs, x) for masses, x in tried])
    true, ignored, used = np.median(scores, axis=0)
    assert ignored < 0.65 * true and used > 0.8 * true


def test_one_peak_is_not_beyond_chance(model):
    peptide = Peptide("LVNELTEFAK")
    for mz in cleavages(peptide.masses()).ravel():
        peak = np.array([mz]), np.ones(1)
        assert Scorer(model).score(*peak, peptide.masses(), pairs_of(peptide.residues)) < 4
