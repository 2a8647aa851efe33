"""What the pages hold, as far as that can be seen without a browser."""

import csv
import html
import io
import json
import re
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import speclib
from speclib import Library, Spectrum
from speclib.search.server import background
from speclib.search.server.app import create_app
from speclib.search.server.pages.addresses import as_pasted
from tests.builders import HOSTILE, fingerprint, mixed, write_mgf, write_plate


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    monkeypatch.setattr(background, "_PATIENCE", 300)


@pytest.fixture(scope="module")
def microbes(organisms):
    return create_app(organisms.library.path).test_client()


@pytest.fixture(scope="module")
def proteins(built):
    return create_app(built.path).test_client()


@pytest.fixture(scope="module")
def protein(built, archive):
    """A strong spectrum of the library's commonest protein, and its accession."""
    query = "SELECT accession FROM clusters WHERE accession IS NOT NULL ORDER BY size DESC"
    accession = built.sql(query)[0]["accession"]
    number = [one.accession for one in archive.lab.proteins].index(accession)
    measured = archive.lab.measure(np.array([[number, -1]]), np.full((1, 2), 30.0))
    return measured.spectra("new")[0], accession


def tabs(client):
    navigation = client.get("/").text.partition("</nav>")[0]
    return dict(re.findall(r'<a href="(/\w*)"[^>]*>(\w+)', navigation))


def figures(page):
    return [json.loads(html.unescape(x)) for x in re.findall(r'data-figure="([^"]*)"', page)]


def downloaded(client, address):
    answer = client.get(html.unescape(address))
    assert answer.status_code == 200 and "attachment" in answer.headers["Content-Disposition"]
    return list(csv.DictReader(io.StringIO(answer.data.decode("utf-8-sig"))))


def test_each_kind_has_its_own_tabs(microbes, proteins, client):
    assert " ".join(tabs(microbes).values()) == (
        "Search Overview Labels Dendrogram Validation Spectra SQL API"
    )
    assert "PMF" in tabs(proteins).values() and "/gels" not in tabs(proteins)
    assert {"/gels", "/compare"} < set(tabs(client))
    old = ("/clusters", "/proteins", "/statistics", "/gels", "/compare", "/shifts", "/results")
    assert {microbes.get(path).status_code for path in old} == {200}


@pytest.mark.parametrize("kind", ["microbes", "client"])
def test_no_tab_is_empty_and_every_table_downloads(kind, request):
    client = request.getfixturevalue(kind)
    for path in [*tabs(client), "/clusters/1", "/spectra/1"]:
        page = client.get(path).text
        assert "There are none" not in page and "Nothing was found" not in page, path
        assert all(figure["data"] for figure in figures(page)), path
        links = re.findall(r'href="(\?[^"]*as=csv)"', page)
        assert len(links) >= page.count("<table>"), path
        assert all(downloaded(client, path + link) for link in links), path
    assert "--fasta" not in request.getfixturevalue("microbes").get("/clusters/1").text


def test_a_download_has_every_page_of_what_the_filter_finds(proteins, built):
    rows = downloaded(proteins, "/spectra?download=spectra&as=csv&per_page=5&sort=-spectrum_id")
    assert [int(row["spectrum_id"]) for row in rows] == list(range(400, 0, -1))
    book = proteins.get("/sql?sql=FROM range(700)&download=Result&as=xlsx").data
    assert openpyxl.load_workbook(io.BytesIO(book)).active.max_row == 701
    assert proteins.get("/spectra?download=spectra&as=exe").status_code == 400


def test_the_validation_page_has_the_rows_of_validate(microbes, organisms):
    for title, show in (("Labels", "labels"), ("Samples", "samples"), ("Confusion", "confusion")):
        rows = downloaded(microbes, f"/validation?download={title}")
        wanted = organisms.library.validate(show=show)
        assert [row["label"] for row in rows] == [row["label"] for row in wanted]
    assert microbes.get("/tree?as=newick").text == organisms.library.tree().newick()


def test_a_marker_peak_is_one_that_the_sister_species_lacks(microbes, organisms):
    name, sister = list(organisms.known)[:2]
    address = re.search(rf'href="([^"]*)">{name}</a>', microbes.get("/labels").text)[1]
    markers = [float(row["mz"]) for row in downloaded(microbes, f"{address}?download=Marker peaks")]
    assert len(markers) > 3 and len(downloaded(microbes, f"{address}?download=Samples")) == 8

    def share(label, mz):
        spectra = [spectrum for its, spectrum in organisms.collection if its == label]
        return np.mean([abs(spectrum.mz / mz - 1).min() < 2e-3 for spectrum in spectra])

    assert min(share(name, mz) for mz in markers) >= 0.75
    assert np.mean([share(sister, mz) for mz in markers]) < 0.25


