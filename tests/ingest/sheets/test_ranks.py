import pytest

from speclib.errors import InputError
from speclib.ingest.sheets.labels import read_label_sheet, read_labels


@pytest.mark.parametrize(
    ("cells", "label"),
    [
        ("Escherichia,coli", "Escherichia coli"),
        ("Escherichia,Coli", "Escherichia coli"),
        ("Escherichia,coli K12", "Escherichia coli K12"),
        ("g__Escherichia,s__coli", "Escherichia coli"),
        ("Bacillus,sp. 12", "Bacillus sp. 12"),
        ("Bison,bison", "Bison bison"),
        ("Escherichia,Escherichia coli", "Escherichia coli"),
        ("Escherichia,E. coli", "E. coli"),
        ("Clostridioides,Clostridium difficile", "Clostridium difficile"),
        ("RTO,RTO.TQH", "RTO.TQH"),
        (",Ovis aries", "Ovis aries"),
    ],
)
def test_an_epithet_is_joined_to_its_genus(write, cells, label):
    assert read_labels(write(f"Spectrum,Genus,Species\na,{cells}\n")) == {"a": label}


def test_rank_columns_are_the_lineage(write):
    sheet = read_label_sheet(
        write("""Spectrum,Genus,Species,Family,Order
a,Escherichia,coli,,
b,Escherichia,coli,Enterobacteriaceae,Enterobacterales
c,Campylobacter,coli,NA,Campylobacterales
""")
    )
    assert sheet.lineages == {
        "Escherichia coli": ("Enterobacterales", "Enterobacteriaceae", "Escherichia"),
        "Campylobacter coli": ("Campylobacterales", "Campylobacter"),
    }


@pytest.mark.parametrize(
    ("table", "lineages"),
    [
        ("label,genus,species\na,K12,Ovis,aries", {"K12": ("Ovis", "Ovis aries")}),
        ("label,genus,species\na,Ovis,Ovis,aries", {}),
        ("species,family,order\na,Ovis aries,Bovidae,7", {"Ovis aries": ("Bovidae", "Ovis")}),
        ("label,class,order\na,x,treated,first", {}),
    ],
)
def test_which_columns_are_ancestors(write, table, lineages):
    assert read_label_sheet(write(f"spectrum,{table}\n")).lineages == lineages


def test_doubtful_ranks_are_told(write, caplog):
    table = "spectrum,label,family,genus\na,x,Bovidae,Ovis\nb,x,Bovidae,Capra\n"
    assert read_label_sheet(write(table)).lineages == {"x": ("Bovidae",)}
    assert "'x' is 'Capra' and 'Ovis'" in caplog.text
    read_labels(write("spectrum,genus,species\na,Ovis,aries\nb,,ammon\n"))
    assert "line 3: the species 'ammon' has no genus" in caplog.text


@pytest.mark.parametrize(
    ("label", "cell", "lineage"),
    [
        ("Ovis aries", "k__Animalia; f__; g__Ovis; s__aries", "Animalia;Ovis"),
        ("Ovis aries", "f__Bovidae|g__Ovis|s__Ovis_aries", "Bovidae;Ovis"),
        ("Ovis aries", "f__Bovidae; g__; s__", "Bovidae;Ovis"),
        ("Ovis aries", "Bovidae > Ovis", "Bovidae;Ovis"),
        ("Ovis aries", "Bovidae;NA", "Bovidae;Ovis"),
        ("Ovis aries Soay", "Bovidae;Ovis", "Bovidae;Ovis;Ovis aries"),
        ("Aedes aegypti", "Aedes;Stegomyia", "Aedes;Stegomyia"),
        ("Clostridium difficile", "g__Clostridioides", "Clostridioides"),
    ],
)
def test_lineages_as_people_write_them(write, label, cell, lineage):
    sheet = read_label_sheet(write(f"spectrum,label,lineage\na,{label},{cell}\n"))
    assert ";".join(sheet.lineages[label]) == lineage


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("a,x,G;F\nb,y,F;G", "line 3: the lineage 'F;G' runs against 'G;F' on line 2"),
        ("a,Ovis aries,Ovis;Bovidae", "line 2: .* runs upwards"),
        ("a,Ovis aries,Ovis aries;Ovis", "line 2: .* runs upwards"),
    ],
)
def test_a_reversed_lineage_is_refused(write, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_label_sheet(write(f"spectrum,label,lineage\n{rows}\n"))
