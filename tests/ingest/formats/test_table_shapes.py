"""Tables that hold several spectra, and peak lists that only look as if they did."""

import gzip

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from speclib.errors import InputError
from speclib.ingest.reader import read

A = {2675.3: 10.5, 3000.25: 70, 5216.4: 30}
B = {2675.3: 40, 5216.4: 20.5}
AXIS = np.round((40 + 0.01 * np.arange(300)) ** 2, 3)
TRACES = np.round([h * np.exp(-(((AXIS - 1700) / 5) ** 2)) for h in (900, 700, 800)], 1)


def points(path, on_error=None):
    return {s.name: dict(zip(s.mz, s.intensity, strict=True)) for s in read(path, on_error)}


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    "content",
    [
        ",2675.3,3000.25,5216.4\nA1,10.5,70,30\nB1,40,,20.5\n",
        '"","X2675.3","X3000.25","X5216.4"\n"A1",10.5,70,30\n"B1",40,NA,20.5\n',
        '"2675.3" "3000.25" "5216.4"\n"A1" 10.5 70 30\n"B1" 40 NA 20.5\n',
        "2675.3\t3000.25\t5216.4\nA1\t10.5\t70\t30\nB1\t40\t0\t20.5\n",
        '"";"2675.3";"3000.25";"5216.4"\n"A1";10,5;70;30\n"B1";40;NA;20,5\n',
        ",sample,5216.4,2675.3,3000.25\n0,A1,30,10.5,70\n1,B1,20.5,40,0\n",
        "Plate 3\n\nwell,m/z 2675.3,mz3000.25,5216.4 Da\nA1,10.5,70,30\nB1,40,0,20.5\nSum,1,1,1\n",
        "m/z,2675.3,3000.25,5216.4\nA1,10.5,70,30\nB1,40,0,20.5\n",
        "mz,A1,B1\n2675.3,10.5,40\n3000.25,70,0\n5216.4,30,20.5\n",
        ",A1,B1\n2675.3,10.5,40\n3000.25,70,\n5216.4,30,20.5\n",
        ",mass,A1,B1,mean\n0,2675.3,10.5,40,25\n1,3000.25,70,,70\n2,5216.4,30,20.5,25\n",
        '"A1" "B1"\n"X2675.3" 10.5 40\n"X3000.25" 70 NA\n"X5216.4" 30 20.5\n',
        "mass A1 B1\n1 2675.3 10.5 40\n2 3000.25 70 NA\n3 5216.4 30 20.5\n",
        "m/z;Intensity A1;Intensity B1\n2675,3;10,5;40\n3000,25;70;\n5216,4;30;20,5\n",
        "mz,Intensity (A1),Intensity (B1)\n2675.3,10.5,40\n3000.25,70,\n5216.4,30,20.5\n",
        "Sample,A1,B1\nLabel,x,y\n2675.3,10.5,40\n3000.25,70,\n5216.4,30,20.5\n",
        "mass,A1,mass.1,B1\n2675.3,10.5,2675.3,40\n3000.25,70,5216.4,20.5\n5216.4,30\n",
        ";2.675,3;3.000,25;5.216,4\nA1;10,5;70;30\nB1;40;;20,5\n",
        "mz_A1,mz_B1,int_B1,int_A1\n2675.3,2675.3,40,10.5\n3000.25,5216.4,20.5,70\n5216.4,,,30\n",
        "mz_A1,int_A1,mz_B1,int_B1\n2675.3,10.5,2675.3,40\n3000.25,70,5216.4,20.5\n5216.4,30\n",
        "B1,,,A1\nm/z,int,,m/z,int\n2675.3,40,,2675.3,10.5\n5216.4,20.5,,3000.25,70\n,,,5216.4,30\n",
        ",A1,A1,B1,B1\n,mz,int,mz,int\n0,2675.3,10.5,2675.3,40\n1,3000.25,70,5216.4,20.5\n"
        "2,5216.4,30,,\n",
        "# A1\n2675.3 10.5\n3000.25 70\n5216.4 30\n# B1\n2675.3 40\n5216.4 20.5\n",
        "A1\nmz,int\n2675.3,10.5\n3000.25,70\n5216.4,30\n\nB1\nmz,int\n2675.3,40\n5216.4,20.5\n",
        "# name: A1\n3000.25\t70\n5216.4\t30\n2675.3\t10.5\n# name: B1\n2675.3\t40\n5216.4\t20.5\n",
    ],
)
def test_two_spectra_in_every_shape(write, content):
    assert points(write(content)) == {"A1": A, "B1": B}


