import pytest

from speclib import InputError, Spectrum
from speclib.ingest.files.source import Source
from speclib.ingest.sheets.samples import samples_of

QUERIES = [
    Spectrum([1], name="A1", source="/runs/bone/A1.csv"),
    Spectrum([1], name="A2", source="/runs/bone/A2.csv"),
    Spectrum([1], name="B1", source="/runs/tooth/B1.csv", sample="own"),
]


@pytest.mark.parametrize(
    ("content", "samples"),
    [
        ("spectrum,sample\na1,x\nA2.csv,y\n", ["x", "y", "own"]),
        ("File;Species;Sample ID\nbone;Sheep;x\nA2;Sheep;y\nB1;;NA\n", ["x", "y", "own"]),
        ("sample,well\nx,A1\nx,A2\ny,B1\n", ["x", "x", "y"]),
        ("sample,label\nbone,Sheep\n", ["bone", "bone", "own"]),
        ("spectrum,label\nA1,Sheep\n", [None, None, "own"]),
    ],
)
def test_queries_get_their_samples(write, content, samples):
    assert samples_of(QUERIES, write(content)) == samples
    assert samples_of(QUERIES, Source.from_file(write(content))) == samples


def test_rows_that_name_nothing(write, caplog):
    samples_of(QUERIES, write("spectrum,sample\nA1,x\nC7,x\n"))
    assert "name no spectrum: 1, such as 'C7'" in caplog.text
    with pytest.raises(InputError, match=r"none of its rows .* such as 'A1'"):
        samples_of(QUERIES, write("spectrum,sample\nC7,x\n"))


@pytest.mark.parametrize("name", ["x1", "runs/x1.mgf"])
def test_a_file_that_shares_its_name_with_its_spectra_is_not_ambiguous(write, name):
    queries = [Spectrum([1], name=title, source="/runs/x1.mgf") for title in ("x1", "x1.2", "y")]
    assert samples_of(queries, write(f"spectrum,sample\n{name},s\n")) == ["s"] * 3
