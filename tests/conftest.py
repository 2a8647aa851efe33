import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner
from hypothesis import settings

import speclib
from benchmarks import msms
from speclib import Library
from speclib.cli import main
from speclib.ingest.export import text
from speclib.simulation.archive import Lab
from tests.builders import write_mgf

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    os.environ["SPECLIB_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def no_terminal(monkeypatch):
    """Tables would otherwise fit the width of whatever runs the tests."""
    monkeypatch.delenv("COLUMNS", raising=False)


@pytest.fixture(scope="session")
def data():
    """The folder of real data with known answers, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    """A small simulated archive, as files, with its answers."""
    folder = tmp_path_factory.mktemp("archive")
    lab = Lab(expressed=20, database=200, seed=1)
    batch = lab.run(400)
    (folder / "proteins.fasta").write_text("".join(text.fasta(lab.proteins)))
    mgf = write_mgf(folder / "archive.mgf", batch.spectra())
    return SimpleNamespace(lab=lab, batch=batch, mgf=mgf, fasta=folder / "proteins.fasta")


@pytest.fixture(scope="session")
def built(archive):
    """That archive's library. Tests that write take `library` instead."""
    made = Library(archive.mgf.with_name("built.duckdb"))
    made.build(archive.mgf, fasta=archive.fasta)
    return made


@pytest.fixture(scope="session")
def nist(data, tmp_path_factory):
    """NIST's MS/MS library of albumin, with a trained model of its fragments."""
    library = Library(tmp_path_factory.mktemp("msms") / "nist.duckdb")
    library.build(data / msms.NIST, preset="msms")
    library.fragments("train")
    return library


@pytest.fixture(scope="session")
def nist_query(data):
    """One spectrum of that library."""
    spectra = speclib.read(data / msms.NIST)
    return next(s for s in spectra if s.peptide == "LVNELTEFAK" and s.charge == 2)


@pytest.fixture
def library(built, tmp_path):
    return Library(shutil.copy(built.path, tmp_path / "library.duckdb"))


@pytest.fixture
def cli():
    def run(*arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run
