import csv
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import mass, parser
from scipy import stats

import speclib
from benchmarks.pmf import COLLAGENS, HYDROXYPROLINE, bones, entrapment, errors
from speclib import Library, SpeclibError, Spectrum
from speclib.proteins import kernel
from speclib.proteins.database import Database
from speclib.proteins.pmf import PLAIN, Evidence, ProteinSearch
from speclib.proteins.protein import Protein
from speclib.proteins.selection import selected
from speclib.settings import Settings
from speclib.simulation.archive import Lab
from speclib.simulation.bones import simulate_bones
from speclib.simulation.mammals import simulate_mammals
from speclib.simulation.proteome import random_proteins
from speclib.spectra.peaklists import PeakLists
from tests.builders import fingerprint, mixed

PROTEINS = random_proteins(300, np.random.default_rng(0))


def spectrum_of(protein, ppm=0):
    peptides = sorted(parser.cleave(protein.sequence, "[KR](?!P)"))
    mz = np.array([mass.fast_mass(p, charge=1) + 57.021464 * p.count("C") for p in peptides])
    mz = mz[(mz > 800) & (mz < 3500)][:12]
    return Spectrum(mz * (1 + ppm * 1e-6), np.full(len(mz), 100.0))


def hits_of(spectrum, proteins=PROTEINS):
    return ProteinSearch(proteins, Settings()).search(
        PeakLists.of([spectrum]), np.array([False]), 5
    )[0]


@given(st.integers(0, 1000), st.integers(0, 13))
def test_the_tail_is_that_of_enumeration(seed, total):
    table = np.random.default_rng(seed).dirichlet(np.ones(4), 4)
    draws = (d for d in product(range(4), repeat=4) if sum(d) >= total)
    assert kernel.tail(table, total) == pytest.approx(sum(table[range(4), d].prod() for d in draws))


def test_a_far_tail_keeps_its_precision():
    tail = kernel.tail(np.tile([0.99, 0.01], (60, 1)), 40)
    assert tail == pytest.approx(stats.binom.sf(39, 60, 0.01), rel=1e-9, abs=0)


@pytest.mark.parametrize("ppm", [0, -190, 330])
def test_a_protein_is_found_without_calibration(ppm):
    best = hits_of(mixed(spectrum_of(PROTEINS[5], ppm), fingerprint(1, 15)))[0]
    assert (best.protein, best.identified) == (PROTEINS[5], True)
    assert best.matched.sum() >= len(spectrum_of(PROTEINS[5]))


def test_both_proteins_of_a_mixture_are_identified():
    hits = hits_of(mixed(spectrum_of(PROTEINS[5]), spectrum_of(PROTEINS[50])))
    assert {hit.protein for hit in hits if hit.identified} == {PROTEINS[5], PROTEINS[50]}


def test_proteins_that_share_their_evidence_are_grouped():
    protein = max(PROTEINS[:20], key=lambda p: len(p.sequence))
    twin = protein._replace(accession="TWIN")
    part = protein._replace(
        accession="PART", sequence=protein.sequence[: len(protein.sequence) * 2 // 3]
    )
    hits = hits_of(spectrum_of(protein), [part, twin, *PROTEINS])[:3]
    assert [(hit.protein, hit.identified) for hit in hits] == [
        (protein, True),
        (twin, True),
        (part, False),
    ]
    assert {hit.group for hit in hits} == {protein}


def test_many_copies_of_a_protein_do_not_lower_its_score():
    protein = max(PROTEINS[:20], key=lambda p: len(p.sequence))
    copies = [protein._replace(accession=f"COPY{number}") for number in range(300)]
    alone = hits_of(spectrum_of(protein))[0]
    among_copies = hits_of(spectrum_of(protein), [*PROTEINS, *copies])[0]
    assert among_copies.score == pytest.approx(alone.score, rel=0.05)


def write_fasta(path, proteins):
    path.write_text("".join(f">{p.accession} {p.description}\n{p.sequence}\n" for p in proteins))
    return path


@pytest.mark.parametrize(("other", "noted"), [("Mus musculus", True), ("Bos taurus", False)])
@pytest.mark.parametrize("top", [1, 5])
def test_a_homologue_of_another_organism_is_noted(tmp_path, other, noted, top):
    own = max(PROTEINS[:20], key=lambda p: len(p.sequence))._replace(description="OS=Bos taurus")
    homologue = Protein("OTHER", f"OS={other} OX=1", own.sequence[20:] + "AAAK" * 30)
    fasta = write_fasta(tmp_path / "a.fasta", [own, homologue, *PROTEINS[20:]])
    best = speclib.pmf(spectrum_of(own), fasta, top=top)[0]
    assert best["identified"] and bool(best["note"]) == noted


def test_collagen_of_another_family_is_identified_but_names_no_species(tmp_path):
    taxa = {name: mammal.collagen for name, mammal in simulate_mammals(2, 1, 1).items()}
    chains = taxa.pop("Balotherium major")
    proteins = [Protein(f"COL1A{n}", "", chain) for n, chain in enumerate(chains, 1)]
    fasta = write_fasta(tmp_path / "a.fasta", [*proteins, *PROTEINS])
    spectra = [spectrum for _, spectrum in simulate_bones(taxa, 5, 1)]
    rows = [row for row in speclib.pmf(spectra, fasta, preset="zooms") if row["identified"]]
    assert len({row["query"] for row in rows}) >= 4
    assert {row["accession"] for row in rows} <= {"COL1A1", "COL1A2"}
    assert {row["note"] for row in rows} == {"species uncertain: collagens are much alike"}


@pytest.mark.parametrize("settings", [HYDROXYPROLINE, {"preset": "zooms"}])
def test_real_bones_are_collagen_and_their_shifted_copies_are_not(data, settings):
    unrelated = data / "fasta/ecoli_k12_UP000000625.fasta.gz"
    bacollite, sheep, six, others, shifted = bones(data, unrelated, **settings)
    assert bacollite == 3 and sheep >= 50 and six >= 5 and others == 0
    assert shifted <= 3  # of 660, at an expect of 0.001


def test_hydroxyprolines_do_not_make_collagen_of_other_proteins(data):
    wells = data / "pmf-pirellula-plate/peaks.csv"
    rows = speclib.pmf(wells, data / COLLAGENS, top=1, **HYDROXYPROLINE)
    assert len(rows) > 100 and not any(row["identified"] for row in rows)


def test_expect_is_no_lower_than_chance_makes_it():
    blanks = PeakLists.of([fingerprint(seed, 40) for seed in range(1000)])
    results = ProteinSearch(PROTEINS, Settings()).search(blanks, np.arange(1000) % 2 == 0, 1)
    expect = np.array([hits[0].expect for hits in results])
    assert np.mean(expect <= 0.1) <= 0.1 and np.mean(expect <= 0.01) <= 0.012
    assert np.mean(expect <= 1) >= 0.1  # nor absurdly higher


def test_the_papers_table_2_is_ddx1_with_its_15_peptides(data, tmp_path):
    table = data / "pmf-known-proteins/ddx1_consensus.tsv"
    library = Library(tmp_path / "ddx1.duckdb")
    library.build(table, label="Table 2", fasta=data / "fasta/human_swissprot2014_rebuilt.fasta.gz")
    assert library.sql("SELECT accession FROM clusters") == [{"accession": "Q92499"}]
    with table.open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["peptide"]]
    ours = {row["mz"]: row["sequence"] for row in library.sql("FROM peptides WHERE matched")}
    assert len(rows) == 15
    assert [ours.get(float(row["mz"])) for row in rows] == [row["peptide"] for row in rows]


