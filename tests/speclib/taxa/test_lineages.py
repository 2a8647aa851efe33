import csv
import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from speclib.taxa.lineages import complete_lineages, implied_lineage, split_lineage


@pytest.mark.parametrize(
    ("label", "lineage"),
    [
        ("Escherichia coli", ("Escherichia",)),
        ("Ovis_aries", ("Ovis",)),
        ("Bacillus sp. 12", ("Bacillus",)),
        ("Escherichia coli K-12", ("Escherichia", "Escherichia coli")),
        ("E. coli", ()),
        ("Wild type", ()),
        ("Red deer", ()),
        ("Serum albumin", ()),
        ("Carbonic anhydrase", ()),
        ("Escherichia coli + Klebsiella pneumoniae", ()),
    ],
)
def test_what_a_name_implies(label, lineage):
    assert implied_lineage(label) == lineage


def test_real_binomials_give_their_genus(data):
    with gzip.open(data / "zooms/markers/taxonomy_mammals.tsv.gz", "rt") as file:
        taxa = list(csv.DictReader(file, delimiter="\t"))
    genera = {taxon["Scientific name"] for taxon in taxa if taxon["Rank"] == "genus"}
    names = [taxon["Scientific name"].split() for taxon in taxa if taxon["Rank"] == "species"]
    binomials = [name for name in names if len(name) == 2 and name[0] in genera]
    missed = [name for name in binomials if implied_lineage(" ".join(name)) != (name[0],)]
    assert len(binomials) > 5000 and len(missed) < 10, missed


def test_a_short_lineage_borrows_from_a_long_one():
    given = {"Ovis_aries": split_lineage("root; Bovidae; Ovis; Ovis aries;")}
    assert complete_lineages(["Ovis_aries", "Ovis ammon", "x"], given) == {
        "Ovis_aries": ("Bovidae", "Ovis"),
        "Ovis ammon": ("Bovidae", "Ovis"),
        "x": (),
    }


def test_skipped_ranks_are_filled_in():
    given = {"a": ("Family", "Genus"), "b": ("Family", "Tribe", "Genus"), "c": ("Order", "Family")}
    lineages = complete_lineages("abc", given)
    assert lineages["a"] == lineages["b"] == ("Order", "Family", "Tribe", "Genus")


@given(st.lists(st.lists(st.sampled_from("ABCDE"), unique=True), max_size=5))
def test_completion_keeps_what_was_given_and_repeats_no_name(lists):
    lineages = {str(i): tuple(names) for i, names in enumerate(lists)}
    for label, lineage in complete_lineages(lineages, lineages).items():
        assert len(set(lineage)) == len(lineage)
        assert tuple(name for name in lineage if name in lineages[label]) == lineages[label]
