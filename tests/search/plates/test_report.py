"""The file that `--report` writes says what the rows say."""

import base64
import csv
import io
import json
import re
from datetime import date

import numpy as np
import openpyxl
import pytest

import speclib
from speclib import Library, Spectrum
from speclib.cli.examples import example_files
from speclib.search import rivals
from tests.builders import HOSTILE, fingerprint, mixed, replicate, write_mgf


def download(page, format):
    found = re.search(rf'plate-report\.{format}" href="data:[^,]*,([^"]*)', page)
    return base64.b64decode(found[1])


def table(page):
    rows = csv.DictReader(io.StringIO(download(page, "csv").decode("utf-8-sig")))
    return {row["sample"]: row for row in rows}


def wells(page):
    return dict(re.findall(r'aria-label="([A-P]\d+): ([^"]*)"', page))


def answers(page):
    return json.loads(re.search(r'id="answers">(.*?)</script>', page)[1])["answers"]


@pytest.fixture(scope="module")
def plate(organisms, tmp_path_factory):
    """Duplicates of a member, of a stranger, and of two organisms under one name; an empty spot."""
    folder, rng = tmp_path_factory.mktemp("plate"), np.random.default_rng(5)
    first, _, third = list(organisms.known.values())[:3]
    member, stranger = first.strain(rng), next(iter(organisms.sisters.values())).strain(rng)
    held = {
        "A1": (member, "=member"),
        "A2": (member, "=member"),
        "B1": (stranger, "strànger"),
        "B2": (stranger, "strànger"),
        "C1": (member, HOSTILE),
        "C2": (third.strain(rng), HOSTILE),
    }
    spectra = [organism.measure(well, rng, sample) for well, (organism, sample) in held.items()]
    spectra.append(Spectrum([2310.4, 2466.1], [1, 1], "H12", sample="empty"))
    with (folder / "samples.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("spectrum", "sample"), *((x.name, x.sample) for x in spectra)])
    source, report = write_mgf(folder / "plate.mgf", spectra), folder / "report.html"
    rows = organisms.library.search(source, samples=folder / "samples.csv", report=report)
    return rows, report.read_text("utf-8"), source


def test_each_sample_has_the_answer_of_the_search(plate):
    rows, page, _ = plate
    listed = list(table(page).values())
    best = [row for row in rows if row["rank"] == 1]
    assert [row["verdict"] for row in listed] == ["identified", "related", "ambiguous", "poor"]
    assert [row["taxon"] for row in listed] == [row["taxon"] or "" for row in best]
    assert [row["wells"] for row in listed] == ["A1, A2", "B1, B2", "C1, C2", "H12"]
    assert float(listed[0]["confidence"]) == best[0]["confidence"]
    assert listed[0]["runner_up"] == rows[1]["label"] != listed[0]["taxon"]
    assert [row["quality"] for row in listed] == ["good", "good", "good", "poor"]
    assert listed[0]["agreeing"] == "2" and int(listed[2]["agreeing"]) < 2


def test_each_well_has_its_own_verdict(plate, organisms):
    _, page, source = plate
    alone = organisms.library.search(source, top=1)
    names = (filter(None, [row["verdict"].capitalize(), row["taxon"]]) for row in alone)
    assert wells(page) == dict(zip((x["query"] for x in alone), map(", ".join, names), strict=True))
    assert wells(page)["C1"] != wells(page)["C2"]


def test_the_file_stands_alone_and_names_stay_text(plate):
    _, page, _ = plate
    body = page[: page.index("<script>")]
    assert HOSTILE not in page and not re.search(r'(src|href)="(?!data:)', body)
    assert "organisms.duckdb" in body and "tolerance 2000ppm" in body and str(date.today()) in body
    assert {"'=member", "strànger"} < set(table(page))
    assert download(page, "csv").startswith(b"\xef\xbb\xbf")
    cell = openpyxl.load_workbook(io.BytesIO(download(page, "xlsx"))).active["A2"]
    assert (cell.value, cell.data_type) == ("=member", "s")


def test_the_leanings_of_the_peaks_add_up_to_the_models_lead(organisms):
    searcher = organisms.library._latest.searcher("consensus")
    query = organisms.collection[0][1]
    best, rival = searcher.hits([query], 2, searcher.settings)[0]
    peaks = searcher.cleaned([query]).signal(100)
    leaning = rivals.leaning_of(searcher, peaks, best, rival)
    model = searcher._model.discriminant
    vector = model.axis.vectors(peaks.shifted(np.array([best.ppm]))).toarray()[0]
    length = np.sqrt(1 - ((vector @ model.directions) ** 2).sum())
    assert leaning.sum() / length == pytest.approx(best.score - rival.score, abs=0.03)
    own, other = (rivals.sides_of(searcher, "", peaks, x, "")[0].matched for x in (best, rival))
    assert (own & ~other)[np.argsort(-leaning)[:5]].sum() >= 3


def test_the_deciding_peaks_of_a_protein_are_those_that_only_one_has(tmp_path):
    shared, only_a, only_b = fingerprint(1, 20), fingerprint(2, 4), fingerprint(3, 4)
    a, b = mixed(shared, only_a, name="a"), mixed(shared, only_b, name="b")
    library = Library(tmp_path / "pair.duckdb")
    for protein in (a, b):
        copies = [replicate(protein, seed, f"{protein.name}{seed}") for seed in range(3)]
        library.build(write_mgf(tmp_path / f"{protein.name}.mgf", copies), label=protein.name)
    query = Spectrum(a.mz, np.ones(len(a)), "unknown")
    library.search(query, report=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    (answer,) = answers(page)
    assert sorted(float(mz) for mz, _, _ in answer["deciding"]) == pytest.approx(only_a.mz, abs=0.1)
    assert {side for _, _, side in answer["deciding"]} == {"a"}
    assert 'class="map"' not in page and table(page)["unknown"]["protein"] == "a"


def test_bones_get_the_same_report(tmp_path, cli):
    for name, pieces in example_files():
        if name in ("dig.mgf", "dig.tsv", "markers.tsv"):
            (tmp_path / name).write_text("".join(pieces))
        if name == "dig.tsv":
            break
    (tmp_path / "broken.mgf").write_text("BEGIN IONS\nx y\n")
    dig, broken, sheet, samples, report = (
        tmp_path / name for name in ("dig.mgf", "broken.mgf", "markers.tsv", "dig.tsv", "r.html")
    )
    cli(
        "markers", dig, broken, "--table", sheet, "--samples", samples, "--report", report, status=3
    )
    page = report.read_text("utf-8")
    listed = {name: (row["taxon"] or None, row["verdict"]) for name, row in table(page).items()}
    rows = speclib.markers(dig, sheet, samples=samples)
    assert listed == {row["query"]: (row["taxon"], row["verdict"]) for row in rows}
    femur = table(page)["femur"]
    assert femur["runner_up"] and femur["runner_up"] not in femur["candidates"]
    assert re.search("Skipped [^<]*broken.mgf", page) and "markers.tsv, with" in page


@pytest.mark.parametrize(("name", "cause"), [("r.pdf", ".html"), ("in.html", "is read by")])
def test_a_report_is_refused_before_the_search(built, tmp_path, cli, name, cause):
    query = write_mgf(tmp_path / "in.html", [fingerprint(1)])
    before = query.read_bytes()
    assert cause in cli("search", built.path, query, "--report", tmp_path / name, status=2).output
    assert query.read_bytes() == before


def test_a_table_for_people_has_the_columns_of_its_kind(plate, organisms, built, cli, monkeypatch):
    source = plate[2]
    headings = cli("search", organisms.library.path, source).stdout.splitlines()[0].split()
    assert {"taxon", "confidence", "verdict"} <= set(headings) and "expect" not in headings
    query = built.path.with_name("archive.mgf")
    headings = cli("search", built.path, query, "--top", 1).stdout.splitlines()[0].split()
    assert "expect" in headings and "confidence" not in headings
    whole = cli("search", organisms.library.path, source, "--format", "tsv").stdout
    assert whole.splitlines()[0].split() == organisms.library.search(source).columns
    monkeypatch.setenv("COLUMNS", "80")
    narrow = cli("search", organisms.library.path, source).stdout
    assert max(map(len, narrow.splitlines())) <= 80 and "only 2 peaks" in narrow
