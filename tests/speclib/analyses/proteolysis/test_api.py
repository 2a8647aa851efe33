import pytest

from speclib import SpeclibError, analyses


@pytest.mark.parametrize(
    ("text", "peptidases", "cause"),
    [
        ("peptide,area\nAKLM,1\nKLM,2\n", None, "too few peptides"),
        (f"peptide,area\n{'AK' * 101},1\n", None, "passes the limit"),
        ("peptide,time,area\nAKLM,1,1\nAK,1,2\n", ["trypsin"], "one time point"),
        ("peptide,time,area\nAKLM,1,1\n", ["tripsin"], "'tripsin' is not known"),
        ("peptide,time,area\nAKLM,1,1\nAK,2,2\n", ["glu-c"], "has no site"),
    ],
)
def test_what_cannot_be_fitted_is_named(tmp_path, text, peptidases, cause):
    (table := tmp_path / "a.csv").write_text(text)
    with pytest.raises(SpeclibError, match=cause):
        analyses.endopeptidases(table, peptidases) if peptidases else analyses.exopeptidases(table)
