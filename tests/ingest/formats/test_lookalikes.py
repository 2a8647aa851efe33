"""Tables in which some rows or columns look like spectra and are none, or the other way round."""

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from speclib.ingest.reader import read

RANDOM = np.random.default_rng(3)
MZ = np.sort(RANDOM.uniform(900, 3500, 40)).round(3)
HEIGHTS = (RANDOM.lognormal(7, 1, 40) * RANDOM.uniform(0.6, 1.4, (4, 40))).round(1)
COUNTS = RANDOM.integers(0, 4, (2, 40))
LOADINGS = RANDOM.normal(0, 400, (2, 40)).round(2)
WELLS = ["B1", "B2", "B3", "B4"]
ANIMALS = ["deer", "elk", "horse", "pig"]


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def columns(header, *values):
    return lines([header, *zip(*values, strict=True)])


def heights(path):
    return {s.name: s.intensity.tolist() for s in read(path)}


def named(names, rows=HEIGHTS):
    return dict(zip(names, np.asarray(rows).tolist(), strict=True))


def long_rows(outer=("x", "y"), inner=("C1", "C2")):
    keys = [(first, second) for first in outer for second in inner]
    pairs = zip(keys, HEIGHTS, strict=True)
    return [(*key, *peak) for key, row in pairs for peak in zip(MZ, row, strict=True)]


@pytest.mark.parametrize("heading", ["Plate ID", "tech_rep", "run", "Träger"])
def test_a_well_on_two_plates_is_two_spectra(write, caplog, heading):
    path = write(lines([[heading, "well", "mz", "intensity"], *long_rows()]))
    assert heights(path) == named(["x:C1", "x:C2", "y:C1", "y:C2"])
    assert f"named by '{heading}:well'" in caplog.text


def test_replicates_in_any_order_keep_their_sample(write):
    rows = sorted(long_rows(("cow", "ox"), (1, 2)), key=lambda row: row[2])
    path = write(lines([["sample", "replicate", "mz", "intensity"], *rows]))
    assert heights(path) == named(["cow:1", "cow:2", "ox:1", "ox:2"])
    assert [s.sample for s in read(path)] == ["cow", "cow", "ox", "ox"]


def test_a_plate_or_a_note_that_tells_nothing_apart_changes_no_name(write):
    rows = [[plate, plate + well, *peak, "ok"] for plate, well, *peak in long_rows()]
    rows[7][-1] = "saturated"
    path = write(lines([["plate", "well", "mz", "intensity", "note"], *rows]))
    assert heights(path) == named(["xC1", "xC2", "yC1", "yC2"])


def test_a_name_that_comes_again_without_a_reason_gets_a_warning(write, caplog):
    path = write(lines([["well", "mz", "intensity"], *(row[1:] for row in long_rows())]))
    assert [len(s) for s in read(path)] == [80, 80]
    assert "line 82: the masses of 'C1' start again" in caplog.text


def test_plates_in_a_matrix_of_rows(write):
    keys = [(plate, well) for plate in "xy" for well in ("C1", "C2")]
    rows = [[*key, *row] for key, row in zip(keys, HEIGHTS, strict=True)]
    path = write(lines([["plate", "well", *MZ], *rows]))
    assert heights(path) == named(map(":".join, keys))


@pytest.mark.parametrize("header", ["", "mz,intensity\n"])
@pytest.mark.parametrize("gap", ["\n", "# missed at first\n"])
@pytest.mark.parametrize("moved", [slice(2, 40, 9), slice(0, 20)])
def test_peaks_added_below_a_list_belong_to_it(write, caplog, header, gap, moved):
    peaks = np.column_stack([MZ, HEIGHTS[0]])
    path = write(header + lines(np.delete(peaks, moved, axis=0)) + gap + lines(peaks[moved]))
    assert heights(path) == {"sample": HEIGHTS[0].tolist()}
    assert "read as one list" in caplog.text


@pytest.mark.parametrize(
    ("header", "further"),
    [
        (["intensity_1000"], [HEIGHTS[0] / 7]),
        (["Intensity 2"], [np.sqrt(HEIGHTS[0])]),
        (["mz2", "intensity2"], [MZ + 1.003, HEIGHTS[1]]),
    ],
)
def test_variants_of_a_peak_are_no_second_spectrum(write, caplog, header, further):
    path = write(columns(["mz", "intensity", *header], MZ, HEIGHTS[0], *further))
    assert heights(path) == {"sample": HEIGHTS[0].tolist()}
    assert repr(header[-1]) in caplog.text


def test_spectra_beside_a_plain_intensity(write):
    header = ["mz", "Intensity", *(f"Intensity {well}" for well in WELLS)]
    assert heights(write(columns(header, MZ, HEIGHTS.sum(axis=0), *HEIGHTS))) == named(WELLS)
    header = ["mz", "Intensity", "Intensity2", "Intensity3", "Intensity4"]
    assert list(heights(write(columns(header, MZ, *HEIGHTS))).values()) == HEIGHTS.tolist()


