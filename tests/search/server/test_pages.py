import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import expect, sync_playwright

import speclib
from benchmarks.measuring import serving
from speclib import Library
from speclib.search.server import background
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
    "/pmf",
    "/example?page=pmf",
    "/labels",
    "/tree",
    "/validation",
    "/markers",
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
        lambda r: r.url.startswith(("http://127.0.0.1:", "data:", "file:")) or faults.append(r.url),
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
        page.wait_for_selector("[data-reload]", state="detached", timeout=120_000)
        page.wait_for_load_state()
        expect(page.locator(".js-plotly-plot")).to_have_count(page.locator(".figure").count())
        assert page.locator("main img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 380, path
    page.goto(address + "/gels")
    expect(page.locator(".annotation-text")).to_contain_text(HOSTILE, timeout=30_000)


@pytest.fixture(scope="module")
def plate(shown, tmp_path_factory):
    """A folder with twelve of the library's spectra in rows A and B, and a stranger in C1."""
    folder = tmp_path_factory.mktemp("plate")
    stored = speclib.read(shown.path.parent / "a.mgf")
    wells = [f"{row}{column}" for row in "AB" for column in range(1, 7)]
    strongest = sorted(stored, key=len)[-12:]
    for well, spectrum in zip([*wells, "C1"], [*strongest, fingerprint(99)], strict=True):
        write_mgf(folder / f"{well}.mgf", [replace(spectrum, name=well)])
    return folder


def use_the_report(page):
    """Open a well from the keyboard, and then sort, filter, download and print the table."""
    expect(page.locator(".map button")).to_have_count(13, timeout=60_000)
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    page.locator(".map button[tabindex='0']").focus()
    for key in ("ArrowRight", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("dialog")).to_contain_text("Well B2")
    page.wait_for_selector("dialog .textpoint")
    page.keyboard.press("Escape")
    assert page.evaluate("document.activeElement.ariaLabel").startswith("B2")
    rows = page.locator("#samples tbody tr:visible")
    page.get_by_role("button", name="Score").click()
    cells = page.locator("#samples tbody td:nth-child(6)").all_inner_texts()
    scores = [float(score) for score in cells if score]
    assert scores == sorted(scores) and len(set(scores)) > 5
    page.get_by_label("Filter").fill("c1")
    expect(rows).to_have_count(1)
    page.get_by_label("Verdict").select_option("identified")
    expect(rows).to_have_count(0)
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert len(download.value.path().read_text("utf-8-sig").splitlines()) == 14
    page.emulate_media(media="print")
    expect(page.get_by_label("Filter")).to_be_hidden()
    expect(page.locator(".map")).to_be_visible()


def test_a_folder_becomes_a_plate_report_on_a_tablet(address, plate, page):
    page.set_viewport_size({"width": 768, "height": 1024})
    page.goto(address)
    page.get_by_label("or a folder").set_input_files(plate)
    page.get_by_role("button", name="Search").click()
    use_the_report(page)


def test_dropped_files_show_progress_and_become_a_report(address, plate, page):
    page.goto(address)
    progress = page.evaluate(
        """async (files) => {
            const dataTransfer = new DataTransfer();
            for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
            document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
            return document.querySelector("[data-progress]").innerText;
        }""",
        [(file.name, file.read_text()) for file in plate.iterdir()],
    )
    assert "13 files" in progress
    expect(page.locator(".map button")).to_have_count(13, timeout=60_000)


def test_the_saved_report_works_without_a_server(shown, plate, tmp_path, page):
    shown.search(plate, report=tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    use_the_report(page)


def test_an_uploaded_plate_lists_each_spectrum(client, shown):
    with (shown.path.parent / "a.mgf").open("rb") as file:
        text = client.post("/", data={"file": file}).text
    assert "are identified" in text and HOSTILE not in text


@pytest.mark.parametrize("built", [False, True])
def test_pages_of_a_bare_library_say_what_to_do(tmp_path, built, monkeypatch):
    monkeypatch.setattr(background, "_PATIENCE", 300)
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
