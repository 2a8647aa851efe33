from types import SimpleNamespace

import numpy as np
import pytest

from speclib import Library
from speclib.ingest.export import text
from speclib.simulation.archive import Contamination, Lab, contaminated
from tests.builders import write_mgf

PLANTED = Contamination(peaks=9, share=0.15, height=40, like_peptides=True, in_blanks=True)


@pytest.fixture(scope="module")
def dirty(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dirty")
    lab = Lab(expressed=25, database=100, seed=4)
    lab.families = []
    batch = contaminated(lab.run(700), PLANTED, np.random.default_rng(4))
    spectra = batch.spectra()
    library = Library(folder / "library.duckdb")
    mgf = write_mgf(folder / "archive.mgf", spectra[:500])
    library.build(mgf)
    blanks = [s for s, truth in zip(spectra[500:], batch.truth[500:], strict=True) if truth[0] < 0]
    return SimpleNamespace(library=library, mgf=mgf, blanks=blanks)


def masses(library):
    return [row["mz"] for row in library.sql("SELECT mz FROM contaminants ORDER BY mz")]


def identified(library, queries):
    return sum(row["identified"] for row in library.search(queries))


def test_it_is_removed_from_spectra_and_queries_and_can_be_kept(dirty, tmp_path, cli):
    assert len(masses(dirty.library)) == 9
    (marked,) = dirty.library.sql("SELECT count(*) AS n FROM peaks WHERE noise = 'contaminant'")
    assert marked["n"] == pytest.approx(500 * 0.235 * 9 * 0.92, rel=0.2)
    assert identified(dirty.library, dirty.blanks) == 0

    path = tmp_path / "library.duckdb"
    said = cli("build", path, dirty.mgf).stderr
    assert "Removed a contaminant: m/z" in said
    mz = said.partition("`--keep ")[2].partition("`")[0]
    assert "Removed" not in cli("build", path, "--keep", mz).stderr
    assert masses(Library(path)) == []
    assert (
        "no recurring peaks were found at m/z 777.7" in cli("build", path, "--keep", 777.7).stderr
    )


def test_it_travels_with_exported_entries(dirty, tmp_path):
    dirty.library.export(tmp_path / "entries.mgf")
    copy = Library(tmp_path / "copy.duckdb")
    copy.build(tmp_path / "entries.mgf")
    assert masses(copy) == masses(dirty.library)


@pytest.fixture
def smeared(tmp_path):
    """Protein 0 lies beside a third of the others, like a contaminant, and alone in 20 spots."""
    lab = Lab(expressed=25, database=100, seed=6)
    lab.families = []
    rng = np.random.default_rng(6)
    lab.fingerprints = lab.fingerprints.tallest(25)
    truth = np.column_stack([rng.integers(1, 25, 500), np.where(rng.random(500) < 0.3, 0, -1)])
    truth[:20] = (0, -1)
    mgf = write_mgf(tmp_path / "a.mgf", lab.measure(truth, np.full((500, 2), 15.0)).spectra())
    fasta = tmp_path / "proteins.fasta"
    fasta.write_text("".join(text.fasta(lab.proteins)))
    return mgf, fasta, tmp_path / "library.duckdb"


def test_a_labelled_protein_stays_even_if_the_labels_come_later(smeared, tmp_path, cli):
    mgf, _, path = smeared
    cli("build", path, mgf)
    assert masses(Library(path))
    labels = tmp_path / "labels.csv"
    labels.write_text("spectrum,label\n" + "".join(f"spot-{n:06},albumin\n" for n in range(1, 21)))
    assert "Kept albumin" in cli("build", path, "--labels", labels).stderr
    assert masses(Library(path)) == []


def test_a_large_set_that_no_protein_explains_is_kept_with_a_warning(tmp_path, cli):
    lab = Lab(expressed=25, database=100, seed=9)
    lab.abundance[0] = lab.abundance[1:].sum()
    fasta = tmp_path / "proteins.fasta"
    fasta.write_text("".join(text.fasta(lab.proteins[1:])))
    mgf = write_mgf(tmp_path / "a.mgf", lab.run(400).spectra())
    said = cli("build", tmp_path / "a.duckdb", mgf, "--fasta", fasta).stderr
    assert "Kept peaks that no protein of the FASTA file explains" in said
    assert not Library(tmp_path / "a.duckdb").sql("FROM contaminants WHERE share > 0.1")


def test_a_protein_of_the_fasta_file_stays_even_if_the_file_comes_later(smeared, cli):
    mgf, fasta, path = smeared
    cli("build", path, mgf)
    assert masses(Library(path))
    said = cli("build", path, "--fasta", fasta).stderr
    assert "Kept SIM00001" in said
    assert masses(Library(path)) == []

    cli("build", path, "--contaminants", said.partition("`--contaminants ")[2].partition("`")[0])
    assert masses(Library(path))