@pytest.mark.parametrize(
    "content",
    [
        '"2675.3","3000.25","5216.4"\n10.5,70,30\n40,NA,20.5\n',
        "X2675.3,X3000.25,X5216.4\n10.5,70,30\n40,0,20.5\n",
        "mz,intensity,intensity.1\n2675.3,10.5,40\n3000.25,70,0\n5216.4,30,20.5\n",
        "mass,int,mass.1,int.1\n2675.3,10.5,2675.3,40\n3000.25,70,5216.4,20.5\n5216.4,30,NA,NA\n",
        "mz,int,sn,mz,int,sn\n2675.3,10.5,3,2675.3,40,4\n3000.25,70,9,5216.4,20.5,3\n5216.4,30,4\n",
        "mz,int\n2675.3,10.5\n3000.25,70\n5216.4,30\nmz,int\n2675.3,40\n5216.4,20.5\n",
    ],
)
def test_spectra_without_names_are_numbered(write, content):
    assert points(write(content)) == {"sample:1": A, "sample:2": B}


def test_our_own_matrix_keeps_its_samples_and_labels(write):
    header = "spectrum,sample,label,mz_2675.30,mz_3000.25,mz_5216.40\n"
    path = write(header + "A1,bone 7,Ovis aries,10.5,70,30\nB1,,,40,0.0,20.5\n")
    assert points(path) == {"A1": A, "B1": B}
    assert [(s.sample, s.label) for s in read(path)] == [("bone 7", "Ovis aries"), (None, None)]


def test_a_matrix_in_a_workbook_or_parquet(tmp_path):
    rows = [[*A, "class", "sample"], [10.5, 70, 30, "x", "A1"], [40, None, 20.5, "y", "B1"]]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "m.xlsx")
    columns = {str(heading): cells for heading, *cells in zip(*rows, strict=True)}
    pq.write_table(pa.table(columns), tmp_path / "m.parquet")
    for name in ("m.xlsx", "m.parquet"):
        assert points(tmp_path / name) == {"A1": A, "B1": B}
        assert [s.label for s in read(tmp_path / name)] == ["x", "y"]


@pytest.mark.parametrize(
    "content",
    [
        lines([["mass", "sheep", "goat", "cow"], *zip(AXIS, *TRACES, strict=True)]),
        lines([["", 0, 1, 2], *zip(AXIS, *TRACES, strict=True)]),
        lines([["mz", 1001, 1002, 1003], *zip(AXIS, *TRACES, strict=True)]),
        lines(zip(AXIS, *TRACES, strict=True), " "),
        lines([AXIS, *TRACES]),
        "".join(lines(zip(AXIS, trace, strict=True)) for trace in TRACES),
    ],
    ids=range(6),
)
def test_traces_keep_their_zeros(write, content):
    spectra = list(read(write(content)))
    assert [s.intensity.tolist() for s in spectra] == TRACES.tolist()
    assert all(s.mz.tolist() == AXIS.tolist() for s in spectra)


def test_a_header_of_masses_may_be_longer_than_the_head(write):
    axis = (40 + 0.002 * np.arange(20_000)) ** 2 + 1 / 3
    rows = [["spectrum", "label", *axis], *([name, "x", *[5] * len(axis)] for name in "ab")]
    assert [s.mz.tolist() for s in read(write(lines(rows)))] == [axis.tolist()] * 2


