import pytest

from benchmarks.samples import HEIGHTS, MZ, btmsp_parts, zipped
from speclib import InputError, read

NAMES = ["Escherichia coli DSM 1576", "Bacillus cereus 4/7"]


@pytest.mark.parametrize("file", ["own.btmsp", "renamed.zip"])
def test_each_main_spectrum_is_a_peak_list_labelled_with_its_name(write, file):
    library = zipped(btmsp_parts(*NAMES) | {"_rels/.rels": b"<Relationships/>"})
    for path in (write(library, file), write(zipped({file: library}), "outer.zip")):
        spectra = read(path)
        assert [(s.name, s.label) for s in spectra] == [(name, name) for name in NAMES]
        assert (spectra[1].mz.tolist(), spectra[1].kind) == (MZ.tolist(), "centroid")
        assert spectra[1].intensity.tolist() == HEIGHTS.tolist()


def test_a_bad_main_spectrum_costs_only_itself(write):
    parts = btmsp_parts(*NAMES)
    parts["part0"] = parts["part0"].replace(b"1045.5", b"x")
    errors = []
    assert [s.name for s in read(write(zipped(parts)), on_error=errors.append)] == NAMES[1:]
    assert [(error.line, "no mass" in error.cause) for error in errors] == [(3, True)]


def test_an_unnamed_main_spectrum_takes_the_name_of_its_part(write):
    parts = btmsp_parts("")
    parts["E.%20coli%20K12_00000000-0000-0000-0000-000000000007"] = parts.pop("part0")
    assert read(write(zipped(parts)))[0].label == "E. coli K12"


def test_a_cut_library_is_not_called_a_workbook(write):
    with pytest.raises(InputError, match="the zip archive cannot be read"):
        read(write(zipped(btmsp_parts(*NAMES))[:-30], "own.btmsp"))
