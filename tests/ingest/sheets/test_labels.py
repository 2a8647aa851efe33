import pytest

from speclib.errors import InputError
from speclib.ingest.sheets.labels import read_label_sheet, read_labels


@pytest.mark.parametrize(
    "content",
    [
        "spectrum,label\n007,E. coli\n#2,Müller\n",
        "My isolates\r\n\r\nSpecies;Well;File name;\r\nE.\xa0coli;A1;007;\r\nMüller;A2;#2;",
        '# note\nname\tclass\n007\t"E. coli"\n#2\tMüller\n007\tE. coli\nblank\t\n',
        "spectrum,label\n007,E. coli\n#2,Müller\n".encode("cp1252"),
    ],
)
def test_labels_as_people_save_them(write, content):
    assert read_labels(write(content)) == {"007": "E. coli", "#2": "Müller"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("spectrum,label\na,x\na,y\n", "line 3: 'a' is labelled 'y' here and 'x' above"),
        ("spectrum,label\na,x,y\n", "line 2: the row has 3 cells"),
        ("spectrum,label\n,x\n", "line 2: .* no spectrum"),
        ("spectrum,label,Label\na,x,y\n", "could each be"),
        ("spectrum,label\n", "no labels"),
        ("spectrum,sample\na,x\na,y\n", "line 3: .a. is of the sample .y. here"),
        ("spectrum,label,lineage\na,x,F;G\nb,x,\nc,x,F;H\n", "line 4: .*F;H.*F;G. on line 2"),
        ("a,x\nb,y\n", "'spectrum' and 'label'"),
    ],
)
def test_unclear_labels_are_refused(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_labels(write(content))


def test_a_choice_between_label_columns_is_told(write, caplog):
    assert read_labels(write("file,isolate,species\na,1,x\n")) == {"a": "x"}
    assert "taken from 'species'" in caplog.text


@pytest.mark.parametrize(
    ("folder", "count", "name", "label"),
    [
        ("four-species", 96, "species1/0_F10/1/1SLin/fid", "species1"),
        ("maldirppa", 400, "1", "66"),
        ("mixtures", 127, "1", "Ec+Kp"),
    ],
)
def test_real_labels(data, folder, count, name, label):
    labels = read_labels(data / f"biotyping-{folder}/labels.csv")
    assert (len(labels), labels[name]) == (count, label)


def test_samples_lineages_and_other_columns(write):
    rows = "a,x,s1,F; G; x,cave\nb,x,NA,,\nb,x,,F;G,pit\nb,x,,,bog\n"
    sheet = read_label_sheet(write(f"spectrum,label,sample,lineage,Site\n{rows}"))
    assert (sheet.samples, sheet.lineages) == ({"a": "s1"}, {"x": ("F", "G")})
    assert sheet.attributes == {"a": {"Site": "cave"}, "b": {"Site": "pit; bog"}}


def test_a_lone_sample_column_names_the_spectra(write):
    sheet = read_label_sheet(write("sample,label\na,x\n"))
    assert (sheet.labels, sheet.samples) == ({"a": "x"}, {})


def test_real_samples_and_lineages(data):
    sheet = read_label_sheet(data / "biotyping-micromass/labels.csv")
    assert (sheet.samples["s000"], sheet.lineages["RTO.TQH"]) == ("strain1", ("RTO",))
    assert (len(sheet.samples), len(sheet.lineages), sheet.attributes) == (571, 20, {})


@pytest.mark.parametrize("mark", ["NA", "n/a", "N/A", "#N/A", "#REF!", "-", "\u2013", "?", "NaN"])
def test_a_mark_for_none_is_no_label(write, caplog, mark):
    assert read_labels(write(f"spectrum,label\na,Na\nb,{mark}\n")) == {"a": "Na"}
    assert "no label (1 such rows)" in caplog.text


def test_marks_that_are_real(write):
    assert read_labels(write("spectrum,peptide\na,NA\nb,n/a\n")) == {"a": "NA"}
    assert read_labels(write("spectrum,class\na,+\nb,-\nc,NA\n")) == {"a": "+", "b": "-"}


def test_runs_of_spaces_become_one(write):
    sheet = read_label_sheet(write("spectrum,label,sample\na,Ovis  aries,bone \xa07\n"))
    assert (sheet.labels, sheet.samples) == ({"a": "Ovis aries"}, {"a": "bone 7"})