def test_a_bad_cell_loses_only_its_spectrum(write):
    for content in (
        ",2675.3,3000.25,5216.4\nA1,10.5,70,30\nB1,40,x,20.5\n",
        "mz,A1,B1\n2675.3,10.5,40\n3000.25,70,x\n5216.4,30,20.5\n",
    ):
        errors = []
        assert points(write(content), errors.append) == {"A1": A}
        assert [(error.line, "'x' under" in error.cause) for error in errors] == [(3, True)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("mz,foo,bar\n900.5,10,12\n950.5,30,20\n", "may be spectra, or describe"),
        ("900.5,950.5,990.5\n70,10,30\n20,90,10\n50,20,70\n", "may be a peak, or the masses"),
        (",900,950,990\n1001,1,2,3\n1002,4,5,6\n", "both the headings and the first column"),
        ("mz int mz int\n900.5 1 800.5 2\n850.5 3\n", "line 3: the row is short"),
        ("mz,int\n-842.5,1\n900.5,2\n950.5,2\n", "negative"),
    ],
)
def test_what_is_unclear_is_refused(write, content, cause):
    with pytest.raises(InputError, match=cause):
        list(read(write(content)))


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10_000),
    count=st.integers(6, 40),
    header=st.sampled_from(
        [
            "",
            "m/z,Intens.,SN,Area,Res.,time",
            "mz,r.int.,s/n,intensity_norm,resol.,mass",
            "mass,into,sn,intb,fwhm,tof",
            "mz,Höhe,SRV,Fläche,Auflösung,Zeit",
        ]
    ),
    width=st.integers(2, 6),
    order=st.sampled_from(["mass", "height", "falling mass"]),
    gap=st.sampled_from(["", "\n", "# checked\n"]),
)
def test_a_peak_list_is_never_several(tmp_path_factory, seed, count, header, width, order, gap):
    random = np.random.default_rng(seed)
    mz = np.sort(random.uniform(800, 3000, count))
    height = random.uniform(500, 9000, count)
    columns = [mz, height, height / 150, height * 1.3, 9000 + 2 * mz, 900 * np.sqrt(mz)]
    key = {"mass": mz, "height": -height, "falling mass": -mz}[order]
    rows = np.column_stack(columns[:width]).round(4)[np.argsort(key)]
    top = lines([header.split(",")[:width]]) if header else ""
    path = tmp_path_factory.getbasetemp() / "list.csv"
    path.write_bytes((top + lines(rows[:3]) + gap + lines(rows[3:])).encode())
    (spectrum,) = read(path)
    assert spectrum.mz.tolist() == mz.round(4).tolist()


@pytest.mark.parametrize(
    "top",
    [
        "Plate 3, well A1",
        "Sample,800.5,4000.5,5000.2,6000.1",
        "mz,intensity,Apex Intensity",
        "mz,intensity,mz2",
        "mz,A1 height,A1 S/N",
        "mz,intensity,intensity_blank",
    ],
)
def test_a_title_or_further_headings_make_no_matrix(write, top):
    content = lines([[top], *((mz, height, height + 1) for mz, height in A.items())])
    assert points(write(content)) == {"sample": A}


def test_lists_with_nothing_between_them_get_a_warning(write, caplog):
    rows = [(900.5 + 100 * (i % 6) + i, 10 + i % 4) for i in range(12)]
    assert len(next(read(write(lines(rows))))) == 12
    assert "line 7: the masses start again" in caplog.text
    assert [len(s) for s in read(write(lines(rows[:6]) + "\n" + lines(rows[6:])))] == [6, 6]


def test_headings_that_r_made_from_a_call(write):
    top = '# /a/fid\n# id\n"mass.spectra..1..." "intensity.spectra..1..."\n'
    assert points(write(top + lines(A.items(), " "))) == {"sample": A}


def test_an_axis_that_starts_below_zero(write):
    times = np.arange(-20, 300) + 0.5
    rows = zip(np.sign(times) * times**2 / 100, 500 - np.arange(320), strict=True)
    (spectrum,) = read(write("M/Z,Intensity\n" + lines(rows)))
    assert (len(spectrum), spectrum.mz[0], spectrum.intensity[0]) == (300, 0.0025, 480)


def test_a_real_matrix(data):
    path = data / "serum-seldi/peaks.tsv.gz"
    with gzip.open(path, "rt") as file:
        rows = [line.split("\t") for line in file][1:]
    expected = [(row[0], row[1], [x for x in map(float, row[2:]) if x]) for row in rows]
    assert [(s.name, s.label, s.intensity.tolist()) for s in read(path)] == expected
