"""Library search on a real plate, against its list of proteins and a digest by pyteomics."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from pyteomics import fasta, mass, parser

import speclib
from benchmarks.pirellula import partners
from tests.builders import write_mgf

# The plate's list gives each well one protein. These wells also hold a second.
SECOND = {"0_G23_1SRef": "Q7UM97", "0_J10_1SRef": "Q7UMZ0"}


@pytest.fixture
def plate(data):
    return data / "pmf-pirellula-plate"


def by_well(path):
    with path.open() as file:
        return {row["spectrum"]: row for row in csv.DictReader(file)}


def listed_proteins(plate):
    return {well: x["accession"] for well, x in by_well(plate / "derived_identities.csv").items()}


def peptide_peaks(plate, spectrum, accession, shift=0):
    """Mark the peaks within 50 ppm of the protein's tryptic peptides, moved by `shift` Da."""
    with fasta.read(str(next(plate.glob("*.fasta")))) as proteins:
        sequence = next(sequence for header, sequence in proteins if accession in header)
    peptides = [
        mass.fast_mass(peptide, charge=1) + 57.02146 * peptide.count("C") + 15.99491 * oxidised
        for peptide in parser.cleave(sequence, "trypsin", 1)
        for oxidised in range(1 + ("M" in peptide))
    ]
    line = by_well(plate / "derived_recalibration.csv")[spectrum.name]
    mz = float(line["recal_offset"]) + float(line["recal_slope"]) * spectrum.mz
    return np.abs(mz[:, None] - shift - peptides).min(axis=1) <= 50e-6 * mz


def search(folder, spectra, protein):
    library = speclib.Library(folder / "plate.duckdb")
    library.build(write_mgf(folder / "plate.mgf", spectra))
    return partners(library, spectra, protein)


def test_the_second_proteins_match_more_peaks_than_any_shifted_digest(plate):
    spectra = {s.name: s for s in speclib.read(plate / "peaks.csv")}
    for well, accession in SECOND.items():
        true, *shifted = (
            peptide_peaks(plate, spectra[well], accession, 1.0005 * step).sum()
            for step in (0, *range(3, 13), *range(-12, -2))
        )
        assert true > max(shifted)


@pytest.mark.parametrize("whole_plate", [True, False])
def test_every_well_finds_a_partner_that_shares_a_protein(plate, tmp_path, whole_plate):
    protein = listed_proteins(plate)
    spectra = [s for s in speclib.read(plate / "peaks.csv") if whole_plate or s.name in protein]
    pairs = search(tmp_path, spectra, protein).items()
    held = {well: {first, SECOND.get(well, first)} for well, first in protein.items()}
    assert len(pairs) == 29
    assert [pair for pair in pairs if not held[pair[0]] & held[pair[1]]] == []
    assert sum(protein[well] == protein[partner] for well, partner in pairs) >= 26


def test_without_the_second_proteins_every_partner_has_the_listed_one(plate, tmp_path):
    def unmixed(spectrum):
        kept = ~peptide_peaks(plate, spectrum, SECOND[spectrum.name])
        return replace(spectrum, mz=spectrum.mz[kept], intensity=spectrum.intensity[kept])

    protein = listed_proteins(plate)
    spectra = [unmixed(s) if s.name in SECOND else s for s in speclib.read(plate / "peaks.csv")]
    pairs = search(tmp_path, spectra, protein).items()
    assert sum(protein[well] == protein[partner] for well, partner in pairs) == 29


def test_a_small_cluster_is_not_named_after_one_members_second_protein(data, tmp_path):
    # C4, E6, G6 and J10 hold Q7UMZ0, and J10 holds more of another protein.
    plate = data / "pmf-pirellula-plate"
    spectra = {spectrum.name: spectrum for spectrum in speclib.read(plate / "peaks.csv")}
    query = spectra.pop("0_G6_1SRef")
    library = speclib.Library(tmp_path / "plate.duckdb")
    library.build(
        write_mgf(tmp_path / "a.mgf", spectra.values()), fasta=list(plate.glob("*.fasta"))
    )
    assert [row["label"] for row in library.search([query]) if row["identified"]] == ["Q7UMZ0"]


def test_a_cluster_of_several_proteins_does_not_lend_its_name_to_another(data, tmp_path):
    plate, library = data / "pmf-pirellula-plate", speclib.Library(tmp_path / "plate.duckdb")
    library.build(plate / "peaks.csv", fasta=plate.glob("*.fasta"))
    hits = {row["query"]: row for row in library.search(plate / "peaks.csv", top=1)}
    chained = hits["0_E22_1SRef"]  # listed as Q7UM99, in a cluster that is named Q7UM97
    assert chained["verdict"] == "ambiguous" and "Q7UM99" in chained["note"]
    assert sum(row["identified"] and row["label"] == chained["label"] for row in hits.values()) > 1
