import gzip

import pytest
from pyteomics import mgf

from speclib.ingest.reader import read


def block(body):
    return f"BEGIN IONS\n{body}\nEND IONS\n"


def test_parameters(write):
    content = "CHARGE=3+\n" + block("title=a=b\nPEPMASS=500.5 10\nRTINSECONDS=12.5-14\n100 1")
    content += block("SCANS=17\nPEPMASS=600,5\nCHARGE=2-\n100,5 1,5 b1 error=2")
    content += block("CHARGE=2+ and 3+\n200.5\n100.5")
    a, b, c = read(write(content, "run.mgf"))
    assert (a.name, a.precursor_mz, a.charge, a.retention_time) == ("a=b", 500.5, 3, 12.5)
    assert (b.name, b.precursor_mz, b.charge, b.ms_level) == ("run:17", 600.5, -2, 2)
    assert (b.mz.tolist(), b.intensity.tolist()) == ([100.5], [1.5])
    assert (c.name, c.precursor_mz, c.charge, c.ms_level) == ("run:3", None, None, 1)
    assert (c.mz.tolist(), c.intensity) == ([100.5, 200.5], None)


def test_a_lone_untitled_spectrum_has_the_name_of_its_file(write):
    assert next(read(write(block("100 1"), "run.mgf"))).name == "run"


@pytest.mark.parametrize(
    ("bad", "line", "cause"),
    [
        (block("100 1\n2x0 1"), 6, "not a peak"),
        (block("100 inf"), 5, "not a peak"),
        (block("-100 1"), 5, "not a peak"),
        (block("100,5"), 5, "not a peak"),
        (block("PEPMASS=heavy"), 5, "not a mass"),
        ("BEGIN IONS\n100 1\n", 4, "no END IONS"),
        ("TITLE=x\n100 1\n200 1\nEND IONS\n", 5, "BEGIN IONS is missing"),
    ],
)
def test_a_bad_record_is_reported_and_the_rest_read(write, bad, line, cause):
    errors = []
    spectra = read(write(block("1 1") + bad + block("2 1")), errors.append)
    assert [spectrum.mz.tolist() for spectrum in spectra] == [[1], [2]]
    (error,) = errors
    assert error.line == line
    assert cause in error.cause


def test_peaks_before_the_first_spectrum_are_not_lost_in_silence(write, caplog):
    assert len(list(read(write("A title\n100 1\n" + block("2 1"))))) == 1
    assert "line 2: masses above" in caplog.text


def test_a_file_cut_anywhere_yields_only_whole_spectra(write):
    one = block("TITLE=a\n100.5 10\n200.5 20")
    for end in range(len(one) + 1, 2 * len(one) - 1):
        errors = []
        spectra = read(write((one * 2)[:end]), errors.append)
        assert [spectrum.intensity.tolist() for spectrum in spectra] == [[10, 20]]
        assert len(errors) == 1


def test_agrees_with_pyteomics(data):
    path = data / "msms/massivekb/massivekb_selected_500.mgf.gz"
    with gzip.open(path, "rt") as file:
        for ours, theirs in zip(read(path), mgf.MGF(file), strict=True):
            given = theirs["params"]
            assert (ours.name, ours.charge) == (given["title"], given["charge"][0])
            assert ours.precursor_mz == given["pepmass"][0]
            peaks = sorted(zip(theirs["m/z array"], theirs["intensity array"], strict=True))
            assert list(zip(ours.mz, ours.intensity, strict=True)) == peaks
