import io
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.identification import mixtures
from benchmarks.organisms import Trial
from speclib import Library, SpeclibError, Spectrum
from speclib.schema import store
from speclib.schema.taxa import clear_taxa
from speclib.search.server.app import create_app
from speclib.simulation.organisms import simulate_collection
from speclib.simulation.proteome import random_peptide_masses
from tests.builders import write_mgf


def new_strains(species, strains=15):
    return zip(*simulate_collection(species, strains, 1, seed=7, prefix="Q"), strict=True)


def best(library, queries, **options):
    return [row for row in library.search(queries, **options) if row["rank"] == 1]


def share(rows):
    return np.mean([row["identified"] for row in rows])


def test_new_strains_are_named_and_the_rest_get_their_genus(organisms):
    labels, queries = new_strains(organisms.known)
    rows = best(organisms.library, queries)
    assert 0.8 <= share(rows) < 1
    for label, row in zip(labels, rows, strict=True):
        assert row["label"] == label and 0.9 < row["confidence"] < 1
        assert row["taxon"] == (label if row["identified"] else label.split()[0])


@pytest.mark.parametrize(
    "options", [{}, {"against": "spectra"}, {"measure": "cosine"}, {"measure": "likelihood"}]
)
def test_no_row_of_an_absent_species_is_identified(organisms, options):
    labels, queries = new_strains(organisms.sisters | organisms.foreign, 5)
    genus = {query.name: label.split()[0] for label, query in zip(labels, queries, strict=True)}
    rows = organisms.library.search(queries, **options)
    assert not any(row["identified"] for row in rows)
    assert all(row["taxon"] in (None, genus[row["query"]]) for row in rows)
    assert any(row["taxon"] for row in rows)
    _, members = new_strains(organisms.known, 3)
    assert share(best(organisms.library, members, **options)) > 0.7


def test_nothing_is_named_where_there_is_nothing_to_find(organisms):
    rng = np.random.default_rng(0)
    queries = [Spectrum(rng.uniform(2500, 16000, n), rng.lognormal(size=n)) for n in (10, 80, 900)]
    queries += [Spectrum(random_peptide_masses(40, rng)), Spectrum([3000.0, 4000.0], name="few")]
    rows = organisms.library.search(queries)
    assert {row["verdict"] for row in rows} <= {"chance", "none", "poor"}
    assert not any(row["taxon"] or row["confidence"] for row in rows)
    assert (rows[-1]["verdict"], rows[-1]["note"]) == ("poor", "only 2 peaks")


def test_loading_drift_and_other_queries_change_no_answer(organisms):
    _, queries = new_strains(organisms.known | organisms.sisters, 2)
    changed = [replace(x, mz=x.mz * 1.0006, intensity=x.intensity / 50) for x in queries]
    plain, other = best(organisms.library, queries), best(organisms.library, changed)
    assert [x["score"] for x in other] == pytest.approx([x["score"] for x in plain], abs=0.003)
    alone = best(organisms.library, queries[3:4])[0]
    assert alone | {"q_value": 0} == plain[3] | {"q_value": 0}


def test_caution_trades_names_for_safety(organisms):
    _, queries = new_strains(organisms.known)
    shares = [share(best(organisms.library, queries, caution=x)) for x in ("1%", None, 0.5)]
    assert shares[0] > shares[1] > shares[2] > 0.4
    with pytest.raises(SpeclibError, match="from 1% to 50%"):
        organisms.library.search(queries, caution=15)


def test_labels_that_cannot_be_told_apart_are_reported_together(organisms, tmp_path):
    name = next(iter(organisms.known))
    twins = {name: organisms.known[name], "Balcoccus geminus": organisms.known[name]}
    library = organisms.build(tmp_path, simulate_collection(organisms.known | twins, 8, 2))
    _, queries = new_strains({name: organisms.known[name]})
    rows = best(library, queries)
    assert share(rows) == 0 and {row["taxon"] for row in rows} == {"Balcoccus"}
    ambiguous = [row for row in rows if row["verdict"] == "ambiguous"]
    assert len(ambiguous) > 10
    assert all(set(row["candidates"].split("; ")) == set(twins) for row in ambiguous)


def test_a_label_with_one_sample_borrows_and_says_so(organisms, tmp_path):
    lone = dict([next(iter(organisms.foreign.items()))])
    added = simulate_collection(lone, 1, 2, prefix="L")
    library = organisms.build(tmp_path, [*organisms.collection, *added])
    rows = best(library, list(new_strains(lone))[1])
    assert share(rows) > 0.5 and all("borrowed" in row["note"] for row in rows)
    relatives = {name: x for name, x in organisms.foreign.items() if name not in lone}
    assert share(best(library, list(new_strains(relatives))[1])) == 0


@pytest.mark.parametrize(("replicates", "words"), [(1, "assumed"), (3, "from replicates")])
def test_a_library_without_second_samples_says_so(organisms, tmp_path, replicates, words):
    library = organisms.build(tmp_path, simulate_collection(organisms.known, 1, replicates))
    labels, queries = new_strains(organisms.known, 3)
    rows = best(library, queries)
    assert tuple(row["label"] for row in rows) == labels and share(rows) > 0.3
    assert all(words in row["note"] and (row["confidence"] or 0) <= 0.5 for row in rows)
    assert share(best(library, list(new_strains(organisms.sisters, 3))[1])) == 0


