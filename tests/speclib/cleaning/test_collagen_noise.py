import csv
import gzip

import numpy as np
import pytest

from speclib.cleaning.clean import clean
from speclib.cleaning.collagen_masses import MAMMALS
from speclib.cleaning.contaminants import KERATIN
from speclib.cleaning.noise import Noise
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum
from tests.speclib.cleaning.test_collagen import COW, ZOOMS

BONE = dict.fromkeys(COW.tolist(), 100.0)
SKIN = dict.fromkeys(KERATIN.main.round(2).tolist(), 20.0)


def removed(heights, settings=ZOOMS):
    spectrum = Spectrum(list(heights), list(heights.values()))
    noise = clean(PeakLists.of([spectrum]), settings).noise
    return {
        mz: Noise(code).name.lower()
        for mz, code in zip(sorted(heights), noise, strict=True)
        if code
    }


def with_isotopes(heights):
    """The isotope peaks of peptides are about a Poisson distribution."""
    peaks = {}
    for mz, height in heights.items():
        for k, share in enumerate((1, mz / 1800, (mz / 1800) ** 2 / 2)):
            peaks[round(mz + 1.003 * k, 3)] = height * share
    return peaks


@pytest.mark.parametrize("calibrants", [None, "trypsin"])
@pytest.mark.parametrize("drift", [1, 1.0003])
def test_the_markers_at_the_masses_of_contaminants_stay(calibrants, drift):
    heights = BONE | dict.fromkeys([1192.68, 1208.67, 2163.10, 1193.62], 10.0)
    settings = Settings.of(preset="zooms", calibrants=calibrants)
    assert removed({mz * drift: height for mz, height in heights.items()}, settings) == {}


def test_no_marker_of_any_taxon_and_no_shared_peptide_goes_for_its_mass(data):
    with gzip.open(data / "zooms/markers/table_mammals.tsv.gz", "rt") as file:
        markers = {
            float(row["Mass"]) for row in csv.DictReader(file, delimiter="\t") if row["Mass"]
        }
    spectra = [
        Spectrum([*COW, mz, mz - below], [*BONE.values(), 10, 30])
        for mz in [*markers, *MAMMALS.mz]
        for below in (1.003, 2.006)
        if mz not in COW
    ]
    assert not clean(PeakLists.of(spectra), ZOOMS).noise.any()


def test_evident_keratin_goes_but_a_marker_too_tall_for_it_stays():
    keratin = dict.fromkeys(list(SKIN)[:-1], "keratin")  # 2705.16 may be collagen's 2705.25
    assert removed(BONE | SKIN | {1193.62: 5.0}) == keratin | {1193.62: "keratin"}
    assert removed(BONE | SKIN | {1193.62: 50.0}) == keratin


def test_collagen_stays_beside_a_mass_of_evident_keratin():
    assert 1235.61 not in removed(BONE | SKIN | {1235.61: 5.0})
    assert 1235.53 in removed(BONE | SKIN | {1235.53: 5.0})


def test_trypsin_goes_only_with_its_other_peaks():
    assert removed(BONE | {842.51: 80.0}) == {}
    porcine = dict.fromkeys([842.51, 1045.56, 2211.10], 80.0)
    assert removed(BONE | porcine) == dict.fromkeys(porcine, "trypsin")
    assert removed(BONE | porcine | {2163.08: 10.0}) == dict.fromkeys(porcine, "trypsin")
    bovine = dict.fromkeys([805.42, 2163.06, 2273.16], 80.0)
    assert removed(BONE | bovine) == dict.fromkeys(bovine, "trypsin")


def test_matrix_goes_where_no_peptide_can_be():
    matrix = dict.fromkeys([855.05, 877.04, 1060.09], 50.0)
    assert removed(BONE | matrix | {1208.70: 10.0}) == dict.fromkeys(matrix, "matrix")


@pytest.mark.parametrize(("under", "marker"), [(1207.62, 1208.623), (1206.62, 1208.626)])
def test_isotopes_go_but_not_the_marker_that_adds_to_one(under, marker):
    heights = with_isotopes(BONE | {under: 100.0})
    assert set(removed(heights)) == set(heights) - {*BONE, under}
    heights[marker] += 25
    assert marker not in removed(heights)


def test_a_polymer_goes_but_not_a_ladder_of_hydroxylated_forms():
    peg = {round(1185.68 + 44.026 * k, 2): 30.0 for k in range(12)}
    assert removed(BONE | peg) == dict.fromkeys(peg, "polymer")
    forms = {3200.5 + 15.995 * k: 30.0 for k in range(0, 14, 2)}
    assert "polymer" in removed(BONE | forms, Settings()).values()
    assert removed(BONE | forms) == {}


def test_no_list_changes_anothers_noise():
    heights = [with_isotopes(BONE), BONE | {1106.56: 50.0}, BONE | SKIN, BONE | {1193.62: 5.0}]
    spectra = [Spectrum(list(x), list(x.values())) for x in heights]
    alone = [clean(PeakLists.of([spectrum]), ZOOMS).noise for spectrum in spectra]
    assert clean(PeakLists.of(spectra), ZOOMS).noise.tolist() == np.concatenate(alone).tolist()
