"""Faint spots, tall neighbours and broken curves."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.calibration.quantify import USUAL, holds, plate, quantify
from benchmarks.labelled_spectra import SHAPES, measure, signal_of
from speclib.errors import InputError
from speclib.spectra.spectrum import Spectrum

PEPTIDES = USUAL.table(99)
KNOWN = [(f"c{amount}", amount, amount) for amount in (0, 1, 3, 10, 30, 100)]


def bare(rng, areas, neighbour=0.0, away=0.0):
    """Return narrow peaks on white noise, perhaps beside an unlisted peptide."""
    mz = np.arange(1150, 1190, 0.015)
    signal = signal_of(mz, USUAL, areas, 0.99, SHAPES["Gaussian"], 0.04)
    signal += signal_of(mz, USUAL, [neighbour, 0], 1, SHAPES["Gaussian"], 0.04, away)
    return Spectrum(mz, rng.normal(50 + signal, np.sqrt(25 + 0.3 * signal)), kind="profile")


def by_sample(spots, table):
    return {row["sample"]: row for row in quantify(spots, PEPTIDES, table)}


def curve_of(spots, table):
    return quantify(spots, PEPTIDES, table, show="curve")[0]


@pytest.mark.parametrize("area", [4, 5, 7, 10])
def test_faint_peaks_are_found_at_every_height(area):
    rng = np.random.default_rng(0)
    rows = quantify([bare(rng, [area, area]) for _ in range(10)], PEPTIDES)
    assert sum(holds(row, "ratio", 1) and not row["flags"] for row in rows) >= 8


def test_a_tall_neighbour_does_not_make_clear_peaks_absent():
    rng = np.random.default_rng(0)
    spots = [
        bare(rng, [native, 500], 2500, away) for native, away in ((250, 14), (0, 14), (250, 5))
    ]
    behind, empty, between = quantify(spots, PEPTIDES)
    assert behind["ratio"] == pytest.approx(0.5, rel=0.03) and not behind["flags"]
    assert empty["flags"] == "absent"
    assert "contaminated" in between["flags"] and "absent" not in between["flags"]


def test_a_dim_unknown_has_its_own_error():
    rng = np.random.default_rng(0)
    spots, table = plate(rng, KNOWN, 2)
    dim = [measure(USUAL, [2, 20], rng, name=f"u{i}") for i in range(20)]
    rows = [row for name, row in by_sample(spots + dim, table).items() if name[0] == "u"]
    assert sum(holds(row, "amount", 10) for row in rows) >= 18
    assert any("absent" in (row["flags"] or "") for row in rows)


def test_a_failed_calibrator_spot_is_left_out():
    rng = np.random.default_rng(0)
    spots, table = plate(rng, KNOWN)
    sound = curve_of(spots, table)
    spots[9] = replace(bare(rng, [0.4, 4]), name=spots[9].name)
    curve = curve_of(spots, table)
    assert curve["flags"] == "weak spot: c10" and curve["spots"] == 17
    assert curve["lod"] == pytest.approx(sound["lod"], rel=0.3)


@pytest.mark.parametrize(
    ("samples", "flags"),
    [
        ([*KNOWN, ("plasma", 60, 0)], ["LOQ above range", "suspect: plasma"]),
        ([*KNOWN[:3], ("c10", 25, 10), *KNOWN[4:]], ["no upper bounds", "suspect: c10"]),
    ],
)
def test_a_broken_curve_names_its_culprit(samples, flags):
    found = curve_of(*plate(np.random.default_rng(0), samples, 2))["flags"]
    assert set(flags) <= set(found.split(", ")) and found.count("suspect") == 1


def test_a_sample_far_below_the_blank_has_no_amount():
    samples = [*KNOWN, ("low", -10, "")]
    row = by_sample(*plate(np.random.default_rng(0), samples, 2, 0.01, 0.01, lambda x: x + 20))[
        "low"
    ]
    assert (row["amount"], row["amount_high"], row["flags"]) == (None, None, "below blank")


def test_the_standards_amount_as_people_type_it():
    spot = bare(np.random.default_rng(0), [500, 500])
    table = f"peptide;standard;amount\n{USUAL.sequence};{USUAL.standard};"
    assert quantify(spot, table + "2,5 fmol")[0]["amount"] == pytest.approx(2.5, rel=0.03)
    with pytest.raises(InputError, match=r"line 2: .* write 1500 or 1,5$"):
        quantify(spot, table + "1.500")


def test_rows_of_samples_are_refused_before_any_work(cli, library, tmp_path):
    empty = tmp_path / "empty.tsv"
    empty.touch()
    tables = "--peptides", empty, "--samples", empty
    result = cli("quantify", empty, *tables, "--store", library.path, status=2)
    assert "--show spectra" in result.stderr
