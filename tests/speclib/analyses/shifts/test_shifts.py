import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speclib import Spectrum, analyses, read
from speclib.analyses.shifts.names import SHIFTS
from speclib.analyses.shifts.series import correlation
from speclib.chemistry.peptides import Peptide
from speclib.errors import SettingError
from speclib.msms.ions import ions
from tests.builders import fingerprint, write_mgf


@given(st.integers(0, 10**6), st.integers(3, 60))
def test_the_series_is_that_of_the_equations(seed, n):
    x, y = np.random.default_rng(seed).exponential(size=(2, n))
    delays, dx, dy = np.arange(-n - 2, n + 2), x - x.mean(), y - y.mean()
    direct = [sum(dx[i] * dy[i + d] for i in range(n) if 0 <= i + d < n) for d in delays]
    assert correlation(x, y, delays) == pytest.approx(direct / np.sqrt(dx @ dx * (dy @ dy)))


@pytest.mark.parametrize(
    ("run", "names"),
    [
        ("silac_K8R10", ["SILAC Lys+8"]),
        ("dimethyl_0_8", ["dimethyl +8"]),
        ("dimethyl_0_4_8", ["dimethyl +4, or SILAC Lys+4", "dimethyl +8"]),
    ],
)
def test_labels_are_the_strongest_shifts(data, run, names):
    path = data / f"lcms/multiplex/{run}.mzML.gz"
    rows = analyses.shifts(path, together=True, top=len(names), max_q=1)
    assert [row["name"] for row in rows] == names
    assert analyses.shifts(path, shift=names[0])
    trace = analyses.shifts(path, shift=names[0], chromatogram=True)
    assert max(row["score"] for row in trace) > 0.1 and trace.figure().data


def test_a_label_is_significant_in_whole_scans(data):
    scans = [scan for scan in read(data / "msms/silac/SilacTest.mzML.gz") if scan.ms_level == 1]
    assert {row["name"] for row in analyses.shifts(scans, together=True)} == {"SILAC Lys+8", None}
    for label, expected in [("SILAC Lys+8", True), ("Phospho", False)]:
        trace = analyses.shifts(scans, shift=label, chromatogram=True)
        assert [row["q_value"] < 0.05 for row in trace] == [expected] * 9


def test_decoys_past_the_end_of_a_narrow_scan_make_no_label_significant(data):
    rows = analyses.shifts(data / "lcms/multiplex/dimethyl_0_4_8.mzML.gz", together=True)
    assert "SILAC Arg+10" not in [row["name"] for row in rows]


def test_random_peaks_get_no_name_unless_any_q_value_is_allowed():
    rng = np.random.default_rng(0)
    spectra = [Spectrum(rng.integers(200, 1500, 80) * 1.0005) for _ in range(10)]
    rows = analyses.shifts(spectra)
    assert {row["name"] for row in rows} == {None} and "none is named" in rows.summary["note"]
    assert any(row["name"] for row in analyses.shifts(spectra, max_q=1))


def test_phosphoric_acid_and_ppg_are_found_unprompted(data):
    rows = analyses.shifts((data / "msms/phospho").glob("*.mzML*"), max_q=1)
    losing = {row["spectrum"] for row in rows if row["name"] == "phosphoric acid loss"}
    assert len(losing) >= 0.8 * len({row["spectrum"] for row in rows})
    rows = analyses.shifts(data / "pmf-pirellula-plate/ppg_calibrant_peaks.csv", top=1)
    assert [row["name"] for row in rows] == ["PPG"] * 12


def test_an_ion_traps_tolerance_invents_no_high_charge(data):
    rows = analyses.shifts((data / "msms/phospho").glob("*.mzML*"), tolerance="0.4Da", max_q=1)
    assert (rows[0]["name"], rows[0]["charge"]) == ("phosphoric acid loss", 3)
    assert max(row["charge"] or 0 for row in rows) == 3


def test_a_loss_shows_the_ion_series_and_the_site():
    peptide = Peptide.parse("AGLS[Phospho]DTEVK")
    plain, known = ions(Peptide.parse("AGLSDTEVK").masses(), 1), ions(peptide.masses(), 1)
    mz = np.append(known.mz, known.mz[known.mz > plain.mz + 1] - 97.9769)
    rows = analyses.shifts(Spectrum(mz), shift="phosphoric acid loss", peptide="AGLSDTEVK")
    assert {row["site"] for row in rows} == {"S4"} and rows.figure().data
    assert {"b4", "y6"} <= {row["ion"] for row in rows}


def test_cross_correlation_gives_the_offset():
    one = fingerprint(1)
    other = Spectrum(one.mz - 15.9949, one.intensity)
    (row,) = analyses.shifts(other, against=one, top=1)
    assert (round(row["shift"], 3), row["name"]) == (-15.995, "Oxidation")


def test_a_library_has_common_shifts_and_a_lone_peak_has_none(built):
    assert [row["spectrum"] for row in analyses.shifts(built.path, top=3)] == ["all"] * 3
    assert analyses.shifts(Spectrum([1000.0])) == []


def test_a_chromatogram_says_that_it_needs_a_run(cli, tmp_path):
    path = write_mgf(tmp_path / "a.mgf", [fingerprint(1)])
    assert "LC-MS run" in cli("shifts", path, "--shift", 8, "--chromatogram", status=1).stderr


def test_a_shift_is_any_name_of_unimod_and_a_loss_of_mass_too():
    spectrum = Spectrum(np.array([800.0, 914.0429, 1200.0, 1217.0265]))
    for name, light in [("glygly", 800), ("UNIMOD:121", 800), ("Gln->pyro-Glu", 1200)]:
        assert [row["light_mz"] for row in analyses.shifts(spectrum, shift=name)] == [light]
    with pytest.raises(SettingError, match="did you mean Phospho"):
        analyses.shifts(spectrum, shift="Phosfo")


def test_every_name_that_a_refusal_lists_is_taken():
    for name in SHIFTS:
        assert not analyses.shifts(Spectrum(np.array([800.0, 1900.0])), shift=name)


def test_deamidation_is_told_from_an_isotope_peak(caplog):
    mz = np.array([1000, 1001.0029, 1002.0056, 1300, 1300.984, 1301.0029, 1301.9869, 1302.0056])
    spectrum = Spectrum(mz, np.array([100, 55, 17, 100, 80, 70, 56, 28.0]))
    assert [row["light_mz"] for row in analyses.shifts(spectrum, shift="Deamidated")] == [1300]
    assert "narrowed to 0.0063 Da" in caplog.text
    with pytest.raises(SettingError, match="from an isotope peak"):
        analyses.shifts(spectrum, shift="Deamidation", tolerance="0.4Da")
