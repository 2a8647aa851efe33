import openpyxl
import pytest

from speclib import InputError, read
from speclib.ingest.sheets.labels import read_labels


def about(spectrum):
    return spectrum.name, spectrum.precursor_mz, spectrum.charge, spectrum.mz.tolist()


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.pkl", "500.5 99 2\n100.1 5\n200.2 6\n", ("a", 500.5, 2, [100.1, 200.2])),
        ("a.dta", "1000.0 2\n100.1 5\n", ("a", pytest.approx(500.50364), 2, [100.1])),
        ("a.ms2", "H x\nS 7 7 500.5\nZ 2 1000\n100.1 5\n", ("a", 500.5, 2, [100.1])),
        (
            "a",
            "Name: PEK/2\nComment: Parent=187.1\nNum peaks: 2\n1 2; 3 4\n",
            ("PEK/2", 187.1, 2, [1, 3]),
        ),
    ],
)
def test_precursors(write, name, content, expected):
    assert list(map(about, read(write(content, name)))) == [expected]


def test_a_bad_msp_entry_costs_only_itself(write):
    errors = []
    text = "".join(f"Name: {n}\nNum Peaks: 1\n{peak}\n\n" for n, peak in ("a1", "bx", "c3"))
    path = write(text.replace("\n1\n", "\n1 1\n").replace("\n3\n", "\n3 1\n"))
    assert [s.name for s in read(path, on_error=errors.append)] == ["a", "c"]
    assert [error.line for error in errors] == [7]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_flexanalysis_workbook_has_a_spectrum_on_each_sheet(tmp_path):
    head = [[r"D:\Data\0_A1\1\1SRef"], [], ["m/z", "time", "Intens.", "SN", "Quality Fac.", "Area"]]
    rows = [[842.512, 4e4, 700, 12.5, 9, 3], [2211.1, 7e4, "300,5", 8, 9, 4]]
    path = workbook(tmp_path / "plate.xlsx", A1=head + rows, Empty=[], A2=head + rows[:1])
    first, second = read(path)
    assert (first.name, second.name, first.mz.tolist()) == ("A1", "A2", [842.512, 2211.1])
    assert (first.intensity.tolist(), first.signal_to_noise.tolist()) == ([700, 300.5], [12.5, 8])


def test_labels_come_from_the_sheet_that_has_them(tmp_path):
    table = [["Spectrum", "Label"], [7, "cow"]]
    assert read_labels(workbook(tmp_path / "a.xlsx", Notes=[["hi"]], Data=table)) == {"7": "cow"}
    with pytest.raises(InputError, match="keep one"):
        read_labels(workbook(tmp_path / "b.xlsx", Old=table, New=table))
