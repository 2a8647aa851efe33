"""Digests by other enzymes, from spectra to identities and stored peptides."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest
from pyteomics import mass

import speclib
from benchmarks.enzymes import best_hits, measure, spectra_of
from speclib import Library, SpeclibError, Spectrum
from speclib.ingest.export import text
from speclib.proteins.pmf import ProteinSearch
from speclib.proteins.protein import Protein
from speclib.settings import Settings
from speclib.simulation.proteome import random_proteins
from speclib.spectra.peaklists import PeakLists

PROTEINS = random_proteins(200, np.random.default_rng(0))


@pytest.fixture
def fasta(tmp_path):
    path = tmp_path / "proteins.fasta"
    path.write_text("".join(text.fasta(PROTEINS)))
    return path


def digests(enzyme, folder):
    """Three proteins, and a file with three spectra of each."""
    proteins, spectra = spectra_of(PROTEINS, enzyme, 3, np.random.default_rng(1))
    copies = [
        replace(spectrum, name=f"{number}-{copy}", mz=spectrum.mz * (1 + copy * 1e-6))
        for number, spectrum in enumerate(spectra)
        for copy in range(3)
    ]
    path = folder / "digests.mgf"
    path.write_text("".join(text.mgf(copies)))
    return {protein.accession for protein in proteins}, path


@pytest.mark.parametrize("enzyme", ["cnbr", "trypsin+glu-c", "cnbr+trypsin", "semi-trypsin"])
def test_digests_are_identified_and_other_spectra_are_not(enzyme):
    found = measure(PROTEINS, enzyme, 30)
    assert found["right"] >= 0.9
    assert found["false at 0.001"] == 0
    assert found["false at 0.1"] <= 0.1


def test_a_membrane_protein_does_not_explain_every_spectrum_with_its_mass_defect():
    rng = np.random.default_rng(0)

    def oily(length):
        return "".join(rng.choice(list("LLLIVVAFGTP"), length))

    helices = Protein("membrane", "", "K".join(oily(30) for _ in range(8)))
    lists = (
        [mass.fast_mass(oily(n) + "K", charge=1) for n in rng.integers(12, 30, 40)]
        for _ in range(20)
    )
    # No peptide of the same kind is three daltons heavier, but the mass defect stays.
    peaks = PeakLists.of([Spectrum(np.unique(mz) + 3.0015, np.ones(len(set(mz)))) for mz in lists])
    search = ProteinSearch([*PROTEINS, helices], Settings.of(enzyme="semi-trypsin"))
    assert not any(hit.identified for hit in best_hits(search, peaks))


def test_too_many_proteins_for_a_semi_specific_search_are_refused():
    proteins = [Protein(str(number), "", "AK" * 50_000) for number in range(200)]
    with pytest.raises(SpeclibError, match=r"these proteins have 20,000,000\. Choose fewer"):
        ProteinSearch(proteins, Settings.of(enzyme="semi-trypsin"))


@pytest.mark.parametrize("enzyme", ["WWWWW(?=W)", ".", "semi-WWWWW(?=W)", "cnbr+."])
def test_a_rule_that_leaves_few_peptides_or_none_finds_nothing(enzyme, fasta, tmp_path):
    rows = speclib.pmf(digests("trypsin", tmp_path)[1], fasta, enzyme=enzyme, peptides=True)
    assert not any(row["sequence"] for row in rows)


def test_a_library_stores_homoserine_and_refuses_the_reports_on_trypsin(fasta, tmp_path):
    accessions, mgf = digests("cnbr+trypsin", tmp_path)
    library = Library(tmp_path / "library.duckdb")
    library.build(mgf, fasta=fasta, enzyme="Trypsin+CNBr", remove="none")
    rows = list(library.sql("SELECT * FROM peptides"))
    assert {row["accession"] for row in rows} == accessions
    for row in rows:
        is_cut = row["sequence"][-1] == "M" and row["residue_after"] != "-"
        assert ("Met->Hs" in (row["modifications"] or "")) == is_cut
    assert any(row["matched"] and row["sequence"][-1] == "M" for row in rows)
    with pytest.raises(SpeclibError, match="about trypsin"):
        library.stats("missed-cleavages")


def test_a_rule_keeps_its_letter_case_in_a_library(fasta, tmp_path):
    accessions, mgf = digests("trypsin", tmp_path)
    library = Library(tmp_path / "library.duckdb")
    library.build(mgf, enzyme=r"[KR](?!P)(?=\w)", remove="none")
    library.build(fasta=fasta)
    assert {row["accession"] for row in library.sql("SELECT * FROM peptides")} == accessions


def test_the_command_line_takes_a_rule(cli, fasta, tmp_path):
    accessions, mgf = digests("trypsin+glu-c", tmp_path)
    result = cli(
        "pmf", mgf, "--fasta", fasta, "--enzyme", "[KRE]|{P}", "--top", 1, "--format", "csv"
    )
    assert {row["accession"] for row in csv.DictReader(io.StringIO(result.stdout))} == accessions


def test_markers_refuse_another_enzyme(fasta):
    with pytest.raises(SpeclibError, match="markers are tryptic peptides"):
        speclib.markers([], fasta=fasta, enzyme="glu-c")