def test_the_strong_wells_of_the_pirellula_plate(data):
    plate = data / "pmf-pirellula-plate"
    rows = speclib.pmf(plate / "peaks.csv", plate.glob("*.fasta"), top=1)
    ours = {row["query"]: row["accession"] for row in rows if row["identified"]}
    with (plate / "derived_identities.csv").open() as file:
        strong = [row for row in csv.DictReader(file) if row["tier"] == "strong"]
    assert sum(ours.get(row["spectrum"]) == row["accession"] for row in strong) >= 48


def test_known_proteins_come_first_among_all_proteomes(data):
    folder = data / "pmf-known-proteins"
    fasta = [folder / "proteins.fasta", *(data / "fasta").glob("*.fa*")]
    known = {"myo": "P68082", "bsa": "P02769", "hye": "P07099", "ddx": "Q92499"}
    files = [next(folder.glob(f"{start}*")) for start in known]
    best = speclib.pmf(files, fasta, top=1)
    assert all(row["identified"] for row in best) and best[0]["matched_peaks"] >= 13
    assert [row["accession"] for row in best] == list(known.values())


def test_foreign_proteomes_and_polymers_are_not_identified(data):
    strong, foreign, polymers = entrapment(data)
    assert strong >= 48 and len(foreign) <= 1 and polymers == 0


def test_false_identifications_are_rare_and_fewer_than_by_counting():
    lab = Lab(300, 3000, seed=4)
    batch = lab.run(2000)
    _, wrong, shifted, ours = errors(lab, batch, Evidence())
    assert wrong <= 0.0025 and shifted <= 0.0025 and ours > errors(lab, batch, PLAIN)[3]


def test_filters_on_organism_and_mass():
    proteins = [
        Protein("A", "A_ECOLI a OS=Escherichia coli (strain K12) OX=83333 GN=a", "G" * 200),
        Protein("B", "kinase [Homo sapiens]", "G" * 1000),
        Protein("ALBU_BOVIN", "", "G" * 1200),
    ]

    def chosen(**settings):
        return [
            protein.accession for protein in selected(Database.of(proteins), Settings.of(settings))
        ]

    assert chosen(taxonomy="Escherichia  COLI") == chosen(taxonomy="83333") == ["A"]
    assert chosen(taxonomy="homo, bovin") == ["B", "ALBU_BOVIN"]
    assert chosen(protein_mass="10-60 kDa") == ["A", "B"] and chosen(protein_mass=50) == ["B"]
    with pytest.raises(SpeclibError, match="'coli'"):
        chosen(taxonomy="coli")


def test_the_plot_shows_peaks_errors_and_coverage(archive):
    query = spectrum_of(archive.lab.proteins[3], ppm=10)
    rows = speclib.pmf(query, archive.fasta, peptides=True)
    matched = [row for row in rows if row["sequence"] and row["rank"] == 1]
    *_, error, bars = rows.figure().data
    assert list(error.y) == [row["error_ppm"] for row in matched] != []
    assert sorted(bars.x) == sorted(len(row["sequence"]) for row in matched)
