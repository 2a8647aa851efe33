from speclib import read


def test_a_bad_msp_entry_costs_only_itself(write):
    errors = []
    text = "".join(f"Name: {n}\nNum Peaks: 1\n{peak}\n\n" for n, peak in ("a1", "bx", "c3"))
    path = write(text.replace("\n1\n", "\n1 1\n").replace("\n3\n", "\n3 1\n"))
    assert [s.name for s in read(path, on_error=errors.append)] == ["a", "c"]
    assert [error.line for error in errors] == [7]
