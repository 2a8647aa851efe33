from speclib import analyses


def test_runs_of_one_name_stay_apart(feature_tables, tmp_path):
    (tmp_path / "b").mkdir()
    first, second = feature_tables([1, 1])
    second = second.rename(tmp_path / "b" / first.name)
    assert {row["run"] for row in analyses.align([first, second])} == {str(first), str(second)}
