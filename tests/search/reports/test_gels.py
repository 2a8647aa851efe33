import csv

import numpy as np
import pytest
from PIL import Image
from scipy import stats

from benchmarks.experiments import Experiment
from benchmarks.gels import Trial
from speclib import InputError, Library, SpeclibError
from speclib.gaps import Depth, abundance_test
from speclib.search.reports.gels import ratios
from speclib.settings import NOISE_KINDS
from tests.builders import fingerprint, replicate, write_mgf

HEADER = "spectrum,gel_set,gel,spot,x,y,volume\n"


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    return Trial(tmp_path_factory.mktemp("gels"), 300, seed=11)


def test_noise_is_removed_by_position_and_fragments_are_not(tmp_path):
    kinds = [kind for kind in NOISE_KINDS if kind != "contaminant"]  # or none would be left
    trial = Trial(tmp_path, 300, seed=11, remove=kinds)
    found = trial.noise()
    assert trial.library.sql("FROM peaks WHERE noise = 'gel' LIMIT 1")
    assert found["planted_noise_removed"] > 0.95
    assert found["other_masses_removed"] == found["fragmented_called_noise"] == 0


def test_spots_are_mapped_and_changes_found(trial):
    found = trial.mapping() | trial.comparison()
    assert found["protein_spots_assigned"] >= 0.85 and found["inferred_rightly"] >= 0.95
    assert found["changed_found"] >= 0.85 and found["calls_false"] <= 0.05
    assert found["median_error"] < 0.1
    rows = [row for row in trial.library.compare("control", "treated") if row["status"] == "only_b"]
    alone = {trial.owner[row["entry_b"]] for row in rows if row["gels_b"] > 2}
    assert alone == set(np.flatnonzero(trial.truth.change == np.inf))


def test_intervals_cover_the_truth():
    rng = np.random.default_rng(0)
    sd = 0.1 * np.sqrt(6 / rng.chisquare(6, (5000, 1)))
    found = abundance_test(*rng.normal(0, sd, (2, 5000, 3)), "moderated", Depth())
    assert np.mean((found.low < 0) & (found.high > 0)) == pytest.approx(0.95, abs=0.01)
    assert np.mean(found.p_value < 0.01) <= 0.01


@pytest.mark.parametrize(
    "experiment",
    [
        Experiment(features=400, changed=0.3, fold=3),
        Experiment((30, 30), 400, last_loading=0.4, faint=0.3),
    ],
    ids=["many spots rise", "one set loses its faint spots"],
)
def test_unchanged_spots_stay_unchanged(experiment):
    drawn = experiment.draw(np.random.default_rng(0))
    rows = ratios(np.log10(drawn.values.T), np.array(drawn.labels) == "b", "welch", normalise=True)
    same = [row for i, row in enumerate(rows) if drawn.change[i] == 1 and "q_value" in row]
    assert np.mean([row["ratio_low"] < 0 < row["ratio_high"] for row in same]) > 0.92
    assert sum(row["q_value"] < 0.05 for row in same) <= 0.05 * (drawn.change != 1).sum()


@pytest.fixture
def small(tmp_path):
    """Three proteins, measured twice, and a function that builds with a spot table."""
    spectra = [
        replicate(fingerprint(p), 9 + n, f"{s}{p}") for n, s in enumerate("ab") for p in range(3)
    ]
    library = Library(tmp_path / "new.duckdb")
    library.ingest(write_mgf(tmp_path / "plate.mgf", spectra))

    def build(rows, header=HEADER):
        (tmp_path / "spots.csv").write_text(header + rows.replace(" ", "\n"))
        library.build(spots=tmp_path / "spots.csv")
        return library

    return build


