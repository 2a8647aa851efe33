import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from speclib.errors import InputError
from speclib.ingest.reader import read

CLEAN = "mz,intensity\n842.51,10\n1045.564,2500.5\n"


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", end) for end in ("\r", "\r\n", ",\n", "\n,,\n\n")),
        "Masse;Intensität\n842,51;10\n1.045,564;2.500,5\n".encode("cp1252"),
        "sep=;\nm/z;Intens.\n842,51;10\n1045,564;2500,5",
        'mz,intensity\n"842,51",10\n"1045,564","2500,5"\n',
        'mz,intensity\n842.51,10\n"1,045.564","2,500.5"\n',
        "Mass list\n\nArea\tS/N\tHEIGHT [au]\tMass (Da)\n1\t3\t2500.5\t1045.564\n2\t4\t10\t842.51",
        "Mass (Da)   Intensity\n  842.51 10\n 1045.564\t2.5005e3\n",
        "mz,intensity\nDa,counts\n842.51,10\n1045.564,2500.5\n",
        "# m/z intensity\n842.51 10\n# 900 1\n#901 1\n1045.564 2500.5\n",
        "#,m/z,int\n1,842.51,10\n2,1045.564,2500.5\n",
        '"mz" "intensity"\n"1" 842.51 10\n"2" 1045.564 2500.5\n',
        "name,mz,intensity\ntrypsin,842.51,10\n,1045.564,2500.5\n",
        "Plate 3, well A1, washed\n842.51, 10\n1045.564, 2500.5 # tall\n",
        "842,51 10\n1045,564 2500,5\n",
        "842,51\t10\n1\xa0045,564\t2 500,5\n",
        ";842,51;10\n;1045,564;2500,5\n",
        "842.51 10 3.5\n1045.564 2500.5 7.1\n",
        f"```csv\n{CLEAN}```\n",
    ],
)
def test_a_list_as_people_save_it(write, content):
    (spectrum,) = read(write(content))
    assert spectrum.mz.tolist() == [842.51, 1045.564]
    assert spectrum.intensity.tolist() == [10, 2500.5]


@pytest.mark.parametrize(
    "content",
    ["842.51\n900\n", "Mass\n842,51\n900\n", "mz,int\n842.51,\n900,NA\n", "COM=x\n842.51\n900"],
)
def test_masses_alone(write, content):
    (spectrum,) = read(write(content))
    assert (spectrum.mz.tolist(), spectrum.intensity) == ([842.51, 900], None)


def test_a_missing_intensity_is_not_invented(write, caplog):
    (spectrum,) = read(write("mz,int\n842.51,\n900,5\n"))
    assert (len(spectrum), spectrum.intensity) == (2, None)
    assert "line 2: an intensity is missing" in caplog.text


def test_one_column_shows_what_the_other_means(write):
    assert next(read(write("mz;int\n842,51;1.234\n"))).intensity[0] == 1234
    assert next(read(write("mz\tint\n842.51\t1,234\n"))).intensity[0] == 1234
    assert next(read(write("mz\tint\n842,51\t1,234\n"))).intensity[0] == 1.234


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("842,51\n900,25\n", "line 1: '842,51' may be one number or two"),
        ("mz\tint\n1,234\t5\n", "line 2: the m/z '1,234' may have decimals or thousands"),
        ("mz,int\n842,51,10,5\n", "line 2: the row has 4 cells"),
        ("mz,int\n842.5,1\n#DIV/0!,2\n", "line 3: the m/z '#DIV/0!'"),
        ("#REF!\t2\n842.5\t1\n", "line 1"),
        ("mz,int\n842.5,inf\n", "line 2: the intensity 'inf'"),
        ("mz,int\n-842.5,1\n", "negative"),
        ('mz,int,note\n842.5,1,"a\n900.5,1,b\n', "line 2: a quoted cell"),
        ("mz,int\n842.5,1\n90", "line 3: .*cut short"),
        ("mz,int,mz\n1.5,2,3.5\n", "could each be"),
        ("Mass (kDa),int\n42.5,1\n", "kDa"),
        ("time,absorbance\n10.5,2\n11.5,3\n", "header that names 'mz'"),
        ("volume\n10.5\n11.5\n", "header that names 'mz'"),
        ("mz,intensity,rt\n500.5,1,60\n600.5,1,70\n", "'rt' would vary"),
        ("Probe,mz\na,1.5\na,2.5\nb,1.5\nb,2.5\n", "'Probe' seems to divide"),
        ("mz,run\n1.5,a\n2.5,a\n1.5,b\n2.5,b\n", "'run' seems to divide"),
        ("sample,well,mz\nx,1,5.5\nx,1,6.5\ny,1,5.5\n", "group the rows differently"),
        ("spectrum,mz\na,1.5\n,2.5\n", "line 3: no name"),
        ("1 842.5\n2 900.5\n3 950.5\n", "row numbers"),
        ("7 842.5\n7 900.5\n8 850.5\n8 950.5\n", "repeats"),
        ("0.01 5\n0.02 6\n", "out of the range"),
        ("355 538 443\n356 570 443\n", "more than two columns"),
    ],
)
def test_what_is_unclear_is_refused(write, content, cause):
    with pytest.raises(InputError, match=cause):
        list(read(write(content)))


def test_a_long_table_loses_only_its_bad_spectra(write, caplog):
    header = "spectrum,mz,area\n"
    rows = (
        f"007,2.5,1\nbad,1.5,1\n7,3.5,2\n{header}bad,x,1\n007,1.5,3\nnone,,\nThe end\nTotal,9,8\n"
    )
    errors = []
    spectra = read(write(header + rows), errors.append)
    assert {s.name: s.intensity.tolist() for s in spectra} == {"007": [3, 1], "7": [2], "none": []}
    assert [error.line for error in errors] == [6, 9]
    assert "'Total' is left out" in caplog.text


@given(
    rows=st.lists(
        st.tuples(st.sampled_from(["007", "a b", 'x"y', "é;,"]), st.floats(1e3, 1e5)), min_size=1
    ),
    separator=st.sampled_from(",;\t"),
    mark=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_comes_back(tmp_path_factory, rows, separator, mark, quoting):
    file = io.StringIO()
    cells = [(repr(mz).replace(".", mark), name) for name, mz in rows]
    csv.writer(file, delimiter=separator, quoting=quoting).writerows([("M/Z", "Spectrum"), *cells])
    path = tmp_path_factory.getbasetemp() / "written.csv"
    path.write_bytes(file.getvalue().encode())
    assert sorted((s.name, mz) for s in read(path) for mz in s.mz) == sorted(rows)


@pytest.mark.parametrize(
    ("file", "count", "name", "points"),
    [
        ("pmf-pirellula-plate/peaks.csv", 333, "0_A1_1SRef", 49),
        ("pmf-known-proteins/ddx1_consensus.tsv", 1, "ddx1_consensus", 25),
        ("pmf-known-proteins/hyep_human_masses.txt", 1, "hyep_human_masses", 123),
        ("pmf-known-proteins/myoglobin_500fmol_profile.csv.gz", 1, "myoglobin_500fmol", 118464),
        ("biotyping-mixtures/reference_peaks.csv", 8, "Bs", 27),
        ("biotyping-maldirppa/profiles.csv.xz", 400, "1", 1857),
        ("zooms/pampa_sheep", 57, "UcCO13_1", 186),
    ],
)
def test_real_tables(data, file, count, name, points):
    spectra = list(read(data / file))
    assert (len(spectra), len(spectra[0])) == (count, points)
    assert spectra[0].name.startswith(name)
