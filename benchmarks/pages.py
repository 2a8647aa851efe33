"""How long the server's pages take in Chromium: a plate's report, and each tab of a large library.

A page counts as open when its text and tables are there. Its figures are timed apart. A slow
report opens at once with a note, and `ready_s` is how long its content then takes.
"""

import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import click
from playwright.sync_api import Page, sync_playwright

from benchmarks.dense import dense
from benchmarks.measuring import serving, show, write_archive
from speclib import Library, Spectrum
from speclib.ingest.export import text
from speclib.simulation.archive import Lab

_WELLS = [f"{row}{column}" for row in "ABCDEFGHIJKLMNOP" for column in range(1, 25)]
_RECORDS = ["/example", "/clusters/1", "/spectra/1"]


def prepare(folder: Path, kind: str, size: int) -> None:
    """Build a library, and write a plate of 384 other spectra, each in a file."""
    folder.mkdir(parents=True, exist_ok=True)
    library = Library(folder / "library.duckdb")
    if kind == "proteins":
        lab = Lab(size // 20, 20_000)
        archive, fasta = write_archive(folder, lab, lab.run(size))
        library.build(archive, fasta=fasta)
        queries = lab.run(len(_WELLS)).spectra("new")
    else:
        copies = dense("bacteria", size + len(_WELLS))
        peaks = copies.peaks
        stored = copies._make([peaks.part(0, size), copies.label[:size], copies.sample[:size]])
        archive, labels = stored.write(folder)
        library.build(archive, labels=labels, preset="biotyping")
        spans = map(peaks.span, range(size, len(peaks)))
        queries = [Spectrum(peaks.mz[span], peaks.intensity[span]) for span in spans]
    (folder / "plate").mkdir()
    for well, query in zip(_WELLS, queries, strict=True):
        (folder / f"plate/{well}.mgf").write_text("".join(text.mgf([replace(query, name=well)])))


def plate_seconds(page: Page, url: str, plate: Path) -> float:
    page.goto(url)
    page.locator("[name=folder]").set_input_files(plate)
    start = time.perf_counter()
    page.get_by_role("button", name="Search").click()
    page.wait_for_selector("#samples")
    return time.perf_counter() - start


def page_seconds(page: Page, address: str) -> tuple[float, float, float]:
    """Return the time until the page is open, until its content is, and until its figures are."""
    start = time.perf_counter()
    page.goto(address, wait_until="domcontentloaded")
    opened = time.perf_counter() - start
    page.wait_for_selector("[data-reload]", state="detached")
    page.wait_for_load_state("domcontentloaded")
    ready = time.perf_counter() - start
    for figure in page.locator("main > .figure").all():
        figure.locator(".main-svg").first.wait_for()
    return opened, ready, time.perf_counter() - start


def timings(page: Page, url: str, plate: Path) -> Iterator[tuple]:
    page.goto(url)
    tabs = re.findall(r'href="(/\w*)"', page.locator("header nav").inner_html())
    for path in [*tabs, *_RECORDS, *(["/example?page=pmf"] if "/pmf" in tabs else [])]:
        opened, ready, _ = page_seconds(page, url + path)
        again, _, drawn = page_seconds(page, url + path)
        yield path, opened, ready, again, drawn
    first, again = (plate_seconds(page, url, plate) for _ in range(2))
    yield "a plate of 384", first, first, again, again


@click.command()
@click.argument("kinds", nargs=-1, type=click.Choice(["proteins", "bacteria"]))
@click.option("--spectra", default=100_000)
@click.option("--keep", type=Path, help="A folder in which built libraries stay for the next run.")
def main(kinds: tuple[str, ...], spectra: int, keep: Path | None) -> None:
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for kind in kinds or ("proteins", "bacteria"):
            folder = Path(keep or scratch, f"{kind}-{spectra}")
            if not (folder / "plate").exists():
                prepare(folder, kind, spectra)
            page = browser.new_page()
            page.set_default_timeout(900_000)
            with serving(folder / "library.duckdb") as (url, _):
                rows = list(timings(page, url, folder / "plate"))
            show(f"{spectra:,} spectra of {kind}", "page first_s ready_s again_s drawn_s", rows)


if __name__ == "__main__":
    main()
