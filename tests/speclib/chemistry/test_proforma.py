import gzip
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from psims import obo_cache
from psims.controlled_vocabulary.unimod import Unimod
from pyteomics import mass, proforma

from speclib import Library, read
from speclib.chemistry.isotopes import molecule_pattern
from speclib.chemistry.peptides import Peptide, as_peptide, as_placed_peptide
from speclib.chemistry.residues import AMINO_ACIDS
from speclib.chemistry.unimod import bundled
from speclib.ingest.formats import identities
from speclib.msms.ions import ions

NAMES = ["Oxidation", "U:Phospho", "UNIMOD:121", "TMTpro", "Label:13C(6)15N(2)", "Cation:Na"]
NAMES += ["+14.5", "-3", "Obs:+1.25", "Formula:C2H-1N", "Glycan:Hex2HexNAc", "Methyl|INFO:a"]
TAG = st.sampled_from([f"[{name}]" for name in NAMES])
TAGS = st.lists(TAG, min_size=1, max_size=2).map("".join)
RESIDUE = st.tuples(st.sampled_from(AMINO_ACIDS + "UO"), st.just("") | TAGS).map("".join)
STRETCH = st.lists(RESIDUE, min_size=1, max_size=3).map("".join)
PART = STRETCH | st.builds("({}){}".format, STRETCH, TAG) | STRETCH.map("(?{})A".format)
PEPTIDES = st.tuples(
    st.just("") | TAG.map("<{}@C,M>".format),
    st.just("") | TAGS.map("{}?".format) | TAG.map("{}^3?".format),
    st.sampled_from(["", "{Glycan:Hex}"]),
    st.just("") | TAG.map("{}-".format),
    st.lists(PART, min_size=1, max_size=3).map("".join),
    st.just("") | TAGS.map("-{}".format),
    st.sampled_from(["", "/2"]),
).map("".join)


@pytest.fixture(scope="module")
def offline_pyteomics():
    """Hand pyteomics psims's own reading of Unimod. It has every name that is used here."""
    with gzip.open(bundled("unimod_tables.xml.gz")) as file:
        database = Unimod(None, file)
    with (
        mock.patch.object(proforma.UnimodModification.resolver, "_database", database),
        mock.patch.object(obo_cache, "use_remote", False),
    ):
        yield proforma.ProForma.parse


@settings(deadline=None, derandomize=True, max_examples=100)
@given(PEPTIDES)
def test_residues_and_mass_are_those_of_pyteomics_before_and_after_writing(offline_pyteomics, text):
    ours, theirs = Peptide.parse(text), offline_pyteomics(text)
    assert ours.residues == "".join(letter for letter, _ in theirs)
    assert ours.mass() == pytest.approx(theirs.mass, abs=1e-5)
    assert Peptide.parse(str(ours)) == ours
    assert offline_pyteomics(str(ours)).mass == pytest.approx(theirs.mass, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "added"),
    [
        ("GA(SMT)[+19.05]K", 19.05),
        ("(GA)[+1](SM)[+2]TK", 3),
        ("[Phospho]^2?GASMTK", 159.93266),
        ("GAS[#a(0.2)]MT[Phospho#a(0.8)]K", 79.96633),
        ("G(?AS)MTK", 0),
        ("GAS[X:DSS#XL1]MTK[X:DSS#XL1]", 138.06808),
        ("<15N>GASMTK", 7 * 0.997035),
        ("[Formula:[13C2]C-2]?GASMTK", 2.00671),
        ("GASMTK/[Na:z+1]", 21.98194),
    ],
)
def test_an_uncertain_position_gives_the_precursor_and_no_fragments(text, added):
    peptide = as_peptide(text)
    assert str(peptide) == text.replace("[Phospho]^2", "[Phospho][Phospho]")
    assert peptide.residues == "GASMTK"
    assert peptide.mz() == pytest.approx(mass.fast_mass("GASMTK", charge=1) + added, abs=1e-4)
    assert as_placed_peptide(text) is None
    with pytest.raises(ValueError, match="no certain fragments"):
        peptide.masses()


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("<[TMT6plex]@K,N-term>KAK", "[TMT6plex]-K[TMT6plex]AK[TMT6plex]"),
        ("<[Oxidation]@C-term:G,n-term:G>AGG", "AGG-[Oxidation]"),
        ("(>a name (short))gam[oxidation|INFO:#1]k/+2", "GAM[Oxidation]K"),
        ("GA[INFO:seen twice]S[INFO:a|Phospho]K", "GAS[Phospho]K"),
        ("GAn[Deamidated]K", "GAN[Deamidated]K"),
        ("GAK/2[+2Na+]", "GAK/[Na:z+1,Na:z+1]"),
    ],
)
def test_spellings_of_one_peptide(text, same):
    assert str(Peptide.parse(text)) == same


def test_a_labile_modification_is_on_the_precursor_and_on_no_fragment():
    plain, labile = Peptide.parse("GANK"), Peptide.parse("{Glycan:Hex(2)}GANK")
    assert labile.mz() - plain.mz() == pytest.approx(324.1056, abs=1e-3)
    assert labile.masses().tolist() == plain.masses().tolist()


def test_a_charged_modification_takes_the_place_of_protons():
    zinc = Peptide.parse("GAH[Formula:Zn:z+2]K")
    assert zinc.mz(2) == pytest.approx(Peptide.parse("GAH[Cation:Zn[II]]K").mz(2), abs=1e-4)
    assert zinc.ion(3) == "GAH[Formula:Zn:z+2]K/1"
    assert Peptide.parse("GAK/[Na:z+1]").ion(2) == "GAK/[Na:z+1,H:z+1^1]"


