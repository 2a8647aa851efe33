import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.calibration.quantify import USUAL, holds, plate, quantify
from benchmarks.labelled_spectra import measure
from speclib.analyses.standards.samples import Known, SampleTable
from speclib.errors import InputError, SettingError
from speclib.ingest.export import text
from speclib.ingest.files.source import Source
from speclib.search.server.app import create_app

KNOWN = [(f"c{amount}", amount, amount) for amount in (0, 2, 5, 20, 50, 100)]
PEPTIDES = USUAL.table(99)


@pytest.fixture(scope="module")
def dilutions():
    unknowns = [("serum", 30, ""), ("water", 0, ""), ("much", 300, "")]
    samples = [*KNOWN, *unknowns]
    # With more scatter, one straight series in twenty is taken to be saturated.
    return plate(np.random.default_rng(0), samples, preparation_cv=0.01, response=lambda x: 0.8 * x)


def by_sample(*arguments, **options):
    return {row["sample"]: row for row in quantify(*arguments, **options)}


def test_unknowns_are_read_off_the_curve(dilutions):
    spots, table = dilutions
    rows = by_sample(spots, PEPTIDES, table)
    assert holds(rows["serum"], "amount", 30) and rows["serum"]["amount_high"] < 36
    flags = [rows[name]["flags"] for name in ("serum", "water", "much", "c0")]
    assert flags == [None, "below LOD, absent", "above range", "below LOD, absent"]
    assert rows["c20"]["recovery_percent"] == pytest.approx(100, abs=10)
    (curve,) = quantify(spots, PEPTIDES, table, show="curve")
    assert holds(curve, "slope", 0.008) and holds(curve, "intercept", 0) and not curve["flags"]
    assert (curve["levels"], curve["spots"], curve["top"]) == (6, 18, 100)
    assert curve["lod"] == pytest.approx(3.3 * curve["blank_sd"] / curve["slope"])
    spreads = [rows[name]["cv_percent"] for name, amount, _ in KNOWN if amount >= curve["loq"]]
    assert curve["cv_percent"] == pytest.approx(np.sqrt(np.mean(np.square(spreads))))
    assert quantify(spots[::-1], PEPTIDES, table) == list(rows.values())


def test_the_spread_is_that_of_the_spots(dilutions):
    spots = dilutions[0][18:21]
    table = "spectrum,sample\n" + "".join(f"{spot.name},serum\n" for spot in spots)
    each = quantify(spots, PEPTIDES, table, show="spectra")
    ratios = [row["ratio"] for row in each]
    (row,) = quantify(spots, PEPTIDES, table)
    assert {one["sample"] for one in each} == {"serum"} and row["spots"] == 3
    assert row["cv_percent"] == pytest.approx(100 * stats.variation(ratios, ddof=1))
    low, high = stats.ttest_1samp(ratios, 0).confidence_interval()
    assert (row["amount_low"], row["amount_high"]) == pytest.approx((100 * low, 100 * high))
    assert quantify([replace(x, sample="serum") for x in spots], PEPTIDES, show="samples") == [row]


def test_one_spot_has_no_interval_and_one_without_standard_is_counted_out(dilutions):
    empty = measure(USUAL, [500, 0], np.random.default_rng(0), name="dry")
    (row,) = quantify([dilutions[0][18], empty], PEPTIDES, "spectrum,sample\nserum-0,a\ndry,a\n")
    assert (row["spots"], row["ratio_low"], row["flags"]) == (1, None, "standard absent in 1 of 2")


def test_above_a_saturated_curve_there_is_only_a_lower_bound():
    samples = [*KNOWN, ("c400", 400, 400), ("much", 900, "")]
    spots, table = plate(np.random.default_rng(0), samples, 2, response=lambda x: min(x, 150))
    rows = by_sample(spots, PEPTIDES, table)
    assert rows["c400"]["flags"] == "saturated" and rows["much"]["flags"] == "above range"
    assert rows["much"]["amount"] is None and rows["much"]["amount_low"] > 100


def test_a_control_is_judged_and_not_fitted(dilutions):
    spots, table = dilutions
    typed = table.replace("amount\n", "amount\ttype\n").replace("serum\t\n", "serum\t60\tQC\n")
    control = by_sample(spots, PEPTIDES, typed)["serum"]
    assert control["amount"] == by_sample(spots, PEPTIDES, table)["serum"]["amount"]
    assert control["flags"] == "off the line" and 40 < control["recovery_percent"] < 60


@pytest.mark.parametrize(
    ("known", "flag"), [([0, 2], "too few levels"), ([9, 8, 7, 6, 5, 4], "no response")]
)
def test_without_a_curve_there_are_no_amounts(dilutions, caplog, known, flag):
    spots = dilutions[0][::3]
    pairs = zip(spots, known, strict=False)
    rows = quantify(spots, PEPTIDES, "well,conc\n" + "".join(f"{s.name},{x}\n" for s, x in pairs))
    assert all(row["amount"] is None and flag in row["flags"] for row in rows)
    assert "without a curve" in caplog.text and "that no row names" in caplog.text
    assert rows.figure().data


