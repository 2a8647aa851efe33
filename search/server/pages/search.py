"""The search page. A query's peaks lie in its address, so that a result can be shared."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from flask import abort, redirect, render_template, request, url_for
from plotly.graph_objects import Figure
from werkzeug import Response

from speclib.figures.library import mirror
from speclib.schema.records import example_spectrum_id, peak_names, spectrum_as_read
from speclib.search.hits import Hit
from speclib.search.kinds import kind_of
from speclib.search.searcher import Searcher
from speclib.search.server import schemas, uploads
from speclib.search.server.pages.blueprint import form_options, pages
from speclib.search.server.service import served
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum

_MAX_PEAKS = 1500  # in an address
_MAX_LISTED = 500  # spectra of one upload


@pages.get("/")
def search() -> str:
    """Show the empty form, or the hits of the peaks in the address."""
    if "mz" not in request.args:
        return render_template("search.html", needs_precursor=served().kind().needs_precursor)
    options = form_options(schemas.SearchOptions, request.args)
    searcher = served().searcher(options["against"])
    settings = uploads.settings_for(searcher.settings, options)
    query = uploads.as_query(settings, options, _spectrum_in_address())
    (hits,) = served().hits(searcher, [query], options["top"], settings)
    rows = searcher.rows([query], [hits])
    asked_rank = request.args.get("hit", default=1, type=int)
    rank = min(max(asked_rank, 1), len(rows))
    return render_template(
        "search.html",
        rows=rows,
        rank=rank,
        figure=_mirror_plot(searcher, query, hits[rank - 1], rows[rank - 1]) if hits else None,
        pasted=_as_pasted(query),
        needs_precursor=kind_of(settings).needs_precursor,
        **options,
    )


@pages.post("/")
def submit() -> str | Response:
    """Send one spectrum on to its own address, or list the best hit of each of several."""
    options = form_options(schemas.SearchOptions, request.form)
    searcher = served().searcher(options["against"])
    settings = uploads.settings_for(searcher.settings, options)
    with served().turn():
        spectra, skipped = uploads.from_files(partial(uploads.as_query, settings, options))
        if len(spectra) == 1 and not skipped:
            return redirect(_address(spectra[0], options), 303)
        listed = spectra[:_MAX_LISTED]
        best_hits = searcher.search(listed, 1, settings)
    rows = [
        hit | {"address": _address(spectrum, options)}
        for hit, spectrum in zip(best_hits, listed, strict=True)
    ]
    return render_template("batch.html", rows=rows, skipped=skipped, total=len(spectra))


@pages.get("/example")
def example() -> Response:
    """Search with a stored spectrum of the largest identified cluster."""
    with served().reading() as db:
        spectrum_id = example_spectrum_id(db)
    if spectrum_id is None:
        abort(404, "This library has no spectra. Add some with `speclib build`.")
    return redirect(url_for(".search_stored", spectrum_id=spectrum_id))


@pages.get("/spectra/<int:spectrum_id>/search")
def search_stored(spectrum_id: int) -> Response:
    """Search with a stored spectrum, as it was read."""
    with served().reading() as db:
        spectrum = spectrum_as_read(db, spectrum_id)
    if spectrum is None:
        abort(404, f"This library has no spectrum {spectrum_id}.")
    return redirect(_address(spectrum, {}))


def _address(spectrum: Spectrum, options: dict[str, Any]) -> str:
    """Return the address that searches with this spectrum's tallest peaks."""
    peaks = PeakLists.of([spectrum]).tallest(_MAX_PEAKS)
    return url_for(
        ".search",
        against=options.get("against"),
        max_shift=options.get("max_shift"),
        name=spectrum.name,
        precursor_mz=spectrum.precursor_mz,
        charge=spectrum.charge,
        mz=_joined(peaks.mz, ","),
        intensity=None if spectrum.intensity is None else _joined(peaks.intensity, ","),
    )


def _spectrum_in_address() -> Spectrum:
    try:
        mz = _numbers_in_address("mz")
        intensity = _numbers_in_address("intensity")
        name = request.args.get("name", "query")
        return Spectrum(np.zeros(0) if mz is None else mz, intensity, name, kind="centroid")
    except ValueError as error:
        abort(400, f"The peaks in this address are damaged: {error}.")


def _numbers_in_address(argument: str) -> np.ndarray | None:
    text = request.args.get(argument)
    return np.array(text.split(","), float) if text else None


def _as_pasted(query: Spectrum) -> str:
    """Return the peaks as the form takes them, one on each line."""
    columns = [query.mz] if query.intensity is None else [query.mz, query.intensity]
    return "\n".join(_joined(peak, " ") for peak in zip(*columns, strict=True))


def _joined(numbers: Iterable[float], separator: str) -> str:
    return separator.join(f"{number:.10g}" for number in numbers)


def _mirror_plot(searcher: Searcher, query: Spectrum, hit: Hit, row: dict[str, Any]) -> Figure:
    """Draw the query, cleaned and aligned as it was for the search, above the hit's entry."""
    signal = searcher.cleaned([query]).signal(searcher.settings.max_peaks)
    query_peaks = signal.shifted(np.array([hit.ppm]))
    entry_peaks = searcher.references.entries.peaks.take(np.array([hit.entry]))
    with served().reading_built() as db:
        names = peak_names(db, int(searcher.references.cluster[hit.entry]))
    entry_name = row["label"] or f"entry {row['entry']}"
    title = f"{query.name} above, and {entry_name} below"
    return mirror(title, query_peaks, entry_peaks, searcher.settings.tolerance, names)