@pytest.mark.parametrize(
    "text",
    [
        "GA(SMT)K",
        "GA(GG)K",
        "GAK[+1]-",
        "GA-K",
        "H-GAK-OH",
        "GA(SK",
        "G()[+1]K",
        "G(A(S)[+1]M)[+1]K",
        "G(AS)[+1]^2K",
        "GAXK",
        "GABK",
        "GA[]K",
        "GA[#g1]K",
        "[Acetyl]-[Phospho]?GSK",
        "<[Methyl]>GAK",
        "<[Methyl#g1]@A>GAK",
        "{Methyl#g1}GAK",
        "GAK+GSK",
        "GK[X:DSS#XL1]//GK[#XL1]",
        "GAK/1/1",
        "GAK/[Na]",
        "[+1]^999999999?GAK",
        "<99C>GAK",
        "(>a)b)GAK",
        "GA[Glycan:Hex?]K",
        "GA[Formula:Qq2]K",
    ],
)
def test_what_has_no_certain_mass_is_refused(text):
    with pytest.raises(ValueError, match=r"no peptide|not known|no isotope"):
        Peptide.parse(text).mz()


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("E[Pyro_glu]AK", "E[Glu->pyro-Glu]AK"),
        ("Q[Pyro_glu]AK", "Q[Gln->pyro-Glu]AK"),
        ("[Pyro-glu]-EAK", "[Glu->pyro-Glu]-EAK"),
        ("_(gl)QAK(gl)R_", "[Gln->pyro-Glu]-QAK[GG]R"),
        ("E[111]AK", "E[Glu->pyro-Glu]AK"),
        ("Q[111]AK", "Q[Gln->pyro-Glu]AK"),
        ("n[43]C[160]AK[229]c[16]", "[Acetyl]-C[Carbamidomethyl]AK[TMT6plex]-[Amidated]"),
        ("AK(GG)M(Oxidation (M))R(Label:13C(6))", "AK[GG]M[Oxidation]R[Label:13C(6)]"),
        ("AM(O)C(CAM)K", "AM[Oxidation]C[Carbamidomethyl]K"),
    ],
)
def test_a_dialects_name_is_read_by_its_residue(text, same):
    assert str(Peptide.parse(text)) == same


def test_the_modifications_that_a_file_lists_are_read_by_their_residue():
    assert identities.of_msp("EAK/2", "1/0,E,Pyro_glu") == "E[Glu->pyro-Glu]AK"
    assert identities.of_msp("AK/2", "2(0,A,TMT)(1,K,TMT)") == "[TMT6plex]-AK[TMT6plex]"
    assert identities.of_table("ACK", "2|57.0215|-1|Amidated") == "AC[+57.0215]K-[Amidated]"
    assert identities.proforma("AK[GG]") == "AK[GG]"
    assert identities.proforma("GK[X:DSS#XL1]//GK[#XL1]") == "GK[X:DSS#XL1]//GK[#XL1]"


def test_a_composition_counts_heavy_isotopes_apart():
    assert Peptide.parse("GK[Label:13C(6)15N(2)][TMT6plex]").composition() == {
        "C": 2 + 8,
        "13C": 6 + 4,
        "H": 17 + 20,
        "N": 1 + 1,
        "15N": 2 + 1,
        "O": 3 + 2,
    }


@pytest.mark.parametrize("element", ["Br", "Se", "K"])
def test_the_pattern_of_another_element_has_the_average_mass_of_pyteomics(element):
    atoms = {"C": 20, "H": 30, "N": 5, "O": 6, element: 2}
    share, shift = molecule_pattern(atoms)
    heavier = mass.calculate_mass(atoms, average=True) - mass.calculate_mass(atoms)
    assert np.sum(share) == pytest.approx(1, abs=1e-6)
    assert share @ shift == pytest.approx(heavier, abs=1e-4)


@pytest.mark.parametrize("suffix", ["mzspeclib.txt", "msp", "mgf"])
def test_a_library_keeps_an_uncertain_position_and_names_no_fragment_of_it(tmp_path, suffix):
    forms = ["GA(SMT)[Phospho]K", "GASMT[Phospho]K", "[Phospho]?GASMTR", "GASMTK[TMT]"]
    records = []
    for form in forms:
        peaks = ions(Peptide.parse("GASMTK").masses(), 1).mz
        listed = "".join(f"{mz} 100\n" for mz in np.sort(peaks))
        head = f"TITLE={len(records)}\nPEPMASS={Peptide.parse(form).mz(2)}\nCHARGE=2+\nSEQ={form}"
        records.append(f"BEGIN IONS\n{head}\n{listed}END IONS\n")
    (tmp_path / "a.mgf").write_text("".join(records))
    library = Library(tmp_path / "l.db")
    library.build(tmp_path / "a.mgf", preset="msms")
    named = library.sql("SELECT DISTINCT label FROM fragments JOIN clusters USING (cluster_id)")
    assert {row["label"] for row in named} == {"GASMT[Phospho]K", "GASMTK[TMT]"}
    library.export(tmp_path / f"out.{suffix}")
    assert {spectrum.peptide for spectrum in read(tmp_path / f"out.{suffix}")} == set(forms)
    assert "Mods=0" not in (tmp_path / f"out.{suffix}").read_text()
