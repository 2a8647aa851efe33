"""The search page: the hits of one spectrum, or the plate report of many."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from flask import abort, redirect, render_template, request, url_for
from werkzeug import Response

from speclib.figures.library import peptide_names
from speclib.notices import noted_warnings
from speclib.schema.records import example_spectrum_id, peak_names, spectrum_as_read
from speclib.search import rivals
from speclib.search.hits import Hit
from speclib.search.plates.of_search import report_of_search
from speclib.search.plates.page import context_of
from speclib.search.plates.report import Answer
from speclib.search.searcher import Searcher
from speclib.search.sentences import entry_name, search_sentence
from speclib.search.server import schemas, uploads
from speclib.search.server.pages.addresses import (
    Address,
    address_of,
    as_pasted,
    spectrum_in_address,
)
from speclib.search.server.pages.blueprint import form_options, pages
from speclib.search.server.service import served
from speclib.settings import Settings
from speclib.spectra.spectrum import Spectrum

_IN_ADDRESS = ("against", "max_shift", "measure", "caution")


@pages.get("/")
def search() -> str:
    """Show the empty form, or the hits of the peaks in the address."""
    if (given := spectrum_in_address()) is None:
        return render_template("search.html")
    options = form_options(schemas.SearchOptions, request.args)
    searcher = served().searcher(options["against"])
    settings = uploads.settings_for(searcher.settings, options)
    query = uploads.as_query(settings, options, given)
    (hits,) = served().hits(searcher, [query], options["top"], settings)
    rows = searcher.rows([query], [hits])
    rank = min(max(request.args.get("hit", default=1, type=int), 1), len(rows))
    return render_template(
        "search.html",
        rows=rows,
        rank=rank,
        sentence=search_sentence(rows, searcher.against),
        warning=searcher.misfits.warning([query]),
        mirrored=_mirrored(searcher, query, hits, rows, rank - 1),
        pasted=as_pasted(query),
        peaks=len(query),
        **options,
    )


@pages.post("/")
def submit() -> str | Response:
    """Send one spectrum on to its own address, or report on several."""
    options = form_options(schemas.SearchOptions, request.form)
    searcher = served().searcher(options["against"])
    settings = uploads.settings_for(searcher.settings, options)
    addresses = partial(_faithful_addresses, searcher, settings, options)
    with served().turn(), noted_warnings() as warnings:
        prepare = partial(uploads.as_query, settings, options)
        spectra, skipped = uploads.from_files(prepare, except_field="samples")
        if len(spectra) == 1 and not (skipped or warnings) and (address := addresses(spectra)[0]):
            return redirect(address, 303)
        samples = uploads.samples(spectra)
        report = report_of_search(searcher, spectra, samples, settings, served().library.name)
        report.warnings += dict.fromkeys([*warnings, *(f"Skipped {fault}" for fault in skipped)])
        context = context_of(report, partial(_of_single_spectra, addresses))
    return render_template("plate.html", **context)


@pages.get("/example")
def example() -> Response:
    """Search with a stored spectrum of the largest identified cluster."""
    with served().reading() as db:
        spectrum_id = example_spectrum_id(db)
    if spectrum_id is None:
        abort(404, "This library has no spectra. Add some with `speclib build`.")
    page = "pmf" if request.args.get("page") == "pmf" else None
    return redirect(url_for(".search_stored", spectrum_id=spectrum_id, page=page))


@pages.get("/spectra/<int:spectrum_id>/search")
def search_stored(spectrum_id: int) -> Response:
    """Search the library, or else its proteins, with a stored spectrum as it was read."""
    with served().reading() as db:
        spectrum = spectrum_as_read(db, spectrum_id)
    if spectrum is None:
        abort(404, f"This library has no spectrum {spectrum_id}.")
    if request.args.get("page") == "pmf":
        return redirect(address_of("pages.pmf_page", spectrum, {}).path)
    return redirect(_address(spectrum, {}).path)


def _address(spectrum: Spectrum, options: dict[str, Any]) -> Address:
    chosen = {name: options.get(name) for name in _IN_ADDRESS}
    precursor = {"precursor_mz": spectrum.precursor_mz, "charge": spectrum.charge}
    return address_of("pages.search", spectrum, chosen | precursor)


def _faithful_addresses(
    searcher: Searcher, settings: Settings, options: dict[str, Any], spectra: Sequence[Spectrum]
) -> list[str | None]:
    """Return each spectrum's address, unless that would show another answer.

    It may, because an address has no room for the weakest peaks, nor for the noise of a profile.
    """
    addresses = [_address(spectrum, options) for spectrum in spectra]
    found = searcher.hits([*spectra, *(address.query for address in addresses)], 1, settings)
    answers = [[(hit.entry, hit.verdict, hit.taxon) for hit in hits] for hits in found]
    compared = zip(addresses, answers, answers[len(spectra) :], strict=False)
    return [address.path if own and own == linked else None for address, own, linked in compared]


def _of_single_spectra(addresses: Any, answers: list[Answer]) -> list[str | None]:
    """Return an address for each answer that rests on one spectrum."""
    single = [answer.spectrum for answer in answers if answer.replicates == 1]
    found = iter(addresses(single) if single else ())
    return [next(found) if answer.replicates == 1 else None for answer in answers]


def _mirrored(
    searcher: Searcher, query: Spectrum, hits: list[Hit], rows: Sequence[dict], place: int
) -> rivals.Mirrored | None:
    """Draw the query above one of its hits, whose rival is the runner-up or else the first."""
    cleaned = searcher.cleaned([query])
    if not hits:
        peaks = cleaned.read
        return rivals.alone(query.name, peaks.mz, peaks.intensity) if len(query) else None
    peaks, hit = cleaned.signal(searcher.settings.model_peaks), hits[place]
    name = entry_name(rows[place], searcher.against)
    above, below = rivals.sides_of(searcher, query.name, peaks, hit, name)
    with served().reading_built() as db:
        known = peak_names(db, int(searcher.references.cluster[hit.entry]))
    below = below._replace(peptides=peptide_names(below.mz, known, searcher.settings.tolerance))
    rival = 0 if place else rivals.runner_up(searcher, hits)
    if rival is None:
        return rivals.mirrored(above, below)
    leaning = rivals.leaning_of(searcher, peaks, hit, hits[rival])
    return rivals.mirrored(above, below, entry_name(rows[rival], searcher.against), leaning)
