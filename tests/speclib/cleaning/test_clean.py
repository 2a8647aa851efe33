import csv

import numpy as np
import pytest

import speclib
from speclib.cleaning import contaminants
from speclib.cleaning.clean import clean
from speclib.cleaning.noise import Noise
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists
from tests.builders import fingerprint, lists, mixed, replicate

PEPTIDES = [1002.55, 1410.70, 1888.95, 2611.30]


def reasons(masses, **settings):
    cleaned = clean(lists(masses), Settings.of(settings))
    return {
        mz: Noise(n).name.lower() for mz, n in zip(sorted(masses), cleaned.noise, strict=True) if n
    }


@pytest.mark.parametrize(
    ("anchors", "settings"),
    [
        ([842.5094, 2211.1040], {}),
        ([805.4163, 2163.0564], {}),
        ([904.4676, 2465.1983], {}),
        ([1100.0, 3000.0], {"calibrants": "1100,3000"}),
    ],
)
def test_two_anchors_undo_a_linear_error(anchors, settings):
    measured = np.array(anchors + PEPTIDES) * (1 - 220e-6) + 0.05
    cleaned = clean(lists(measured), Settings.of(settings))
    assert cleaned.calibration.anchors.tolist() == [2]
    assert cleaned.signal(100).mz == pytest.approx(PEPTIDES, abs=2e-4)


def test_one_peak_near_trypsin_is_no_anchor_but_one_listed_standard_is():
    peaks = lists([842.6, *PEPTIDES])
    assert clean(peaks, Settings()).signal(100).mz.tolist() == [842.6, *PEPTIDES]
    locked = clean(peaks, Settings.of(calibrants=[842.5]))
    assert locked.calibration.slope == pytest.approx([842.5 / 842.6], rel=1e-12)


def test_keratin_calibrates_a_spectrum_without_trypsin():
    keratin = [1179.6005, 1277.7100, 1475.7489, 1993.9767, 2383.9519]
    cleaned = clean(lists(np.array(keratin + PEPTIDES) * (1 + 200e-6)), Settings())
    assert cleaned.signal(100).mz == pytest.approx(PEPTIDES, rel=1e-5)


def test_each_removed_peak_keeps_its_reason():
    peg = [44.02621 * n + 40.99979 for n in (30, 31, 32, 34, 35, 36, 37)]
    noise = {0: "empty", 842.5094: "trypsin", 855.0714: "matrix", 1179.6: "keratin"}
    noise |= dict.fromkeys(peg, "polymer")
    assert reasons([*noise, *PEPTIDES]) == noise
    assert reasons([*noise, *PEPTIDES], remove="matrix") == {0: "empty", 855.0714: "matrix"}


def test_a_lesser_keratin_mass_is_removed_only_beside_keratin():
    assert reasons([1365.639, *PEPTIDES]) == {}
    assert reasons([1365.639, 1179.6, 1993.977, *PEPTIDES])[1365.639] == "keratin"


def test_a_repeated_mass_counts_once_and_zero_heights_mean_none():
    assert clean(lists([900.5, 900.5, 1000.5]), Settings()).signal(9).mz.tolist() == [900.5, 1000.5]
    assert clean(lists({900.5: 0, 1000.5: 0}), Settings()).signal(9).intensity.tolist() == [1, 1]


def test_a_polymer_on_no_list_is_found_and_crowded_peptides_are_no_polymer():
    pmma = [100.0524 * n + 25 for n in range(10, 19)]
    assert reasons(pmma + PEPTIDES) == dict.fromkeys(pmma, "polymer")
    crowded = PeakLists.of([fingerprint(seed, peaks) for seed in range(50) for peaks in (40, 300)])
    assert (clean(crowded, Settings.of(remove="polymer")).noise == Noise.POLYMER).sum() <= 7


def test_background_is_what_unrelated_spectra_share():
    dirt = fingerprint(1000, peaks=3)
    spectra = [mixed(fingerprint(seed), replicate(dirt, seed)) for seed in range(60)]
    cleaned = clean(PeakLists.of(spectra), Settings())
    assert cleaned.background.mz == pytest.approx(dirt.mz, rel=5e-6)
    assert (cleaned.noise == Noise.BACKGROUND).sum() == pytest.approx(180, abs=5)


@pytest.mark.parametrize("others", [0, 100])
def test_replicates_and_abundant_proteins_are_no_background(others):
    spectra = [mixed(replicate(fingerprint(1000), s), fingerprint(s, 15)) for s in range(40)]
    spectra += [fingerprint(2000 + seed, 40) for seed in range(others)]
    assert not len(clean(PeakLists.of(spectra), Settings()).background.mz)


def test_our_masses_agree_with_those_of_mmass(data):
    with (data / "contaminant-masses/mmass_references.csv").open() as file:
        listed = [(group + name, float(mz)) for group, name, mz in list(csv.reader(file))[1:]]
    theirs = np.array([mz for _, mz in listed])
    assert np.abs(contaminants.PORCINE_TRYPSIN.main[:, None] - theirs).min(axis=1).max() < 1e-3
    assert np.abs(contaminants.KERATIN.main[:, None] - theirs).min(axis=1).max() < 2e-3
    matrix = np.array(
        [mz for name, mz in listed if "M+" in name and "Cl" in name and "K+Na" not in name]
    )
    assert len(matrix) > 70
    assert np.abs(matrix[:, None] - contaminants.matrix_clusters()).min(axis=1).max() < 1e-3


def test_real_calibrations_agree_with_the_two_point_ones(data):
    spectra = speclib.read(data / "pmf-pirellula-plate/peaks.csv")
    with (data / "pmf-pirellula-plate/derived_recalibration.csv").open() as file:
        theirs = {row["spectrum"]: row for row in csv.DictReader(file)}
    ours = clean(PeakLists.of(spectra), Settings()).calibration
    for spectrum, offset, slope in zip(spectra, ours.offset, ours.slope, strict=True):
        row = theirs[spectrum.name]
        if row["n_trypsin_anchors"] == "2":
            expected = float(row["recal_offset"]) + float(row["recal_slope"]) * 1500
            assert offset + slope * 1500 == pytest.approx(expected, rel=35e-6)


def test_real_ppg_lists_are_mostly_polymer(data):
    spectra = speclib.read(data / "pmf-pirellula-plate/ppg_calibrant_peaks.csv")
    assert np.mean(clean(PeakLists.of(spectra), Settings()).noise == Noise.POLYMER) > 0.75


def test_isotope_peaks_are_removed_but_not_a_peptide_among_them():
    low = {1002.55: 100, 1003.553: 55, 1004.556: 18}
    high = {3000.5: 55, 3001.503: 95, 3002.506: 85, 3003.508: 55, 3004.511: 25}
    overlapped = {1500.7: 100, 1501.703: 85, 1502.706: 240, 1503.709: 180}
    cleaned = clean(lists(low | high | overlapped, [1002.55, 1003.553, 1005.5]), Settings())
    assert cleaned.signal(9).mz.tolist() == [1002.55, 1500.7, 1502.706, 3000.5, 1002.55, 1005.5]
    assert set(cleaned.noise) == {Noise.NONE, Noise.ISOTOPE}
