import re
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import mass, parser

from speclib.chemistry.residues import RESIDUES
from speclib.errors import SettingError
from speclib.proteins.digest import Residues, digest
from speclib.proteins.observability import missed_cleavage_patterns, unusual_modifications
from speclib.proteins.protein import Protein
from speclib.settings import Settings

SEQUENCES = st.lists(st.text("KRPMCDEFWAHX", min_size=1, max_size=40), min_size=1, max_size=4)
RULES = {"trypsin": "[KR](?!P)", "lys-c/p": "K", "asp-n": r"\w(?=D)", "chymotrypsin": "[FYWL](?!P)"}


def forms(sequence, **settings):
    found = digest([Protein("P", "", sequence)], Settings.of(missed_cleavages=0, **settings))
    return {
        (found.sequence(row), *(mod.name for mod in found.forms[found.form[row]])): found.mz[row]
        for row in range(len(found.mz))
    }


@given(SEQUENCES, st.sampled_from(list(RULES)), st.integers(0, 2))
def test_the_digest_agrees_with_pyteomics(sequences, enzyme, missed):
    expected = set()
    for number, protein in enumerate(sequences):
        peptides = parser.cleave(protein, RULES[enzyme], missed, regex=True)
        if protein[0] == "M":
            trimmed = parser.icleave(protein[1:], RULES[enzyme], missed, regex=True)
            peptides |= {peptide for start, peptide in trimmed if start == 0}
        for peptide in (p for p in peptides if "X" not in p):
            for oxygens in range(min(peptide.count("M"), 2) + 1):
                mz = mass.fast_mass(peptide, charge=1) + 57.021464 * peptide.count("C")
                if 500 <= (mz := mz + 15.994915 * oxygens) < 6000:
                    expected.add((number, peptide, round(mz, 2)))
    proteins = [Protein(str(number), "", s) for number, s in enumerate(sequences)]
    found = digest(proteins, Settings.of(enzyme=enzyme, missed_cleavages=missed))
    rows = range(len(found.mz))
    assert {(found.protein[r], found.sequence(r), round(found.mz[r], 2)) for r in rows} == expected


@given(st.text("GPMNQA", min_size=7, max_size=9), st.integers(0, 7))
def test_the_forms_are_those_of_modifying_each_residue_in_every_way(body, most):
    shifts = {"P": [15.994915], "M": [15.994915, 31.989829], "N": [0.984016], "Q": [0.984016]}
    bare = mass.fast_mass(f"W{body}R", charge=1)
    choices = product(*([0, *shifts.get(residue, [])] for residue in body))
    expected = {tuple(sorted(filter(None, choice))) for choice in choices}
    expected = sorted(bare + sum(added) for added in expected if len(added) <= most)
    variable = "Oxidation (MP), Dioxidation (M), Deamidated (NQ)"
    found = forms(f"W{body}R", variable=variable, max_modifications=most)
    assert sorted(found.values()) == pytest.approx(expected, abs=1e-5)


def test_a_collagen_marker_needs_five_hydroxyprolines():
    marker = "GPSGEPGTAGPPGTPGPQGLLGAPGILGLPGSR"  # COL1A2 757 of the cheetah, at 2999.5069
    five = (marker, *["Oxidation"] * 5)
    assert five not in forms(marker, variable="Oxidation (P)")
    assert forms(marker, preset="zooms")[five] == pytest.approx(2999.5069, abs=1e-3)


def test_only_in_collagen_is_hydroxyproline_the_usual_form():
    def unusual(sequence):
        found = digest([Protein("P", "", sequence)], Settings.of(preset="zooms"))
        rows = [row for row in range(len(found.mz)) if found.sequence(row) == "GLPGPAGPPGER"]
        return unusual_modifications(found)[rows].tolist()

    assert unusual("GAR" * 5 + "GLPGPAGPPGER" + "GAR" * 5) == [2, 1, 0, 1, 2]
    assert unusual("AAR" * 5 + "GLPGPAGPPGER" + "AAR" * 5) == [0, 1, 2, 3, 4]


def test_too_large_a_digest_is_refused(monkeypatch):
    many = "Oxidation (P), Oxidation (M), Deamidated, Phospho, Methyl, Acetyl"
    with pytest.raises(SettingError, match="up to 8 of 6 variable modifications combine in 3,003"):
        forms("GPPGPPGPPR", variable=many, max_modifications=8)
    monkeypatch.setattr("speclib.proteins.digest._MOST_FORMS", 2)
    assert len(forms("GPPGPPGPPR", variable="Oxidation (P)")) == 3
    with pytest.raises(SettingError, match="max-modifications: with 3, these proteins have over 2"):
        forms("GPPGPPGPPR", variable="Oxidation (P)", max_modifications=3)


@given(SEQUENCES)
def test_peptides_have_one_hash_only_if_they_have_one_sequence(sequences):
    found = digest([Protein("P", "", sequence) for sequence in sequences * 2], Settings())
    hashes = found.residues.hashes(found.start, found.stop).tolist()
    texts = [found.sequence(row) for row in range(len(hashes))]
    assert len(set(zip(texts, hashes, strict=True))) == len(set(texts)) == len(set(hashes))


def test_residue_masses_are_those_of_pyteomics():
    assert pytest.approx(mass.std_aa_mass, abs=1e-7) == RESIDUES


def test_terminal_modifications():
    found = forms("MAAAAAAKQAAAAAAKAAQAAAAK", variable="Acetyl, Gln->pyro-Glu, Amidated")
    assert {form for form in found if len(form) > 1} == {
        ("MAAAAAAK", "Acetyl"),
        ("AAAAAAK", "Acetyl"),
        ("QAAAAAAK", "Gln->pyro-Glu"),
        ("AAQAAAAK", "Amidated"),
    }


def test_a_variable_modification_replaces_a_fixed_one():
    found = forms("AAACAAAK", variable="Propionamide")
    bare = mass.fast_mass("AAACAAAK", charge=1)
    assert np.array(list(found.values())) - bare == pytest.approx([57.021464, 71.037114])


@given(st.text("KRPDEWFHA", min_size=3, max_size=3))
def test_missed_cleavage_patterns_are_those_of_the_papers_table_3(three):
    table = [
        "[WYF][RK][^RK]|[^RK][RK][WYF]",
        "[DE][RK][^RK]|[^RK][RK][DE]",
        "[^RK][RK][RKH]",
        ".[RK]P",
    ]
    found = missed_cleavage_patterns(Residues([Protein("P", "", three)]))[:, 2]
    assert found.tolist() == [bool(re.fullmatch(pattern, three)) for pattern in table]
