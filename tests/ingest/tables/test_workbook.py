import openpyxl
import pytest

from speclib import InputError, read
from speclib.ingest.sheets.labels import read_labels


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


def test_a_sheet_of_notes_is_left_out_but_one_of_unknown_numbers_is_an_error(tmp_path, caplog):
    peaks = [["m/z", "Intensity"], [842.51, 10]]
    notes = [["Measured on Monday"], ["Shots", 500]]
    (spectrum,) = read(workbook(tmp_path / "a.xlsx", Peaks=peaks, Notes=notes))
    assert spectrum.mz.tolist() == [842.51] and "left out: 'Notes'" in caplog.text
    with pytest.raises(InputError, match="'Other'"):
        list(read(workbook(tmp_path / "b.xlsx", Peaks=peaks, Other=[["u", "v"], [842.51, 10]])))
    with pytest.raises(InputError, match="'Notes'"):
        list(read(workbook(tmp_path / "c.xlsx", Notes=notes)))
