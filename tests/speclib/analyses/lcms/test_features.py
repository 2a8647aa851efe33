from dataclasses import replace

import numpy as np
import pytest

from benchmarks import lcms
from speclib import Spectrum, analyses
from speclib.analyses.lcms.simulation import simulate_run
from speclib.chemistry.isotopes import isotope_pattern
from speclib.errors import SettingError
from speclib.ingest import export


def test_openms_features_are_found(data):
    runs = [data / "lcms/bsa/BSA2.mzML.gz", *(data / "lcms").glob("[ms]*/*.mzML.gz")]
    known, found, _ = np.sum([row[1:] for row in lcms.against_openms(data, runs)], axis=0)
    assert found >= 0.9 * known


def test_few_simulated_features_are_false(tmp_path):
    found, false = lcms.simulated_features(tmp_path, 5)
    assert found > 0.85 and false <= 0.02


@pytest.mark.parametrize("method", ["patterson", "fourier"])
def test_the_transforms_find_the_charges_too(tmp_path, method):
    scans, truth = simulate_run(1, 60, 100)
    export.write(tmp_path / "run.mgf", scans)
    rows = analyses.features(tmp_path / "run.mgf", charge_method=method)
    assert lcms.same(rows, truth).any(axis=0).mean() > 0.8 and rows.figure().data


MASS = 1045.5345  # angiotensin II, C50H71N13O12
PROTON = 1.007276
SHARE, SHIFT = (values[:4] for values in isotope_pattern(np.array([50, 71, 13, 12, 0])))


def scans_of(times, charge=2, polarity=None, height=lambda t: np.exp(-0.5 * ((t - 100) / 6) ** 2)):
    """Return scans of angiotensin among noise. Its heights add up to a million times `height`."""
    rng = np.random.default_rng(0)
    scans = []
    for time in times:
        mz = np.append((MASS + SHIFT + charge * PROTON) / abs(charge), rng.uniform(300, 1300, 50))
        heights = np.append(1e6 * height(time) * SHARE / SHARE.sum(), rng.lognormal(5, 0.2, 50))
        seen = heights > 100
        scans.append(Spectrum(mz[seen], heights[seen], retention_time=time, polarity=polarity))
    return scans


@pytest.fixture
def run_file(tmp_path):
    def write(scans, name="run"):
        with (tmp_path / f"{name}.mgf").open("w") as file:
            for scan in scans:
                mode = f"IONMODE={scan.polarity}\n" if scan.polarity else ""
                peaks = "".join(f"{x} {y}\n" for x, y in zip(scan.mz, scan.intensity, strict=True))
                file.write(
                    f"BEGIN IONS\nRTINSECONDS={scan.retention_time}\n{mode}{peaks}END IONS\n"
                )
        return tmp_path / f"{name}.mgf"

    return write


@pytest.mark.parametrize(
    "times",
    [np.arange(0, 200, 0.5), np.arange(0, 200, 3.0), np.r_[0:100:0.5, 100:200:2.5]],
    ids=["fast", "slow", "slower from the summit on"],
)
def test_the_intensity_is_the_area_whatever_the_scan_rate(run_file, times):
    (row,) = analyses.features(run_file(scans_of(times)))
    assert row["intensity"] == pytest.approx(1e6 * 6 * np.sqrt(2 * np.pi), rel=0.01)
    assert row["rt"] == pytest.approx(100, abs=0.5) and row["score"] > 0.95


def test_the_sum_over_scans_is_an_option(run_file):
    (row,) = analyses.features(run_file(scans_of(np.arange(0, 200, 2.0))), intensity="sum")
    assert row["intensity"] == pytest.approx(1e6 * 6 * np.sqrt(2 * np.pi) / 2, rel=0.01)


@pytest.mark.parametrize(
    ("stated", "given", "warning"),
    [("negative", None, ""), (None, "negative", ""), ("negative", "positive", "say they are")],
)
def test_negative_ions_have_the_right_mass(run_file, caplog, stated, given, warning):
    (row,) = rows = analyses.features(run_file(scans_of(range(200), -2, stated)), polarity=given)
    assert (row["charge"], row["mass"]) == (-2, pytest.approx(MASS, abs=1e-4))
    assert warning in caplog.text and bool(warning) == bool(caplog.messages)
    assert [trace.name for trace in rows.figure().data] == ["2-"]
    assert analyses.decompose(row["mass"], tolerance="0.1ppm")[0]["formula"] == "C50H71N13O12"


def test_an_unstated_polarity_is_warned_of_once(run_file, caplog):
    rows = analyses.features([run_file(scans_of(range(200)), name) for name in "ab"])
    (warning,) = caplog.messages
    assert "--polarity" in warning and [row["charge"] for row in rows] == [2, 2]


@pytest.mark.parametrize(
    "sign", ["CHARGE=1-\n", "BEGIN IONS\nPEPMASS=500\nCHARGE=2-\n99 1\nEND IONS\n"]
)
def test_charges_in_the_file_give_the_polarity(run_file, sign):
    path = run_file(scans_of(range(200), -2))
    path.write_text(sign + path.read_text())
    (row,) = analyses.features(path)
    assert (row["charge"], row["mass"]) == (-2, pytest.approx(MASS, abs=1e-4))


def test_switching_polarity_gives_both_ions_with_their_whole_areas(run_file):
    scans = scans_of(range(0, 200, 2), 1, "positive") + scans_of(range(1, 200, 2), -1, "negative")
    rows = analyses.features(run_file(scans))
    assert [row["charge"] for row in rows] == [1, -1]
    assert [row["mass"] for row in rows] == pytest.approx([MASS] * 2, abs=1e-4)
    assert [row["intensity"] for row in rows] == pytest.approx([1.504e7] * 2, rel=0.01)


def test_a_negative_run_aligns_as_scans_and_as_a_table(run_file, tmp_path, cli, caplog):
    scans = [
        replace(scan, polarity="negative", retention_time=scan.retention_time + 1000)
        for scan in simulate_run(1, 40, 80)[0]
    ]
    cli("lcms", "features", run_file(scans, "a"), "--output", tmp_path / "a.csv")
    matrix = analyses.align([tmp_path / "a.csv", run_file(scans, "b")], show="matrix")
    assert len(matrix) > 30 and not caplog.messages
    assert all(row["charge"] < 0 and row["a"] == pytest.approx(row["b"]) for row in matrix)


def test_pieces_of_the_background_are_dropped_unless_asked_for(run_file):
    path = run_file(scans_of(range(400), height=lambda t: 0.1 * (t % 40 > 4)))
    assert len(analyses.features(path, min_score=0)) == 10
    assert all(row["rt"] < 40 or row["rt"] > 360 for row in analyses.features(path))


@pytest.mark.parametrize("options", [{"polarity": "x"}, {"intensity": "x"}, {"min_score": 2}])
def test_bad_options_are_refused(run_file, options):
    with pytest.raises(SettingError):
        analyses.features(run_file(scans_of(range(9))), **options)