def test_a_library_of_one_spectrum_still_searches(organisms, tmp_path):
    label, spectrum = organisms.collection[0]
    library = organisms.build(tmp_path, [(label, spectrum)])
    assert best(library, [spectrum])[0]["taxon"] == label
    assert library.validate()[0]["untested"] == 1


@pytest.mark.parametrize(("other", "amount"), [(1, 1.0), (2, 1.0), (4, 0.3)])
@pytest.mark.parametrize("against", ["consensus", "spectra"])
def test_a_mixture_comes_out_as_two(organisms, other, amount, against):
    rng, names = np.random.default_rng(other), list(organisms.known)
    first, second = (organisms.known[names[i]] for i in (0, other))
    queries = [
        first.strain(rng).mixed_with(second.strain(rng), amount).measure(str(n), rng)
        for n in range(10)
    ]
    rows = organisms.library.search(queries, top=2, against=against)
    assert {row["label"] for row in rows} == {names[0], names[other]} and share(rows) >= 0.7
    if against == "spectra":
        both = [a["label"] != b["label"] for a, b in zip(rows[::2], rows[1::2], strict=True)]
        assert np.mean(both) >= 0.7
        return
    alone = organisms.library.search(queries, top=2, mixtures="never")
    assert not any(row["identified"] for row in alone if row["rank"] == 2)


def test_a_mixtures_verdicts_do_not_depend_on_how_many_hits_are_shown(organisms):
    rng, (first, *others) = np.random.default_rng(3), organisms.known.values()
    queries = [
        first.strain(rng).mixed_with(other.strain(rng), amount).measure("m", rng)
        for other in others
        for amount in (1, 0.5, 0.3, 0.2)
    ]
    few, many = (organisms.library.search(queries, top=n, against="spectra") for n in (2, 500))
    leading = [(row["entry"], row["verdict"]) for row in many if row["rank"] <= 2]
    assert leading == [(row["entry"], row["verdict"]) for row in few]


def test_a_faint_part_that_the_library_lacks_is_not_named_as_its_sister(organisms):
    rng, known = np.random.default_rng(0), next(iter(organisms.known))
    absent = list(organisms.sisters.values())[1]
    queries = [
        organisms.known[known].strain(rng).mixed_with(absent.strain(rng), amount).measure("m", rng)
        for amount in (1, 0.5, 0.3, 0.2, 0.1) * 6
    ]
    named = [row["label"] for row in organisms.library.search(queries) if row["identified"]]
    assert sum(label != known for label in named) <= 1


def test_weak_spectra_in_the_library_let_no_stranger_in(organisms, tmp_path):
    weak = [
        (label, Spectrum(x.mz[::7], x.intensity[::7], x.name, sample=x.sample))
        for label, x in simulate_collection(organisms.known, 3, 2, seed=5, prefix="W")
    ]
    library = organisms.build(tmp_path, [*organisms.collection, *weak])
    assert share(best(library, list(new_strains(organisms.sisters))[1])) == 0
    assert share(best(library, list(new_strains(organisms.known, 5))[1])) > 0.75
    assert "peaks, and the library's" in best(organisms.library, [weak[0][1]])[0]["note"]


def test_copies_of_a_spectrum_are_no_further_samples(organisms, tmp_path, caplog):
    copies = [
        (label, replace(x, name=f"copy {x.name}", sample=f"copy {x.name}"))
        for label, x in organisms.collection
    ]
    library = organisms.build(tmp_path, [*organisms.collection, *copies])
    assert "count once in the model: 96" in caplog.text
    assert share(best(library, list(new_strains(organisms.known, 5))[1])) > 0.75


@pytest.mark.parametrize("vague", ["Balcoccus", "Balcoccus sp."])
def test_a_genus_is_no_rival_of_its_own_species(organisms, tmp_path, vague):
    name, species = next(iter(organisms.known.items()))
    added = simulate_collection({vague: species}, 1, 2, seed=4, prefix="V")
    library = organisms.build(tmp_path, [*organisms.collection, *added])
    rows = best(library, list(new_strains({name: species}))[1])
    assert sum(row["taxon"] == name for row in rows) >= 10


def test_replicates_of_two_absent_species_get_no_genus(organisms, tmp_path):
    rng = np.random.default_rng(0)
    queries = [x.measure(name, rng) for name, x in organisms.sisters.items()][:2]
    assert all(row["taxon"] for row in best(organisms.library, queries))
    (tmp_path / "s.csv").write_text("spectrum,sample\n" + "".join(f"{x.name},S\n" for x in queries))
    (row,) = best(organisms.library, queries, samples=tmp_path / "s.csv")
    assert (row["taxon"], row["agreeing"]) == (None, 1) and "disagree" in row["note"]


