from speclib import analyses


def test_a_matrix_may_have_columns_of_text_but_no_text_among_numbers(tmp_path, cli):
    rows = "label,peak,remarks\nx,1,ok\nx,2,\ny,8,ok\ny,9,redone\n"
    (tmp_path / "a.csv").write_text(rows)
    assert [row["feature"] for row in analyses.select(tmp_path / "a.csv")] == ["peak"]
    (tmp_path / "a.csv").write_text(rows.replace("8", "eight"))
    assert "line 4" in cli("lcms", "select", tmp_path / "a.csv", status=1).stderr
    (tmp_path / "a.csv").write_text("label,remarks\nx,a\nx,b\ny,c\ny,d\n")
    assert "no sample has peaks" in cli("lcms", "select", tmp_path / "a.csv", status=1).stderr