def test_one_gel_a_side_gives_ratios_and_says_why_no_more(small, caplog):
    library = small(
        "a0,A,1,1,0,0,10 a1,A,1,2,1,1,10 a2,A,1,3,2,2,10 ,A,1,4,2,2,5"
        " b0,B,1,1,0,0,20 b1,B,1,2,5,0,200 b2,B,1,3,9,9,20"
    )
    rows = library.compare("a", "B")
    assert [round(row["log10_ratio"], 6) for row in rows] == [1, 0, 0]
    assert {row["q_value"] for row in rows} == {None}
    assert "too few replicates" in caplog.text and "without a spectrum: 1" in caplog.text
    assert rows.figure().data and library.gels(protein=rows[0]["entry_a"]).figure().data
    with pytest.raises(SpeclibError, match="Did you mean 'B'"):
        library.compare("A", "Bb")
    assert [row["status"] for row in small("b2,B,1,3,9,9,0").compare("A", "B")].count("only_a") == 1


def test_spots_are_corrected_without_their_spectra(small, tmp_path, caplog):
    small("a0,A,1,1,0,0, plate/b0,contorl,1,1,0,0, ,contorl,1,2,4,4, zz,A,1,2,1,1,")
    assert "no spectrum has: 1, such as 'zz'" in caplog.text and "without a spot: 4" in caplog.text
    (tmp_path / "plate.mgf").unlink()
    library = small("plate/b0,control,1,1,0,0,")
    assert {row["gel_set"] for row in library.gels()} == {"A", "control"}
    assert library.compare("A", "control")[0]["status"] == "both" and "no volumes" in caplog.text


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("a0,A,1,1,0,0,1 a0,A,1,2,1,1,1", "line 3: 'a0' is on two spots"),
        ("a0,A,1,1,0,0,1 a1,A,1,1,0,0,2", "line 3: .*another position or volume"),
        ("a0,A,1,1,0,0,-1", "negative"),
        ("a0,A,1,1,left,0,1", "'left' under 'x'"),
        ("a0,,1,1,0,0,1", "no gel_set"),
    ],
)
def test_a_bad_table_is_refused(small, rows, cause):
    with pytest.raises(InputError, match=cause):
        small(rows)


def test_a_map_lies_over_its_image(small, tmp_path):
    Image.fromarray(np.arange(20_000, dtype=np.uint16).reshape(100, 200)).save(tmp_path / "g.tif")
    library = small("a0,5,5,g.tif,80 a1,70,30,,", "Spectrum,X (mm),Y (mm),image,image width\n")
    (image,) = library.gels().figure().layout.images
    assert (image.sizex, image.sizey) == (80, 40)


def test_a_wide_table_agrees_with_scipy(data, tmp_path):
    folder, library = data / "gel-pecten", Library(tmp_path / "new.duckdb")
    library.build(spots=[folder / "volumes.csv", folder / "gels.csv"])
    table = np.loadtxt(folder / "volumes.csv", delimiter=",", skiprows=1)
    ours = {
        float(r["label"]): r for r in library.compare("15C", "25C", test="welch", normalise=False)
    }
    theirs = stats.ttest_ind(*np.log10([table[:, 7:], table[:, 1:7]]), axis=1, equal_var=False)
    q = stats.false_discovery_control(theirs.pvalue)
    assert [ours[spot]["q_value"] for spot in table[:, 0]] == pytest.approx(q)
    assert [ours[spot]["ratio_low"] for spot in table[:, 0]] == pytest.approx(
        theirs.confidence_interval().low
    )
    assert abs(np.median([row["log10_ratio"] for row in library.compare("15C", "25C")])) < 0.01


def test_vendors_exports_are_read(data, tmp_path, caplog):
    library, exports = (
        Library(tmp_path / "new.duckdb"),
        data / "gel-samespots-bladder/samespots_csv",
    )
    library.build(spots=[*exports.iterdir(), data / "gel-dige-prostate/prostate.tsv"])
    assert len(library.compare("BPH", "G5")) == 300 and "logarithms" in caplog.text
    ours = {
        r["label"]: r
        for r in library.compare("Health Pool", "Bladder Cancer Patient (AM8)", normalise=False)
    }
    with (exports / "HOPvsAM8.csv").open() as file:
        rows = list(csv.reader(file, delimiter=";"))[3:]
    folds = [
        (float(row[2].replace(",", ".")), 10 ** abs(ours[row[0]]["log10_ratio"])) for row in rows
    ]
    assert len(ours) == 54 and np.median([abs(ours / theirs - 1) for theirs, ours in folds]) < 0.01