@pytest.fixture
def plate(organisms, tmp_path):
    rng, (one, sister, *_) = np.random.default_rng(3), organisms.known.values()
    spectra = [
        *(one.measure(f"same{n}", rng) for n in range(3)),
        *(x.measure(f"swapped{n}", rng) for n, x in enumerate([one, one, sister])),
        one.measure("weak0", rng),
        Spectrum([3000.0], name="weak1"),
        Spectrum([3000.0], name="empty0"),
    ]
    table = "spectrum,sample\n" + "".join(f"{x.name},{x.name[:-1]}\n" for x in spectra)
    (tmp_path / "samples.csv").write_text(table)
    return write_mgf(tmp_path / "plate.mgf", [*spectra, sister.measure("unlisted", rng)])


def test_replicates_get_one_answer(organisms, plate, cli):
    table = plate.with_name("samples.csv")
    result = cli("search", organisms.library.path, plate, "--samples", table, "--format", "json")
    rows = {row["query"]: row for row in json.loads(result.stdout) if row["rank"] == 1}
    one, sister, *_ = organisms.known
    columns = ("verdict", "taxon", "replicates", "agreeing")
    assert {name: [row[x] for x in columns] for name, row in rows.items()} == {
        "same": ["identified", one, 3, 3],
        "swapped": ["ambiguous", "Balcoccus", 3, 2],
        "weak": ["identified", one, 2, 1],
        "empty": ["poor", None, 1, 0],
        "unlisted": ["identified", sister, 1, 1],
    }
    assert rows["swapped"]["note"] == f"replicates disagree: swapped2 fits {sister}"
    assert "weak1 (only 1 peak" in rows["weak"]["note"]
    assert "Replicates disagree in 1." in result.stderr


def test_the_server_gives_the_same_answers(organisms, plate):
    client, table = create_app(organisms.library.path).test_client(), plate.with_name("samples.csv")
    files = {
        field: (io.BytesIO(path.read_bytes()), path.name)
        for field, path in {"file": plate, "samples": table}.items()
    }
    served = client.post("/api/v1/search", data=files | {"caution": 0.3}).json["hits"]
    assert served == organisms.library.search(plate, samples=table, caution=0.3)
    page = client.post("/", data={"file": (io.BytesIO(plate.read_bytes()), "plate.mgf")}).text
    assert "too poor to judge" in page and "only 1 peak" in page and "Confidence" in page


def test_replicates_of_proteins_are_joined_by_vote(built, archive, tmp_path):
    rows = [row for row in best(built, archive.mgf) if row["identified"]]
    same = [row for row in rows if row["label"] and row["label"] == rows[0]["label"]][:4]
    other = next(row for row in rows if row["label"] not in (None, rows[0]["label"]))
    named = zip([*same, other], ["one", "one", "two", "two", "two"], strict=True)
    (tmp_path / "s.csv").write_text(
        "spectrum,sample\n" + "".join(f"{row['query']},{name}\n" for row, name in named)
    )
    found = {row["sample"]: row for row in best(built, archive.mgf, samples=tmp_path / "s.csv")}
    assert (found["one"]["taxon"], found["one"]["agreeing"]) == (rows[0]["label"], 2)
    assert (found["two"]["verdict"], found["two"]["taxon"]) == ("ambiguous", None)


def test_without_a_model_a_search_says_so(organisms, tmp_path, caplog):
    library = Library(shutil.copy(organisms.library.path, tmp_path / "old.duckdb"))
    with store.writing(library.path) as db:
        clear_taxa(db)
    label, spectrum = organisms.collection[0]
    (row,) = library.search(spectrum, top=1)
    assert row["label"] == label and "no model" in row["note"] and "no model" in caplog.text


def test_the_order_of_files_and_the_threads_change_nothing(organisms, tmp_path, monkeypatch):
    monkeypatch.setenv("SPECLIB_THREADS", "1")
    other = organisms.build(tmp_path, organisms.collection[::-1])
    _, queries = new_strains(organisms.known | organisms.sisters, 2)
    assert other.search(queries) == organisms.library.search(queries)


def test_four_real_species(data, tmp_path):
    trial = Trial(tmp_path, data, "four-species")
    assert trial.shares(trial.search(lambda x: x.fold))["right_and_identified"] >= 0.85
    assert trial.shares(trial.search(lambda x: x.label))["identified"] <= 0.05


def test_real_sister_species(data, tmp_path):
    trial = Trial(tmp_path, data, "micromass")
    rows = trial.search(lambda truth: truth.fold)
    found = trial.shares(rows)
    assert found["first_right"] >= 0.87 and found["true_taxon"] >= 0.8
    assert found["wrong_of_identified"] <= 0.05
    assert all(right > mean - 0.05 for _, _, mean, right in trial.calibration(rows))
    assert trial.shares(trial.search(lambda truth: truth.genus))["identified"] <= 0.03


def test_real_isolates(data, tmp_path):
    trial = Trial(tmp_path, data, "maldirppa")
    assert trial.shares(trial.search(lambda truth: truth.fold))["first_right"] >= 0.89


def test_real_mixtures(data, tmp_path):
    _, both_first, both_identified, false = mixtures(tmp_path, data)
    assert both_first >= 106 and both_identified >= 45 and false == 0
