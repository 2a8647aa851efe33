import json

import pytest

from speclib import SpeclibError
from speclib.search.server.app import create_app
from speclib.simulation.organisms import simulate_collection


def test_a_sound_library_has_no_errors_and_no_suspects(organisms):
    rows = organisms.library.validate()
    assert [row["label"] for row in rows] == sorted(organisms.known)
    assert sum(row["right"] + row["ancestor"] for row in rows) == 48
    assert 40 <= sum(row["right"] for row in rows) < 48
    for column in ("wrong", "confused_with", "twins", "named_for_strangers", "suspects"):
        assert not any(row[column] for row in rows)


def test_build_prints_the_headline_of_validate(organisms, cli):
    validated = cli("validate", organisms.library.path).stderr.splitlines()
    assert validated[0].startswith("left out    of 48 samples")
    assert set(validated) <= set(cli("build", organisms.library.path).stdout.splitlines())


def test_mislabelled_samples_are_flagged_and_do_no_harm(organisms, tmp_path):
    one, sister, third, *_ = organisms.known
    wrong = {"S1": sister, "S9": one}  # two tubes swapped
    collection = [(wrong.get(x.sample, label), x) for label, x in organisms.collection]
    foreign = simulate_collection(organisms.foreign, 1, 2, prefix="F")
    collection += [(third, x) for _, x in foreign if x.sample == "F1"]
    library = organisms.build(tmp_path, collection)
    suspects = {row["sample"]: row for row in library.validate(show="samples") if row["suspect"]}
    assert set(suspects) == {"S1", "S9", "F1"}
    assert (suspects["S1"]["best_label"], suspects["F1"]["taxon"]) == (one, None)
    confusion = library.validate(show="confusion")
    assert {(x["label"], x["best_label"]): x["samples"] for x in confusion}[one, sister] == 1
    strangers = [x for _, x in simulate_collection(organisms.sisters, 4, 1)]
    sound, harmed = (
        sum(bool(row["taxon"]) for row in one.search(strangers, top=1))
        for one in (organisms.library, library)
    )
    assert harmed >= sound - 1 and sound >= 6
    labels, queries = zip(*simulate_collection(organisms.known, 8, 1, seed=9), strict=True)
    named = [row["taxon"] for row in library.search(queries, top=1)]
    assert sum(a == b for a, b in zip(named, labels, strict=True)) >= 38


def test_a_twin_is_named_for_its_absent_twin(organisms, tmp_path):
    name = next(iter(organisms.known))
    species = organisms.known | {"Balcoccus geminus": organisms.known[name]}
    library = organisms.build(tmp_path, simulate_collection(species, 8, 1))
    row = next(row for row in library.validate() if row["label"] == name)
    assert (row["twins"], row["right"], row["wrong"]) == ("Balcoccus geminus", 0, 0)
    assert row["confused_with"].startswith("Balcoccus geminus (")
    assert row["misnamed_if_absent"] > 0.5 and 0.08 < row["named_for_strangers"] <= 8 / 48 + 1e-4


@pytest.mark.parametrize("show", ["labels", "samples", "confusion"])
def test_the_command_the_route_and_the_figure(organisms, show, cli, tmp_path):
    path, plot = organisms.library.path, tmp_path / "plot.html"
    printed = cli("validate", path, "--show", show, "--format", "json", "--plot", plot).stdout
    served = create_app(path).test_client().get(f"/api/v1/validate?show={show}").json["items"]
    rows = organisms.library.validate(show=show)
    assert json.loads(printed) == served == rows
    assert set(rows.figure().data[0].y) == set(organisms.known) and plot.stat().st_size


def test_a_library_without_labels_is_refused(built):
    with pytest.raises(SpeclibError, match="no labels"):
        built.validate()