@pytest.mark.parametrize(
    "further",
    [
        {"Ox": COUNTS[0], "Phospho": COUNTS[1]},
        {"2+": MZ / 2 + 0.5, "3+": MZ / 3 + 0.67},
        {"day1": MZ + COUNTS[0] / 50, "day2": MZ - COUNTS[1] / 50},
        {"sodium": MZ + 21.98, "potassium": MZ + 37.96},
        {"mz2": MZ / 2 + 0.5},
        {"error1": LOADINGS[0], "error2": LOADINGS[1]},
    ],
    ids=lambda further: next(iter(further)),
)
def test_counts_and_masses_are_no_intensities(write, further):
    (spectrum,) = read(write(columns(["mz", *further], MZ, *further.values())))
    assert (spectrum.mz.tolist(), spectrum.intensity) == (MZ.tolist(), None)


@pytest.mark.parametrize(
    "names",
    [
        ["Time 0", "Time 6", "Time 12", "Time 24"],
        ["SN01", "SN02", "SN03", "SN04"],
        ["mz1", "mz2", "mz3", "mz4"],
        ["PC1", "PC2", "PC3", "PC4"],
        ["Rex", "Max", "Bella", "Luna"],
        ["total lysate", "pellet", "wash", "eluate"],
        ["left femur", "right femur", "left tibia", "skull"],
        ["wt.mzML", "ko.mzML", "het.mzXML", "pool.mzML"],
    ],
    ids=lambda names: names[0],
)
def test_samples_may_sound_like_properties(write, names):
    assert heights(write(columns(["mz", *names], MZ, *HEIGHTS))) == named(names)
    rows = [[name, *row] for name, row in zip(names, HEIGHTS, strict=True)]
    assert heights(write(lines([["sample", *MZ], *rows]))) == named(names)


@pytest.mark.parametrize("names", [WELLS, ANIMALS], ids=["wells", "animals"])
@pytest.mark.parametrize("by_row", [True, False])
@pytest.mark.parametrize(
    "further",
    [
        {"seen in": COUNTS[0] + 1},
        {"count": 15 * COUNTS[0] + 1, "freq": (COUNTS[1] + 1) / 4},
        {"TIC": HEIGHTS.sum(axis=0)},
        {"together": HEIGHTS.sum(axis=0).round()},
        {"All": HEIGHTS.mean(axis=0).round(1)},
        {"Mean treated": HEIGHTS[2:].mean(axis=0), "q-value": (COUNTS[0] + 1) / 9},
        {"PC1": LOADINGS[0], "PC2": LOADINGS[1]},
        {
            "std": HEIGHTS.std(axis=0, ddof=1),
            "min": HEIGHTS.min(axis=0),
            "25%": np.quantile(HEIGHTS, 0.25, axis=0),
            "max": HEIGHTS.max(axis=0),
        },
    ],
    ids=lambda further: next(iter(further)),
)
def test_statistics_in_a_matrix_are_left_out_and_named(write, caplog, names, by_row, further):
    rows = [[name, *row] for name, row in (named(names) | further).items()]
    content = lines([["", *MZ], *rows]) if by_row else lines(zip(["mz", *MZ], *rows, strict=True))
    assert heights(write(content)) == named(names)
    assert all(repr(name) in caplog.text for name in further)


def test_a_faint_blank_is_a_spectrum(write):
    names, values = [*ANIMALS, "blank"], [*HEIGHTS, (HEIGHTS[0, ::-1] / 300).round(3)]
    assert heights(write(columns(["mz", *names], MZ, *values))) == named(names, values)


def test_masses_as_the_index_of_a_parquet_file(tmp_path):
    for names in (WELLS, ["2001", "2002", "2003", "2004"]):
        pq.write_table(pa.table(named(names) | {"__index_level_0__": MZ}), tmp_path / "m.parquet")
        assert heights(tmp_path / "m.parquet") == named(names)


@pytest.mark.parametrize(
    ("above", "below"),
    [
        ("0,1\n", ""),
        ("7\n", ""),
        ("mz,intensity\n", "Sum,5\n"),
        ("", f",{HEIGHTS[0].sum():.1f}\n"),
    ],
)
def test_numbers_around_a_list_are_no_peaks(write, caplog, above, below):
    path = write(above + lines(zip(MZ, HEIGHTS[0], strict=True)) + below)
    assert heights(path) == {"sample": HEIGHTS[0].tolist()}
    assert len(caplog.records) == 1


@pytest.mark.parametrize("header", ["", "mz\tintensity\n"])
def test_lists_under_numbers(write, header):
    names = ["301", "302", "1500", "4000"]
    lists = (lines(zip(MZ, row, strict=True), "\t") for row in HEIGHTS)
    content = "".join(f"{name}\n{header}{peaks}" for name, peaks in zip(names, lists, strict=True))
    assert heights(write(content)) == named(names)


def test_advice_names_no_column_of_row_numbers(write, caplog):
    list(read(write(columns(["", "sample", "mz", "value"], range(40), "ab" * 20, MZ, HEIGHTS[0]))))
    assert "if 'value' or another column" in caplog.text


def test_a_name_that_looks_like_a_comment(write, tmp_path, caplog):
    rows = [["sample", "mz", "intensity"], ["# 3", 900.5, 4], ["# a note"], ["B", 950.5, 6]]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "m.xlsx")
    assert heights(tmp_path / "m.xlsx") == {"# 3": [4], "B": [6]}
    assert not caplog.records
    assert heights(write(lines(rows))) == {"B": [6]}
    assert "line 2: lines that start with '# '" in caplog.text
