from dataclasses import replace

import numpy as np
import pytest
from pyteomics import mass

from speclib import Spectrum, analyses, read
from speclib.chemistry.peptides import Peptide
from speclib.errors import SettingError

SEQUENCE = "AGLSDTEVMFK"
PHOSPHATE = 79.96633


def fragments(added=PHOSPHATE, on=4, missing=(), sequence=SEQUENCE):
    """Return the b and y ions by pyteomics, with a mass added on one residue, among noise."""
    mz = list(np.random.default_rng(0).uniform(100, 1300, 40))
    for bond in set(range(1, len(sequence))) - set(missing):
        mz.append(mass.fast_mass(sequence[:bond], "b", 1) + added * (on <= bond))
        mz.append(mass.fast_mass(sequence[bond:], "y", 1) + added * (on > bond))
    heights = np.where(np.arange(len(mz)) < 40, 1.0, 10.0)
    precursor = mass.fast_mass(sequence, charge=2) + added / 2
    return Spectrum(np.array(mz), heights, kind="centroid", precursor_mz=precursor, charge=2)


def judged(spectrum, shift="Phospho", peptide=SEQUENCE, **options):
    """Return the verdict and the site."""
    rows = analyses.shifts(spectrum, shift=shift, peptide=peptide, **options)
    return rows.summary["spectra"].removeprefix("1 "), rows[0]["site"] if rows else None


@pytest.mark.parametrize(
    ("name", "added", "right", "wrong"),
    [
        ("Citrullination", 0.984016, "R7", 4),
        ("Hydroxyproline", 15.994915, "P2", 9),
        ("MOD:00048", PHOSPHATE, "Y10", 6),
        ("O-phospho-L-serine", PHOSPHATE, "S3", 6),
        ("RESID:AA0037", PHOSPHATE, "S3", 6),
    ],
)
def test_a_name_allows_only_its_own_residue(name, added, right, wrong):
    sequence = "APSNETRVMYK"
    sites = [
        judged(fragments(added, on, sequence=sequence), name, sequence, tolerance="0.005Da")[1]
        for on in (int(right[1:]), wrong)
    ]
    assert sites == [right, None]


def test_a_peptide_without_a_shift_is_told_so():
    with pytest.raises(SettingError, match="a peptide needs a shift"):
        analyses.shifts(fragments(), peptide=SEQUENCE)


@pytest.mark.parametrize("shift", ["Phospho", "phospho", 79.966, "80", "UNIMOD:21"])
@pytest.mark.parametrize(("on", "site"), [(4, "S4"), (6, "T6")])
def test_a_phosphate_is_placed_without_its_unmodified_form(shift, on, site):
    assert judged(fragments(on=on), shift) == ("placed", site)


def test_the_ions_that_are_named_are_those_that_hold_the_site():
    rows = analyses.shifts(fragments(), shift="Phospho", peptide=SEQUENCE)
    expected = {f"b{n}" for n in range(4, 11)} | {f"y{n}" for n in range(8, 11)}
    assert {row["ion"] for row in rows} - {None} == expected
    assert rows[0]["p_value"] < 1e-6 and rows[0]["site_p_value"] < 0.02


def test_a_site_is_a_range_without_the_ions_that_decide_it():
    assert judged(fragments(missing=[4, 5])) == ("undecided", "S4-T6")


def test_the_stretch_shows_where_only_the_kind_of_residue_decided():
    (row, *_) = analyses.shifts(fragments(missing=[2, 3]), shift="Phospho", peptide=SEQUENCE)
    assert (row["site"], row["stretch"]) == ("S4", "G2-S4")


def test_a_phosphate_is_not_put_on_leucine_unless_that_is_allowed():
    assert judged(fragments(on=3)) == ("other residue", None)
    assert judged(fragments(on=3), "Phospho (L)") == ("placed", "L3")
    assert judged(fragments(on=3), "Phospho (any)") == ("placed", "L3")
    with pytest.raises(SettingError, match="is no site"):
        judged(fragments(), "Phospho (B)")


def test_a_residue_that_is_modified_already_takes_no_second_phosphate():
    assert judged(fragments(on=4), peptide="AGLS[+0.001]DTEVMFK") == ("other residue", None)