def test_the_address_of_a_result_is_short_and_gives_the_same_answer(proteins, protein, tmp_path):
    spectrum, accession = protein
    rng = np.random.default_rng(0)
    noise = Spectrum(rng.uniform(4100, 9000, 900), rng.uniform(1e-3, 1e-2, 900))
    crowded = write_mgf(tmp_path / "a.mgf", [mixed(spectrum, noise, name="é" * 400)])
    with crowded.open("rb") as file:
        address = proteins.post("/", data={"file": file}).location
    page = proteins.get(address).text
    verdict = re.search("</span> (.*?)</b>", page)[1]
    with crowded.open("rb") as file:
        direct = proteins.post("/api/v1/search", data={"file": file}).json["hits"][0]
    assert len(f"http://localhost{address}") < 2000 and accession in verdict
    assert (direct["label"], direct["identified"]) == (accession, verdict.startswith("Identified"))
    assert f"of the spectrum's {len(spectrum) + 900} peaks" in page
    mz, heights = (",".join(map(str, x)) for x in (spectrum.mz, spectrum.intensity))
    assert f"Identified as {accession}" in proteins.get(f"/?mz={mz}&intensity={heights}").text
    cut = proteins.get(address[:-40])
    assert cut.status_code == 400 and "damaged" in cut.text


def test_the_tallest_peak_of_every_spectrum_carries_its_mass(proteins, built):
    for path, view in (("/spectra/1", "peaks"), ("/clusters/1", "consensus_peaks")):
        key = "spectrum_id" if view == "peaks" else "cluster_id"
        tallest = built.sql(f"SELECT mz FROM {view} WHERE {key} = 1 ORDER BY intensity DESC")[0]
        traces = figures(proteins.get(path).text)[0]["data"]
        assert f"{tallest['mz']:.1f}" in next(x["text"] for x in traces if x["mode"] == "text")


def test_an_uploaded_folder_keeps_its_bruker_spots_apart(client, tmp_path):
    plate = write_plate(tmp_path / "run", {"0_A1": 1, "0_A2": 2, "0_P24": 3}, "bruker")
    (plate / ".DS_Store").write_bytes(b"\0\1")
    paths = [path for path in plate.rglob("*") if path.is_file()]
    files = [(io.BytesIO(x.read_bytes()), x.relative_to(tmp_path).as_posix()) for x in paths]
    page = client.post("/", data={"folder": files}).text
    assert re.findall(r'aria-label="([A-P]\d+):', page) == ["A1", "A2", "P24"]
    assert "Skipped" not in page and "columns-24" in page


def test_an_upload_is_warned_of_a_preset_that_does_not_suit(proteins, organisms, tmp_path):
    source = write_mgf(tmp_path / "a.mgf", [x for _, x in organisms.collection[:12]])
    for path in ("/", "/api/v1/search"):
        with source.open("rb") as file:
            assert "--preset biotyping" in proteins.post(path, data={"file": file}).text


def test_the_pmf_page_has_the_scores_of_pmf(proteins, protein, archive):
    spectrum, accession = protein
    chosen = {"tolerance": "80ppm", "missed_cleavages": "2", "variable": "none"}
    address = proteins.post("/pmf", data={"peaks": as_pasted(spectrum), **chosen}).location
    page = proteins.get(address).text
    wanted = speclib.pmf(spectrum, archive.fasta, **chosen)[0]
    best = downloaded(proteins, f"{address}&download=Proteins")[0]
    assert best["accession"] == accession
    assert float(best["score"]) == pytest.approx(wanted["score"], rel=0.02)
    # 200 proteins at an expect value of 0.001 need a p-value of 1 in 200,000.
    assert "where 53 is needed" in page and f"{wanted['coverage']:.0%} coverage" in page
    peaks = [
        downloaded(proteins, f"{address}&download={x} peaks") for x in ("Matched", "Unmatched")
    ]
    assert sum(map(len, peaks)) == wanted["matched_peaks"] + wanted["unmatched_peaks"]
    sent = {"mz": spectrum.mz.tolist(), "intensity": spectrum.intensity.tolist(), **chosen}
    assert proteins.post("/api/v1/pmf", json=sent).json["hits"][0]["score"] == wanted["score"]


def test_the_pmf_page_names_nothing_for_the_wrong_enzyme_or_random_peaks(proteins, protein):
    for spectrum, enzyme in ((protein[0], "asp-n"), (fingerprint(4), "trypsin")):
        form = {"peaks": as_pasted(spectrum), "enzyme": enzyme}
        assert "Not identified" in proteins.post("/pmf", data=form, follow_redirects=True).text


@pytest.mark.parametrize("fault", [{"tolerance": "50"}, {"fixed": HOSTILE}, {"taxonomy": "Yeti"}])
def test_a_fault_leaves_the_pmf_form_as_it_was_filled(proteins, fault):
    page = proteins.post("/pmf", data={"peaks": "1234.56\n1500.7", **fault}).text
    assert 'role="alert"' in page and "1234.56" in page and HOSTILE not in page


def test_a_collagen_library_names_bones_by_markers(data, tmp_path):
    bones, table = data / "zooms/pampa_six_species", data / "zooms/markers/table_mammals.tsv.gz"
    library = Library(tmp_path / "bones.duckdb")
    library.build(bones / "Horse-TOF.csv", label="Equus caballus", preset="zooms")
    client = create_app(library.path).test_client()
    assert "/markers" in tabs(client)
    (beaver,) = speclib.read(bones / "Castor-TOF.csv")
    with write_mgf(tmp_path / "a.mgf", [replace(beaver, name="B2")]).open("rb") as file:
        page = client.post("/markers", data={"file": file, "table": table.open("rb")}).text
    assert re.search(r'aria-label="B2: \w+, Castor', page)
