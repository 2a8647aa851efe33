import numpy as np
import pytest

import speclib
from speclib.cleaning.clean import clean
from speclib.cleaning.collagen import own_peptides
from speclib.cleaning.collagen_masses import BIRDS, MAMMALS
from speclib.cleaning.contaminants import KERATIN, PORCINE_TRYPSIN
from speclib.cleaning.quality import why_each_poor
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum

ZOOMS = Settings.of(preset="zooms")
# Tall peptides of a cow's bone.
COW = np.array(
    [
        836.437,
        852.432,
        898.510,
        1105.575,
        1427.728,
        1435.681,
        1459.692,
        1561.797,
        1585.772,
        1648.828,
        2131.114,
        2705.255,
        2853.413,
    ]
)


def calibrated(spectra, own=None):
    cleaned = clean(PeakLists.of(spectra), ZOOMS, collagen=own)
    return cleaned.calibration.apply(cleaned.read), cleaned.calibrated


def stranger(seed, size=40):
    rng = np.random.default_rng(seed)
    nominal = rng.choice(np.arange(800, 3200), size, replace=False)
    return Spectrum(nominal * 1.000495 + rng.normal(0, 0.04, size), rng.lognormal(0, 1, size))


@pytest.fixture(scope="module")
def bones(data):
    files = [*sorted(data.glob("zooms/pampa_six_species/*.csv")), data / "zooms/pampa_sheep"]
    return list(speclib.read(files))


def test_the_masses_are_the_published_ones():
    for peptides, mz in ((MAMMALS, 1105.5749), (MAMMALS, 2869.4075), (BIRDS, 1220.6746)):
        assert np.abs(peptides.mz - mz).min() < 2e-4


@pytest.mark.parametrize(("ppm", "offset"), [(0, 0), (316, 0), (-620, 0), (0, 0.3), (300, -0.35)])
def test_drift_and_offset_are_undone(ppm, offset):
    peaks, found = calibrated([Spectrum(COW * (1 + 1e-6 * ppm) + offset)])
    assert found.all()
    assert peaks.mz == pytest.approx(COW, rel=8e-6)


@pytest.mark.parametrize("ppm", [0, -330, 330])
def test_taller_deamidated_forms_do_not_shift_the_line(ppm):
    mz = np.append(COW, COW[3:] + 0.984)
    spectrum = Spectrum(mz * (1 + 1e-6 * ppm), np.repeat([1.0, 4.0], [len(COW), len(COW) - 3]))
    assert calibrated([spectrum])[0].mz == pytest.approx(np.sort(mz), rel=8e-6)


@pytest.mark.parametrize("ppm", [-300, 300])
def test_real_bones_get_the_same_masses_when_drifted_and_thinned(bones, ppm):
    rng = np.random.default_rng(1)
    kept = [rng.random(len(bone)) > 1 / 3 for bone in bones]
    changed = [
        Spectrum(bone.mz[mask] * (1 + 1e-6 * ppm), bone.intensity[mask])
        for bone, mask in zip(bones, kept, strict=True)
    ]
    after, found = calibrated(changed)
    assert found.all()
    assert after.mz == pytest.approx(calibrated(bones)[0].mz[np.concatenate(kept)], rel=40e-6)
    assert not any(why_each_poor(changed, ZOOMS))


def test_a_marker_that_is_no_calibrant_comes_out_at_its_mass(bones):
    peaks, _ = calibrated([bone for bone in bones if bone.name.startswith("Uc")])
    assert peaks.total(np.abs(peaks.mz / 2131.114 - 1) < 50e-6).all()


def test_a_bird_is_calibrated_on_the_peptides_of_birds():
    mz = np.array(
        [898.510, 1162.596, 1220.675, 1221.597, 1459.692, 1578.787, 1589.803, 2108.004, 3113.420]
    )
    bird = Spectrum(mz * 1.0003)
    assert calibrated([bird])[0].mz == pytest.approx(mz, rel=5e-6)
    assert why_each_poor([bird], ZOOMS) == [None]


def test_a_callers_own_masses_calibrate_what_the_built_in_ones_do_not():
    true = stranger(1, 14)
    drifted = [Spectrum(true.mz * 0.9997 + 0.1, true.intensity)]
    own = own_peptides([*true.mz, *true.mz[:9], *stranger(2).mz, np.nan])
    assert not calibrated(drifted)[1].any()
    assert calibrated(drifted, own)[0].mz == pytest.approx(true.mz, rel=5e-6)
    assert why_each_poor(drifted, ZOOMS, own) == [None]


def test_no_masses_of_ones_own_and_no_peaks_are_no_fault():
    assert calibrated([Spectrum(COW), Spectrum([])], own_peptides([]))[1].tolist() == [True, False]


def test_an_unknown_collagen_is_known_by_its_pairs_and_left_as_it_is():
    light = stranger(3, 24).mz
    fish = Spectrum(np.append(light, light[::2] + 15.995))
    assert why_each_poor([fish, Spectrum(light)], ZOOMS) == [None, "no collagen"]
    assert calibrated([fish])[0].mz.tolist() == fish.mz.tolist()


@pytest.mark.parametrize("size", [30, 300, 1200])
def test_random_peptides_are_no_collagen(size):
    spectra = [stranger(seed, size) for seed in range(30)]
    assert set(why_each_poor(spectra, ZOOMS)) == {"no collagen"}


@pytest.mark.parametrize("name", ["peaks.csv", "ppg_calibrant_peaks.csv"])
def test_real_spectra_of_other_things_are_poor(data, name):
    assert all(why_each_poor(list(speclib.read(data / "pmf-pirellula-plate" / name)), ZOOMS))


def test_keratin_and_trypsin_alone_are_poor():
    blank = Spectrum(np.concatenate([KERATIN.main, KERATIN.lesser, PORCINE_TRYPSIN.main]))
    assert why_each_poor([blank], ZOOMS)[0]


def test_weak_real_bones_are_not_poor(bones):
    tallest = [np.argsort(-bone.intensity)[:20] for bone in bones]
    weak = [Spectrum(x.mz[kept], x.intensity[kept]) for x, kept in zip(bones, tallest, strict=True)]
    assert not any(why_each_poor(weak, ZOOMS))


@pytest.mark.parametrize("way_out", [{"calibrants": "trypsin"}, {"min_peaks": 0}])
def test_the_test_for_collagen_can_be_turned_off(way_out):
    assert why_each_poor([stranger(1)], Settings.of(way_out, preset="zooms")) == [None]
