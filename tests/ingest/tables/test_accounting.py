"""No column or row that a reader did not understand is dropped, zeroed or read in silence."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from speclib import InputError, SpeclibError, analyses, read
from speclib.analyses.lcms.feature_tables import read_features
from speclib.analyses.lcms.matrices import labelled, of_members, read_matrix
from speclib.analyses.lcms.runs import read_runs
from speclib.analyses.proteolysis.peptidomes import read_peptidome
from speclib.analyses.standards.targets import read_targets
from speclib.ingest.files.source import Source
from speclib.ingest.sheets.markers import read_marker_table
from speclib.ingest.sheets.spots import read_spots
from speclib.spectra.tolerance import Tolerance

GELS = ["c1", "c2", "c3", "t1", "t2", "t3"]
HEAVY = "DRV[Label:13C(5)15N(1)]YIHPF"
PANEL = ["Ferritin", "Leptin", "Myoglobin", "Troponin", "Ghrelin", "Gastrin", "Amylin"]


@pytest.fixture
def file(tmp_path):
    def write(text, name="a.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def as_text(columns):
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def measurements(names, rows=12, seed=0):
    rng = np.random.default_rng(seed)
    return {name: rng.lognormal(9, 0.5, rows).round(2) for name in names}


def test_unused_columns_are_named_once_with_what_was_looked_for(file, caplog):
    path = file(f"Peptide,Schwer,Menge,Empty\nDRVYIHPF,{HEAVY},100,\n")
    (target,) = read_targets(Source.from_file(path))
    (warning,) = caplog.messages
    assert target.standard is None and "'Schwer', 'Menge';" in warning
    assert "found no standard (looked for 'standard'" in warning and "found no amount" in warning


@pytest.mark.parametrize("last", ["", "Total,,100", "sum:,,100", "Mean,,100\nSD,,0"])
def test_standards_are_read_without_units_and_summaries(file, caplog, last):
    path = file(f"Peptide,Heavy peptide,Spike\n,,fmol\nDRVYIHPF,{HEAVY},100\n{last}\n")
    (target,) = read_targets(Source.from_file(path))
    assert (target.standard_name, target.amount) == (HEAVY, 100)
    assert len(caplog.messages) == bool(last)


def test_a_peptide_that_spells_a_summary_stays(file):
    targets = read_targets(Source.from_file(file("peptide,amount\nAMK,1\nMEAN,2\nGGK,4\nMIN,7\n")))
    assert [target.name for target in targets] == ["AMK", "MEAN", "GGK", "MIN"]


@pytest.mark.parametrize(
    ("heading", "units", "seconds"),
    [
        ("rt", "", 2),
        ("rt", ",,min\n", 120),
        ("rt", "Th,counts,[minutes]\n", 120),
        ("RT (h)", "", 7200),
        ("Retention time [ms]", "", 0.002),
        ("retention_time_min", "", 120),
        ("rt (min)", ",,min\n", 120),
        ("RTINSECONDS", "", 2),
    ],
)
def test_the_unit_of_time_is_honoured(file, caplog, heading, units, seconds):
    path = file(f"mz,into,{heading}\n{units}500.5,7,2\n")
    features = read_features(Source.from_file(path))[""]
    assert (features.rt.tolist(), features.intensity.tolist()) == ([seconds], [7])
    assert not caplog.messages


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mz,rt,Fläche\n500.5,2,7\n", "needs a column 'intensity'.*'Fläche'"),
        ("mz,rt,intensity\n500.5,2,\n", "holds no intensity"),
    ],
)
def test_features_without_intensities_can_be_aligned_but_not_compared(file, caplog, text, cause):
    features = read_features(Source.from_file(file(text)))[""]
    assert features.mz.tolist() == [500.5]
    assert re.search(f"every intensity is taken as 0.*{cause}", caplog.text)
    with pytest.raises(SpeclibError, match="'a' has no intensity column"):
        of_members(["1"], ["a"], features.intensity)


def test_two_units_of_time_are_refused(file):
    with pytest.raises(InputError, match="has the unit 'min' too"):
        read_features(Source.from_file(file("mz,rt (s),intensity\n,min,\n500.5,2,7\n")))


def test_many_runs_give_one_warning(file, tmp_path, caplog):
    for run in range(30):
        file("mz,rt,intensity,fwhm\n500.5,2,7,1\n", f"{run}.csv")
    assert len(read_runs([tmp_path], Tolerance.parse("20ppm"), None)) == 30
    (warning,) = caplog.messages
    assert "'fwhm'" in warning and "29 more" in warning


def extra_columns():
    volumes = np.array(list(measurements(GELS).values()))
    control, treated = volumes[:3].mean(axis=0), volumes[3:].mean(axis=0)
    return {
        "log2FC": np.log2(treated / control),
        "adj.P.Val": np.linspace(0.01, 0.9, 12),
        "Mean control": control,
        "Match No": np.arange(12) * 70 + 5000,
        "MW (Da)": np.linspace(9000.5, 30000, 12),
        # These headings say nothing that we know.
        "Änderung": np.log2(treated / control).round(2),
        "Signifikanz": np.linspace(0.01, 0.9, 12),
        "Kontrolle": control.round(1),
        "Streuung": volumes[3:].std(axis=0, ddof=1).round(),
        "Alle": volumes.sum(axis=0),
        "Zeile": np.arange(12)[::-1] + 1,
        "Kennung": np.arange(12) * 70 + 5000,
    }


@pytest.mark.parametrize("heading", extra_columns())
def test_a_derived_column_is_no_gel(file, caplog, heading):
    gels = measurements(GELS)
    table = {"spot": range(12), **gels, heading: extra_columns()[heading]}
    spots = read_spots(file(as_text(table))).spots
    assert [spot.volume for spot in spots] == np.concatenate(list(gels.values())).tolist()
    (warning,) = caplog.messages
    assert f"not used: {heading!r} (" in warning


@pytest.mark.parametrize(
    "names",
    [
        GELS,
        ["Day 1", "Day 2", "SD_1", "SD_2"],
        ["No drug A", "No drug B", "High dose A", "High dose B"],
        ["Anna", "Ben", "Carla"],
        ["ratio 1", "ratio 2", "P1", "P2"],
    ],
)
@settings(max_examples=10, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10_000), rows=st.integers(3, 40))
def test_real_gels_are_all_kept(tmp_path_factory, names, seed, rows):
    path = tmp_path_factory.mktemp("gels") / "a.csv"
    path.write_text(as_text({"spot": range(rows), **measurements(names, rows, seed)}))
    assert len(read_spots(path).spots) == rows * len(names)


@pytest.mark.parametrize("odd", [["Pool"], ["Height2"], ["Pool", "Ref1", "Blank"]])
def test_a_doubtful_gel_is_read_and_named(file, caplog, odd):
    spots = read_spots(file(as_text({"spot": range(12), **measurements([*GELS, *odd])}))).spots
    assert len(spots) == 12 * (6 + len(odd))
    assert f"read as gels too: {', '.join(map(repr, odd))};" in caplog.text


def test_a_number_makes_no_feature_of_a_description(file, caplog):
    table = {"label": "ab" * 6, **measurements(["f1", "f2", "f3", "Week_4", "CA125"])}
    assert read_matrix(file(as_text(table))).features == ["f1", "f2", "f3", "CA125"]
    assert "'Week_4' (no measurement)" in caplog.text and "too: 'CA125'" in caplog.text


@pytest.mark.parametrize("names", [PANEL, ["IL6", "IL8", *PANEL[:2]]])
def test_a_panel_keeps_a_feature_of_whole_numbers(file, caplog, names):
    whole = {"Renin": [2, 40, 5, 61] * 3, "Raucher": [0, 1] * 6}
    table = {"label": "ab" * 6, **measurements(names), **whole}
    assert read_matrix(file(as_text(table))).features == [*names, "Renin"]
    assert "features too: 'Renin'" in caplog.text and "not used: 'Raucher'" in caplog.text


@pytest.mark.parametrize("name", ["Total", "", "Yhteensä"])
def test_a_row_of_sums_is_no_spot(file, caplog, name):
    path = file(f"spot,c1,t1\n1,10,25\n2,17,31\n3,12,20\n{name},39,76\n")
    assert {spot.spot for spot in read_spots(path).spots} == {"1", "2", "3"}
    assert "line 5: rows that sum up the others are left out" in caplog.text


def test_logarithms_are_undone_only_where_they_are_stated_or_possible(file):
    spots = read_spots(file("spot,c1 (log2),t1 (log2)\n1,3,-1\n")).spots
    assert [(spot.gel_set, spot.volume) for spot in spots] == [("c", 8), ("t", 0.5)]
    with pytest.raises(InputError, match=r"line 3.*'t1' is negative"):
        read_spots(file("spot,c1,t1\n1,300,500\n2,400,-2\n"))


@pytest.mark.parametrize(
    "extra",
    [
        {"Sample No": range(1, 13), "Age": [30, 31, 32] * 4},
        {"Probe": range(101, 113), "Alter": [30, 41, 52] * 4, "Charge": [1, 2] * 6},
    ],
)
def test_what_describes_samples_is_no_feature(file, caplog, extra):
    table = {**extra, "label": "ab" * 6, **measurements(["p1", "p2"])}
    assert read_matrix(file(as_text(table))).features == ["p1", "p2"]
    (warning,) = caplog.messages
    assert all(repr(heading) in warning for heading in extra)


def test_an_empty_column_is_no_feature_of_zeros(file):
    assert read_matrix(file("label,f1,f2\na,5,\nb,7,\n")).features == ["f1"]


@pytest.mark.parametrize("separator", ",\t")
def test_spaces_in_a_heading_and_a_cell_part_no_columns(file, separator):
    text = "Sample No,label,f1\n1,stage 1,5\n2,stage 2,7\n".replace(",", separator)
    matrix = read_matrix(file(text))
    assert (matrix.labels, matrix.features) == (["stage 1", "stage 2"], ["f1"])


def test_parquet_follows_the_same_rule(tmp_path):
    table = {"sample": ["s1", "s2", "Total"], "label": ["a", "b", None], "f1": [5.0, 7, 12]}
    pq.write_table(pa.table(table | {"age": [30, 40, None]}), tmp_path / "a.parquet")
    matrix = read_matrix(tmp_path / "a.parquet")
    assert (matrix.samples, matrix.values.tolist()) == (["s1", "s2"], [[5], [7]])


@pytest.mark.parametrize("pattern", ["r{}", "R{}.csv", "runs/r{}.mzML.gz", r"D:\x\r{}.raw"])
def test_labels_name_runs_as_they_name_spectra(file, pattern):
    matrix = of_members(["1", "1"], ["r0", "r1"], [1, 2])
    path = file(f"run,label\n{pattern.format(1)},b\n{pattern.format(0)},a\n")
    assert labelled(matrix, path, {}).labels == ["a", "b"]


def test_labels_may_name_folders_and_must_name_something(file):
    matrix = of_members(["1", "1"], ["r0", "r1"], [1, 2])
    path = file("run,label\nwell,a\nill,b\n")
    assert labelled(matrix, path, {"r0": "ill/r0.csv", "r1": "well/r1.csv"}).labels == ["b", "a"]
    with pytest.raises(InputError, match="such as 'r0'; it has 'well'"):
        analyses.select(file("sample,f1\nr0,1\n", "matrix.csv"), labels=path)


def test_a_peptidome_has_no_sample_called_mean(file, caplog):
    text = "Peptide,A area,B area,Mean area,Replicate\nAMK,2,4,3,1\nTotal,2,4,3,\n"
    found = read_peptidome(Source.from_file(file(text)), None)
    assert found.readings == {("A", ""): {"AMK": 2}, ("B", ""): {"AMK": 4}}
    assert "'Mean area' (a statistic), 'Replicate'" in caplog.text


def test_a_marker_sheet_names_what_it_leaves_out(file, caplog):
    text = "Taxon,Familie,A,B\nOvis aries,Bovidae,1180.6,1427.7\nMean,,1180.6,1427.7\n"
    assert [one.name for one in read_marker_table(Source.from_file(file(text)))] == ["Ovis aries"]
    assert "'Familie'" in caplog.text and "'Mean'" in caplog.text


@pytest.mark.parametrize(("extra", "warnings"), [("Rel. Intens.", 0), ("Zuordnung", 1)])
def test_a_plate_of_peak_lists_gives_at_most_one_warning(file, tmp_path, caplog, extra, warnings):
    for well in range(384):
        header = f"m/z,time,Intens.,SN,Quality Fac.,Res.,Area,FWHM,Chi^2,Bk. Peak,{extra}"
        file(f"{header}\n842.51,4e4,700,12.5,900,8000,31,0.1,4.5,0,1\n", f"{well}.csv")
    assert len(list(read(tmp_path))) == 384
    assert len(caplog.messages) == warnings
    assert all("and 383 more" in text and repr(extra) in text for text in caplog.messages)