def test_the_precursor_must_fit_unless_it_is_ignored():
    right = fragments()
    for error, verdict in [
        (1.00335, "placed"),
        (5, "wrong precursor"),
        (-PHOSPHATE, "wrong precursor"),
    ]:
        spectrum = replace(right, precursor_mz=right.precursor_mz + error / 2)
        assert judged(spectrum)[0] == verdict
        assert judged(spectrum, ignore_precursor=True) == ("placed", "S4")
    assert judged(replace(right, charge=None)) == ("placed", "S4")


def test_isotope_peaks_do_not_pass_for_a_heavier_shift():
    true = fragments(57.02146)
    mz, heights = np.append(true.mz, true.mz + 1.00335), np.outer([1, 0.5], true.intensity).ravel()
    spectrum = Spectrum(mz, heights, kind="centroid")
    assert judged(spectrum, "57.02146 (any)") == ("placed", "S4")
    assert judged(spectrum, "58.0248 (any)") == ("other shift", None)


def test_isotope_peaks_of_triply_charged_ions_are_no_deamidation():
    asked = ("Deamidated", "AGLNDTEVMFK")
    assert judged(fragments(0.984016, sequence=asked[1]), *asked) == ("placed", "N4")
    heavy = fragments(1.00335, sequence=asked[1])
    spectrum = Spectrum((heavy.mz + 2 * 1.007276) / 3 - 0.001, heavy.intensity, charge=4)
    assert judged(spectrum, *asked) == ("not significant", None)


def test_a_lost_mass_is_placed_only_with_a_precursor():
    spectrum = fragments(-17.026549, 1, sequence="QGLSDTEVMFK")
    asked = ("Gln->pyro-Glu", "QGLSDTEVMFK")
    assert judged(spectrum, *asked) == ("placed", "Q1")
    assert judged(spectrum, *asked, ignore_precursor=True) == ("needs precursor", None)


def test_a_loss_of_water_names_its_ions_and_no_site():
    plain = fragments(added=0)
    ions = plain.mz[plain.intensity > 1]
    spectrum = Spectrum(np.append(plain.mz, ions - 18.010565))
    assert judged(plain, "water loss") == ("not significant", None)
    assert judged(spectrum, "water loss") == ("no site", None)
    rows = analyses.shifts(spectrum, shift="water loss", peptide=SEQUENCE)
    assert {"b5", "y5"} <= {row["ion"] for row in rows}


@pytest.mark.parametrize("peaks", [[], [500.0], [500.0, 579.966]])
def test_a_spectrum_with_next_to_no_peaks_is_not_significant(peaks):
    assert judged(Spectrum(np.array(peaks))) == ("not significant", None)


@pytest.mark.parametrize(
    ("file", "tolerance"),
    [
        ("casanovo/sample_preprocessed_spectra.mgf.gz", "0.03Da"),
        ("bsa/nist-bsa_consensus.msp.gz", "0.4Da"),
    ],
)
def test_real_spectra_get_their_own_modification_and_no_phosphate(data, file, tolerance):
    spectra = list(read(data / "msms" / file))
    plain = [one for one in spectra if "[" not in one.peptide][:60]
    for ignored, most in [(False, 0), (True, 4)]:
        options = {"tolerance": tolerance, "ignore_precursor": ignored}
        assert sum(bool(judged(one, "Phospho", one.peptide, **options)[1]) for one in plain) <= most

    right = []
    for one in [one for one in spectra if one.peptide.count("[") == 1 and "C[Carb" in one.peptide]:
        peptide = Peptide.parse(one.peptide)
        verdict, site = judged(one, "Carbamidomethyl", peptide.residues, tolerance=tolerance)
        assert verdict != "placed" or site == f"C{peptide.mods[0].position}"
        right.append(verdict == "placed")
    assert np.mean(right) > 0.6


def test_of_many_real_spectra_only_the_oxidised_ones_are_placed(data):
    spectra = list(read(data / "msms/proteometools/kuester_test.mgf.gz"))
    rows = analyses.shifts(spectra, shift="Oxidation", peptide="AAEEFVNIYYETMDKR")
    oxidised = {one.name for one in spectra if one.peptide == "AAEEFVNIYYETM[Oxidation]DKR"}
    placed = {row["spectrum"] for row in rows if row["site"] == "M13"}
    assert placed <= oxidised and len(placed) > 0.9 * len(oxidised)
