import numpy as np
import pytest

from benchmarks.calibration.quantify import USUAL, holds, quantify
from benchmarks.labelled_spectra import PAIRS, Pair, measure, pattern
from speclib.analyses.standards.ions import Ion
from speclib.analyses.standards.labels import read_purity, with_named_labels
from speclib.chemistry.peptides import Peptide
from speclib.errors import InputError, SettingError


def spot(pair=USUAL, purity=0.99, areas=(5000, 5000)):
    return measure(pair, areas, np.random.default_rng(1), purity)


@pytest.mark.parametrize("purity", [1.0, 0.99, 0.9, 0.6])
@pytest.mark.parametrize("pair", PAIRS.values(), ids=PAIRS)
def test_patterns_agree_with_adding_one_atom_at_a_time(pair, purity):
    ion = Ion.of(Peptide.parse(pair.standard), purity=purity)
    mz, share = pattern(pair.sequence, pair.label, purity)
    nearest = np.abs(mz - ion.mz[:, None]).argmin(axis=1)
    assert ion.share == pytest.approx(share[nearest], abs=1e-6)
    assert ion.mz == pytest.approx(mz[nearest], abs=2e-5)
    assert ion.share.sum() > 0.999


@pytest.mark.parametrize("purity", [1.0, 0.99, 0.95, 0.85])
@pytest.mark.parametrize("pair", PAIRS.values(), ids=PAIRS)
def test_the_purity_is_fitted(pair, purity):
    (row,) = quantify(spot(pair, purity), pair.table())
    assert row["ratio"] == pytest.approx(1, abs=0.012)
    assert row["flags"] == ("low purity" if purity < 0.9 else None)
    assert row["purity_percent"] == pytest.approx(100 * purity, abs=0.4)
    assert row["purity_percent"] <= 100


def test_a_label_on_every_carbon_needs_its_purity_if_that_is_low():
    pair = Pair("LVNELTEFAK", "13C")
    assert quantify(spot(pair, 0.95), pair.table())[0]["ratio"] == pytest.approx(1, abs=0.012)
    assert quantify(spot(pair, 0.85), pair.table())[0]["flags"] == "standard absent"
    assert quantify(spot(pair, 0.85), pair.table(85))[0]["ratio"] == pytest.approx(1, abs=0.012)


@pytest.mark.parametrize(
    "written", ["99.5", "99.5%", "99,5", "99,5 %", "0.995", "0,995", ">99.5 atom %", "≥ 99.5"]
)
def test_a_purity_is_read_as_people_type_it(written):
    (row,) = quantify(spot(purity=0.995), USUAL.table(written))
    assert row["purity_percent"] == 99.5 and holds(row, "ratio", 1) and row["flags"] is None


def test_one_is_pure_and_an_empty_cell_is_fitted():
    assert [read_purity(x) for x in (1, "1", "100", "100%", 99, 0.99)] == [1, 1, 1, 1, 0.99, 0.99]
    assert {read_purity(x) for x in (None, "", "NA", "n/a", "?", "-", "fit")} == {None}


@pytest.mark.parametrize("written", ["0", "1%", "0.99%", "9.9", "101", "-99", "high", "99/98"])
def test_a_purity_that_makes_no_sense_is_refused(written):
    with pytest.raises(InputError, match="line 2: the purity"):
        quantify(spot(), USUAL.table(written))
    with pytest.raises(SettingError, match="the purity"):
        quantify(spot(), USUAL.table(), purity=written)


def test_the_table_comes_before_the_option_and_a_wrong_purity_is_flagged():
    (taken_as_pure,) = quantify(spot(), USUAL.table(), purity=100, shape="gaussian")
    assert taken_as_pure["ratio"] > 1.03 and "purity differs" in taken_as_pure["flags"]
    assert quantify(spot(), USUAL.table(99), purity=100)[0]["purity_percent"] == 99


def test_one_standard_has_one_purity():
    table = USUAL.table(99) + f"LVNELTEFAQ\t{USUAL.standard}\t100\t"
    assert [row["purity_percent"] for row in quantify(spot(), table + "\n")] == [99, 99]
    with pytest.raises(InputError, match=r"line 3: .* has another purity"):
        quantify(spot(), table + "98\n")


def test_a_purity_that_cannot_be_fitted_widens_the_interval():
    single = Pair("LVNELTEFAK", "18O(1)")
    (row,) = quantify(spot(single, 0.96), single.table())
    assert row["flags"] == "purity unknown" and holds(row, "ratio", 1)
    (row,) = quantify(spot(single, 0.96), single.table(96))
    assert row["flags"] is None and 0.98 < row["ratio_low"] < row["ratio_high"] < 1.02


def test_the_label_may_be_on_the_peptide():
    table = f"peptide,standard,purity\n{USUAL.standard},{USUAL.sequence},97\n"
    (row,) = quantify(spot(purity=0.97, areas=(4000, 2000)), table)
    assert row["ratio"] == pytest.approx(0.5, rel=0.015) and row["purity_percent"] == 97


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("AK[+8.014]", "AK[Label:13C(6)15N(2)]"),
        ("AK[+8]", "AK[Label:13C(6)15N(2)]"),
        ("AR[+10.008269]", "AR[Label:13C(6)15N(4)]"),
        ("AR[+6.02]", "AR[Label:13C(6)]"),
        ("AK[+4.025]", "AK[Label:2H(4)]"),
        ("AK[+4.008]", "AK[Label:18O(2)]"),
        ("AM[+15.995]", "AM[+15.995]"),
        ("AK[+8.3]", "AK[+8.3]"),
    ],
)
def test_a_label_is_known_by_its_mass(written, meant):
    assert with_named_labels(Peptide.parse(written), Peptide("AK")) == Peptide.parse(meant)


def test_a_label_given_as_a_mass_has_a_purity_or_else_a_warning(caplog):
    (row,) = quantify(spot(), "peptide,standard\nLVNELTEFAK,LVNELTEFAK[+8.014]\n")
    assert row["ratio"] == pytest.approx(1, abs=0.012) and not caplog.messages
    quantify(spot(), "peptide,standard,purity\nLVNELTEFAK,LVNELTEFAK[+8.03],99\n")
    assert "the purity is not used" in caplog.text
