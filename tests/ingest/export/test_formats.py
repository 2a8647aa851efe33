import csv

import duckdb
import pytest
from pyteomics import mgf

from speclib import SpeclibError, Spectrum, read
from speclib.ingest.export import FORMATS, write

ENDINGS = [endings[0] for endings in FORMATS.values()]


@pytest.fixture(scope="module")
def peaks(built):
    rows = built.sql("SELECT mz, intensity FROM consensus_peaks ORDER BY cluster_id, mz")
    return [(row["mz"], row["intensity"]) for row in rows]


@pytest.fixture(autouse=True)
def offline():
    from psims.controlled_vocabulary.controlled_vocabulary import obo_cache

    obo_cache.use_remote = False


@pytest.mark.parametrize("ending", ["mzspeclib.txt", "mzspeclib.json", "msp"])
def test_the_psis_package_reads_and_validates_a_library(built, peaks, tmp_path, ending):
    from mzspeclib import SpectrumLibrary
    from mzspeclib.validate import RequirementLevel, get_validator_for

    built.export(tmp_path / f"out.{ending}")
    theirs = SpectrumLibrary(filename=str(tmp_path / f"out.{ending}"))
    assert [tuple(peak[:2]) for spectrum in theirs for peak in spectrum.peak_list] == peaks
    if ending != "msp":
        validator = get_validator_for("base").chain(get_validator_for("consensus"))
        validator.validate_library(theirs)
        broken = [e for e in validator.error_log if e.requirement_level == RequirementLevel.must]
        assert broken == []


@pytest.mark.parametrize("ending", ["txt", "json"])
def test_the_psis_package_finds_the_peptide(tmp_path, ending):
    from mzspeclib import SpectrumLibrary

    ion = Spectrum([200.0], [1], peptide="PEM[Oxidation]K", precursor_mz=260.6, charge=2)
    write(tmp_path / f"a.mzspeclib.{ending}", [ion])
    (theirs,) = SpectrumLibrary(filename=str(tmp_path / f"a.mzspeclib.{ending}"))
    name = theirs.analytes["1"].get_attribute("MS:1003270|proforma peptidoform ion notation")
    assert name == "PEM[Oxidation]K/2"


def test_other_readers_read_the_other_formats(built, peaks, tmp_path):
    for ending in ("mgf", "tsv", "parquet"):
        built.export(tmp_path / f"out.{ending}")
    with mgf.MGF(str(tmp_path / "out.mgf")) as spectra:
        pairs = (zip(s["m/z array"], s["intensity array"], strict=True) for s in spectra)
        assert [pair for spectrum in pairs for pair in spectrum] == peaks
    for ending in ("tsv", "parquet"):
        assert (
            duckdb.sql(f"SELECT mz, intensity FROM '{tmp_path}/out.{ending}'").fetchall() == peaks
        )


@pytest.mark.parametrize("ending", [*ENDINGS, ".msp.gz"])
def test_awkward_names_and_missing_intensities_come_back(tmp_path, ending):
    spectra = [
        Spectrum([900.5], None, '=1+1\nEND IONS\t"é', label="<b>, 'x'"),
        Spectrum([100.0, 200.0], [1, 2], "b", precursor_mz=300.5, charge=-2, retention_time=7.5),
    ]
    assert write(tmp_path / f"out{ending}", spectra) == 2
    first, second = read(tmp_path / f"out{ending}")
    assert (first.name, first.label, first.intensity) == (spectra[0].name, spectra[0].label, None)
    assert (second.precursor_mz, second.charge, second.retention_time) == (300.5, -2, 7.5)


def test_no_cell_is_a_formula(tmp_path):
    write(tmp_path / "out.tsv", [Spectrum([900.5], [1], "=A1", label="@x")])
    with (tmp_path / "out.tsv").open() as file:
        (row,) = csv.DictReader(file, delimiter="\t")
    assert (row["spectrum"], row["label"]) == ("'=A1", "'@x")


def test_a_failed_export_leaves_the_old_file(tmp_path):
    def failing():
        yield Spectrum([900.5])
        raise OSError(28, "No space left on device")

    (tmp_path / "out.mgf").write_text("old")
    with pytest.raises(SpeclibError, match="No space"):
        write(tmp_path / "out.mgf", failing())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
