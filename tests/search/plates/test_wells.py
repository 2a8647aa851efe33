import pytest

from speclib import Spectrum
from speclib.search.plates.wells import wells_of


def placed(*named):
    """The plate and the well of each (name, file)."""
    spectra = [Spectrum([1000.0], name=name, source=file) for name, file in named]
    return [well and (well.plate, well.name) for well in wells_of(spectra)]


@pytest.mark.parametrize(
    ("name", "well"),
    [
        ("A1", "A1"),
        ("p24", "P24"),
        ("H07", "H7"),
        ("0_F10_1SRef", "F10"),
        ("sheep bone_B2.csv", "B2"),
        ("K12 run/0_C3/1/1SLin", "C3"),
        ("A25", None),
        ("Q1", None),
        ("A0", None),
        ("UcCO13_1", None),
        ("ATCC25922", None),
        ("éA1", None),
    ],
)
def test_a_name_gives_its_well(name, well):
    assert placed((name, "run.mgf")) == [well and ("", well)]


def test_numbered_samples_are_no_wells():
    assert set(placed(*((f"P{number}", "run.mgf") for number in range(1, 41)))) == {None}


def test_replicates_that_end_like_wells_are_no_plates():
    names = [f"strain{number}_A{repeat}" for number in range(9) for repeat in (1, 2)]
    assert set(placed(*((name, "run.mgf") for name in names))) == {None}


def test_a_spectrum_without_a_well_does_not_cost_the_map():
    wells = placed(*((name, "run.mgf") for name in ("A1", "A2", "A3", "A4", "A5", "blank")))
    assert wells[4:] == [("", "A5"), None]


@pytest.mark.parametrize(
    "spot",
    [
        lambda plate, well: (well, f"/lab/{plate}/{well}.csv"),
        lambda plate, well: (well, f"/lab/{plate}"),
        lambda plate, well: (f"{plate}_{well}", "/lab/all.mgf"),
        lambda plate, well: (f"0_{well}/1/1SLin", f"/lab/{plate}/0_{well}/1/1SLin/fid"),
        lambda plate, well: (f"{plate}/0_{well}/1/1SLin", f"/lab/{plate}/0_{well}/1/1SLin/fid"),
    ],
)
def test_plates_that_share_wells_stay_apart(spot):
    wanted = [(plate, f"A{number}") for plate in ("monday", "tuesday") for number in range(1, 6)]
    assert placed(*(spot(*pair) for pair in wanted)) == wanted


def test_folders_of_samples_share_a_plate_and_acquisitions_share_a_well():
    names = ["coli/0_A1/1/1SLin", "coli/0_A1/2/1SLin", "aureus/0_A2/1/1SLin"]
    wells = placed(*((name, f"/lab/run/{name}/fid") for name in names))
    assert wells == [("", "A1"), ("", "A1"), ("", "A2")]