def read(tmp_path, table):
    (tmp_path / "samples.csv").write_text(table, encoding="utf-8")
    return SampleTable(Source.from_file(tmp_path / "samples.csv"), ["AK", "GK"])


@pytest.mark.parametrize(
    "table",
    [
        "spectrum,amount\nA1,0\nB1,2.5\nB2,2.5\nC1,\n",
        "Plate 7\n\nWell;Conc. (fmol/µL)\nA1;Blank\nB1;2,5\nB2;2,50\nC1;unknown\n",
        "File\tNominal\nA1\t0 fmol\nB1\t2.5 fmol\nB2\t2.5fmol\nC1\t?\n",
        "spot,Sample Type,amount\n,,fmol\nA1,Blank,\nB1,Standard,2.5\nB2,std,2.5\nC1,Unknown,0\n",
    ],
)
def test_tables_are_read_as_people_type_them(tmp_path, table, dilutions):
    spots = [replace(dilutions[0][0], name=name) for name in ("A1", "B1", "B2", "C1")]
    sheet = read(tmp_path, table)
    samples = sheet.samples_of(spots)
    assert samples == ["blank", "level 2.5", "level 2.5", "C1"]
    assert [sheet.known(name, "AK") for name in samples[::2]] == [(0, False), (2.5, False)]
    assert sheet.known("C1", "AK") is None


def test_each_peptide_may_have_its_own_amounts(tmp_path):
    sheet = read(tmp_path, "spectrum,sample,peptide,amount\nA1,low,AK,1\nA1,low,GK,5\nA2,low,,\n")
    assert [sheet.known("low", name) for name in ("AK", "GK")] == [Known(1, False), Known(5, False)]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("spectrum,sample,amount\nA1,a,1\nA2,a,2\n", "line 3: the sample 'a' has another amount"),
        ("spectrum,sample\nA1,a\nA1,b\n", "line 3: 'A1' is already a spot of 'a'"),
        ("spectrum,amount\nA1,1 fmol\nA2,2 pmol\n", "in fmol and in pmol"),
        ("spectrum,amount\nA1,1\nA2,1:10\n", "line 3: the amount '1:10' is not a number"),
        ("spectrum,amount\nA1,-1\n", "below 0"),
        ("spectrum,amount,type\nA1,1,blank\n", "a blank has an amount"),
        ("spectrum,amount,type\nA1,,QC\n", "needs its amount"),
        ("spectrum,amount,type\nA1,1,odd\n", "the type 'odd'"),
        ("spectrum,amount,peptide\nA1,1,WK\n", "'WK' is not in the table of peptides"),
        ("spectrum,amount\nA1,1\n,2\n", "names no spectrum"),
    ],
)
def test_bad_tables_are_named(tmp_path, table, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, table)


def test_what_a_curve_lacks_is_named(dilutions):
    spot = dilutions[0][0]
    with pytest.raises(SettingError, match="needs a table of samples"):
        quantify(spot, PEPTIDES, show="curve")
    with pytest.raises(SettingError, match="no peptide has a standard"):
        quantify(spot, "peptide\nAK\n", dilutions[1])
    with pytest.raises(InputError, match="none of its rows names a spectrum"):
        quantify(spot, PEPTIDES, "spectrum,amount\nZ9,1\n")


@pytest.mark.parametrize("show", ["samples", "curve"])
def test_the_command_and_the_server_agree(dilutions, tmp_path, library, cli, show):
    spots, peptides, samples = (tmp_path / name for name in ("a.mgf", "p.tsv", "s.tsv"))
    spots.write_text("".join(text.mgf(dilutions[0])))
    peptides.write_text(USUAL.table())
    samples.write_text(dilutions[1])
    options = ["--samples", samples, "--show", show, "--purity", "99%", "--format", "json"]
    printed = cli("quantify", spots, "--peptides", peptides, *options).stdout
    client = create_app(library.path).test_client()
    form = {"table": USUAL.table(), "show": show, "purity": "0,99"}
    with spots.open("rb") as file, samples.open("rb") as table:
        answer = client.post("/api/v1/quantify", data=form | {"file": file, "samples": table})
    assert answer.json["items"] == json.loads(printed)
    with spots.open("rb") as file:
        page = client.post("/quantify", data=form | {"file": file, "sample_table": dilutions[1]})
    assert "data-figure" in page.text
    spreads = [row["cv_percent"] for row in answer.json["items"] if row["cv_percent"]]
    assert spreads and all(f">{spread:.3g}<" in page.text for spread in spreads)
