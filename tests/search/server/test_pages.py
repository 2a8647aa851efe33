import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import speclib
from benchmarks.measuring import serving
from speclib import Library
from speclib.search.server.app import create_app
from tests.builders import HOSTILE, fingerprint, write_mgf

PAGES = [
    "/",
    "/example",
    "/overview",
    "/clusters",
    "/proteins",
    "/spectra",
    "/clusters/1",
    "/spectra/1",
    "/proteins/=SIM00003<b>/x",
    "/statistics",
    "/statistics?report=coverage",
    "/gels",
    "/compare",
    "/sql?sql=FROM spectra",
    "/api",
    "/shifts",
    "/shifts?library=all",
    "/shifts?spectrum_id=1",
    "/quantify",
    "/results",
]


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser):
    """One that fails the test on any console error, dialog, or request beyond loopback."""
    page, faults = browser.new_page(), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: faults.append(dialog.message))
    page.on(
        "request",
        lambda r: r.url.startswith(("http://127.0.0.1:", "data:")) or faults.append(r.url),
    )
    yield page
    page.close()
    assert faults == []


def test_a_real_spectrum_is_searched_its_hit_opened_and_a_query_run(data, tmp_path, page):
    plate, library = data / "pmf-pirellula-plate", Library(tmp_path / "plate.duckdb")
    library.build(plate / "peaks.csv", fasta=plate.glob("*.fasta"))
    query = "SELECT name, accession FROM spectra JOIN clusters USING (cluster_id) ORDER BY expect"
    name, accession = library.sql(query)[0].values()
    (well,) = (s for s in speclib.read(plate / "peaks.csv") if s.name == name)
    with serving(library.path) as (url, _):
        page.goto(url)
        page.get_by_label("Paste peaks").fill(
            "\n".join(map("{}\t{}".format, well.mz, well.intensity))
        )
        page.keyboard.press("Control+Enter")
        expect(page.get_by_role("status")).to_contain_text(f"Identified as {accession}")
        page.wait_for_selector(".figure .textpoint")
        page.get_by_role("status").get_by_role("link").click()
        expect(page.locator("mark").first).to_be_visible()
        page.get_by_role("link", name="SQL").click()
        page.get_by_role("link", name="Which proteins are seen most often?").click()
        expect(page.get_by_role("region", name="Result")).to_contain_text(accession)


def test_every_page_fits_a_phone_and_keeps_names_as_text(address, page):
    page.set_viewport_size({"width": 380, "height": 700})
    for path in PAGES:
        page.goto(address + path)
        expect(page.locator(".js-plotly-plot")).to_have_count(page.locator(".figure").count())
        assert page.locator("main img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 380, path
    page.goto(address + "/gels")
    expect(page.locator(".annotation-text")).to_contain_text(HOSTILE)


def test_an_uploaded_plate_lists_each_spectrum(client, shown):
    with (shown.path.parent / "a.mgf").open("rb") as file:
        text = client.post("/", data={"file": file}).text
    assert "✓ identified" in text and HOSTILE not in text


@pytest.mark.parametrize("built", [False, True])
def test_pages_of_a_bare_library_say_what_to_do(tmp_path, built):
    library = Library(tmp_path / "new.duckdb")
    (library.build if built else library.ingest)(write_mgf(tmp_path / "a.mgf", [fingerprint(1)]))
    client = create_app(library.path).test_client()
    assert max(client.get(path, follow_redirects=True).status_code for path in PAGES) < 500
    assert "--fasta" in client.get("/proteins").text and "--spots" in client.get("/compare").text
    assert ("--fasta" if built else "speclib build") in client.get("/statistics").text


def test_an_error_page_has_its_navigation_when_the_library_is_gone(shown, tmp_path):
    copy = shutil.copy(shown.path, tmp_path / "gone.duckdb")
    client = create_app(copy).test_client()
    copy.unlink()
    answer = client.get("/overview")
    assert answer.status_code == 409
    assert "no such library" in answer.text and '<a href="/sql">SQL</a>' in answer.text
