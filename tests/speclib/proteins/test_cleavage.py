"""Digests with each kind of enzyme, against pyteomics."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import mass, parser

from speclib.analyses.proteolysis.specificity import affinities
from speclib.analyses.proteolysis.specificity_tables import read_specificities
from speclib.chemistry.enzymes import ENZYMES, parse_enzyme
from speclib.errors import SettingError
from speclib.proteins.annotation import Annotator
from speclib.proteins.digest import Residues, digest
from speclib.proteins.protein import Protein
from speclib.settings import Settings
from speclib.simulation.proteome import random_residues

SEQUENCES = st.lists(st.text("KRPMMDEWGX", min_size=1, max_size=25), min_size=1, max_size=3)
RULES = {
    "trypsin": "[KR](?!P)",
    "cnbr": "M",
    "trypsin+glu-c": "[KRE](?!P)",
    "cnbr+trypsin": "M|[KR](?!P)",
    "lys-c+asp-n": r"K(?!P)|\w(?=D)",
    "bnps-skatole+cnbr": "[WM]",
    "[KR]|{P}": "[KR](?!P)",
    "[X]|[D],[W]|[X]": r"W|\w(?=D)",
    "(?<!^)G[^P]": "(?<!^)G[^P]",
}
# Homoserine and its lactone as residues, from their formulas.
MASSES = mass.std_aa_mass | {
    "h": mass.calculate_mass(formula="C4H7NO2"),
    "l": mass.calculate_mass(formula="C4H5NO"),
}
OXYGEN = mass.calculate_mass(formula="O")
RARE_SITES = (
    "FAHDA DVADA DMQDA LEVDA LEHDA VEHDA DEVDA IETDA IEADA DDDKA IEGRA IEPDA LVPRGS WKP MRP"
)


def proteins_of(sequences):
    return [Protein(str(number), "", sequence) for number, sequence in enumerate(sequences)]


def forms(sequence, **settings):
    found = digest(proteins_of([sequence]), Settings.of(**settings))
    return {(found.sequence(r), found.form_names[found.form[r]]) for r in range(len(found.mz))}


def published_names():
    ours = {name.replace("-", "") for name in ENZYMES}
    for name in parser.expasy_rules.keys() - {"trypsin_exception"}:
        yield f"expasy:{name}", name
        if name.replace("-", "") not in ours:
            yield name, name
    for name in parser.psims_rules:
        yield name.accession, name.accession
        yield name, name


def test_every_enzyme_of_pyteomics_cuts_where_it_does_there():
    rng = np.random.default_rng(0)
    sequences = [random_residues(n, rng).tobytes().decode() for n in (3000, 1, 2, 9, 3000)]
    sequences += [RARE_SITES.replace(" ", "A"), *RARE_SITES.split(), "DEVD", "AK", "DA"]
    residues = Residues(proteins_of(sequences))
    for typed, rule in published_names():
        expected = {
            origin + start
            for origin, sequence in zip(residues.starts[:-1], sequences, strict=True)
            for start, _ in parser.icleave(sequence, rule)
            if start
        }
        cuts = residues.cuts(parse_enzyme(Settings.of(enzyme=typed).enzyme))
        assert set(np.flatnonzero(cuts)) == expected != set(), typed


def expected_peptides(protein, rule, missed, semi):
    """The start and sequence of each peptide, also without the initiator methionine."""
    whole = set(parser.icleave(protein, rule, missed, regex=True))
    if protein[0] == "M":
        whole |= {(1, peptide[1:]) for start, peptide in whole if start == 0}
    found = set(parser.icleave(protein, rule, missed, semi=semi, regex=True)) | whole
    if semi:
        found |= {(start, peptide[:n]) for start, peptide in whole for n in range(len(peptide))}
    return {(start, peptide): (start, peptide) in whole for start, peptide in found if peptide}


@given(SEQUENCES, st.sampled_from(list(RULES)), st.integers(0, 2), st.booleans())
def test_each_form_is_there_once_with_the_mass_of_pyteomics(sequences, enzyme, missed, semi):
    expected = []
    for number, protein in enumerate(sequences):
        sites = {start for start, _ in parser.icleave(protein, RULES[enzyme], regex=True)}
        peptides = expected_peptides(protein, RULES[enzyme], missed, semi)
        for (start, peptide), specific in peptides.items():
            stop = start + len(peptide)
            inside = len(sites & set(range(start + 1, stop)))
            is_cut = "cnbr" in enzyme and peptide[-1] == "M" and stop < len(protein)
            for form in [peptide[:-1] + end for end in "hl"] if is_cut else [peptide]:
                for oxygens in range(min(form.count("M"), 2) + 1 if "X" not in form else 0):
                    mz = mass.fast_mass(form, charge=1, aa_mass=MASSES) + oxygens * OXYGEN
                    if mz >= 500:
                        expected.append((number, start, stop, inside, specific, mz))
    settings = Settings.of(enzyme="semi-" * semi + enzyme, missed_cleavages=missed)
    found = digest(proteins_of(sequences), settings)
    origin = found.residues.starts[found.protein]
    places = (found.protein, found.start - origin, found.stop - origin)
    rows = sorted(zip(*places, found.missed, found.specific, found.mz, strict=True))
    assert np.array(rows) == pytest.approx(np.array(sorted(expected)), abs=1e-5)


def test_the_ends_of_a_stretch_that_is_too_heavy_are_semi_specific_peptides():
    lengths = {len(sequence) for sequence, _ in forms("G" * 500, enzyme="semi-trypsin")}
    heavy = {n for n in range(1, 500) if 500 <= mass.fast_mass("G" * n, charge=1) < 6000}
    assert lengths == heavy


def test_only_a_methionine_that_cnbr_left_can_be_oxidised():
    assert forms("WWWMFFFFM", enzyme="cnbr") == {
        ("WWWM", "Met->Hsl (C-term M)"),
        ("WWWM", "Met->Hse (C-term M)"),
        ("FFFFM", None),
        ("FFFFM", "Oxidation (M)"),
        ("WWWMFFFFM", None),
        ("WWWMFFFFM", "Oxidation (M)"),
        ("WWWMFFFFM", "Oxidation (M), Oxidation (M)"),
    }


@pytest.mark.parametrize(
    ("settings", "ends"),
    [
        ({"max_modifications": 0}, "lh"),
        ({"variable": "-29.9928 (C-term M), -48.0034 (C-term M)"}, "lh"),
        ({"fixed": "-48.0034 (C-term M)"}, "l"),
        ({"fixed": "Oxidation (M)"}, "lh"),
    ],
)
def test_homoserine_is_counted_once_whatever_the_modifications(settings, ends):
    found = digest(proteins_of(["WWWMX"]), Settings.of(enzyme="cnbr", **settings))
    expected = [mass.fast_mass("WWW" + end, charge=1, aa_mass=MASSES) for end in ends]
    assert found.mz == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("enzyme", ["cnbr", "semi-cnbr"])
def test_each_specific_peptide_without_a_peak_is_listed_once(enzyme):
    [protein] = proteins_of(["WWWWMFFFFMYYYY"])
    annotator = Annotator([protein], Settings.of(enzyme=enzyme))
    peak = mass.fast_mass("FFFFh", charge=1, aa_mass=MASSES)
    matched = annotator.match(protein, np.array([peak]))
    assert annotator.describe(matched)["modifications"] == ["Met->Hse (C-term M)"]
    unmatched = annotator.describe(annotator.unmatched(protein, matched))["sequence"]
    assert sorted(unmatched) == sorted(parser.cleave(protein.sequence, "cnbr", 2) - {"FFFFM"})


@pytest.mark.parametrize("name", ["Proteinase K", "hydroxylamine", "cnbr", "ntcb"])
def test_proteolysis_has_the_same_enzymes(name):
    peptide = "ANGMCKPLNAWCE"
    [cut] = affinities(peptide, read_specificities([name], None))
    starts = {start for start, _ in parser.icleave(peptide, name.lower())}
    assert cut.tolist() == [float(bond in starts) for bond in range(1, len(peptide))]


@pytest.mark.parametrize("name", ["caspase 3", "thermolysin", "lys-c+asp-n", "semi-trypsin"])
def test_proteolysis_refuses_a_rule_that_is_no_matrix(name):
    with pytest.raises(SettingError, match="--specificities"):
        read_specificities([name], None)
