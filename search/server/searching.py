"""The search page. A query's peaks lie in its address, so that a result can be shared."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from flask import abort, redirect, render_template, request, url_for

from speclib.errors import SpeclibError
from speclib.figures.library import mirror
from speclib.rows import Rows
from speclib.search.searcher import Hit, Searcher
from speclib.search.server import schemas, uploads
from speclib.search.server.pages import arguments, pages
from speclib.search.server.service import Service, served
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum

_MOST_PEAKS = 1500  # in an address
_MOST_LISTED = 500  # spectra of one upload


def warm_up(service: Service) -> None:
    """Load the index and the compiled code now, so that the first user does not wait."""
    with suppress(SpeclibError):
        searcher = service.searcher()
        peaks = searcher.references.entries.peaks
        queries = [Spectrum(peaks.mz[:50], peaks.intensity[:50], precursor_mz=1000.0)]
        searcher.search(queries, 1, searcher.settings)


@pages.post("/")
def submit() -> Any:
    options = schemas.SearchOptions().load({k: v for k, v in request.form.items() if v})
    searcher = served().searcher(options["against"])
    settings = uploads.settings_for(searcher.settings, options)
    with served().turn():
        spectra, skipped = uploads.from_files(partial(uploads.as_query, settings, options))
        if len(spectra) == 1 and not skipped:
            return redirect(_address(spectra[0], options), 303)
        listed = spectra[:_MOST_LISTED]
        rows = searcher.search(listed, 1, settings)
    found = [row | {"address": _address(s, options)} for row, s in zip(rows, listed, strict=True)]
    return render_template("batch.html", rows=found, skipped=skipped, total=len(spectra))


@pages.get("/example")
def example() -> Any:
    """A stored spectrum of the largest identified cluster, as it was read."""
    query = """SELECT spectrum_id FROM spectra LEFT JOIN clusters USING (cluster_id)
               ORDER BY is_noise, accession IS NULL, size DESC, peaks DESC, spectrum_id LIMIT 1"""
    if not (found := served().sql(query)):
        abort(404, "This library has no spectra. Add some with `speclib build`.")
    return redirect(url_for(".search_stored", **found[0]))


@pages.get("/spectra/<int:spectrum_id>/search")
def search_stored(spectrum_id: int) -> Any:
    query = """SELECT mz, intensity, name, precursor_mz, charge FROM stored_spectra
               WHERE spectrum_id::TEXT = ?"""
    if not (found := served().sql(query, str(spectrum_id))):
        abort(404, f"This library has no spectrum {spectrum_id}.")
    return redirect(_address(Spectrum(**found[0]), {}))


def _address(spectrum: Spectrum, options: dict[str, Any]) -> str:
    peaks = PeakLists.of([spectrum]).tallest(_MOST_PEAKS)
    mz, height = (",".join(f"{x:.10g}" for x in column) for column in (peaks.mz, peaks.intensity))
    heights = None if spectrum.intensity is None else height
    given: dict[str, Any] = {name: options.get(name) for name in ("against", "max_shift")}
    given |= {name: getattr(spectrum, name) for name in ("name", "precursor_mz", "charge")}
    return url_for(".search", **given, mz=mz, intensity=heights)


@pages.get("/")
def search() -> str:
    if "mz" not in request.args:
        return render_template("search.html", tandem=served().is_tandem())
    options = arguments(schemas.SearchOptions)
    searcher = served().searcher(options["against"])
    settings = uploads.settings_for(searcher.settings, options)
    query = uploads.as_query(settings, options, _query())
    (hits,) = served().hits(searcher, [query], options["top"], settings)
    rows = searcher.rows([query], [hits])
    rank = min(max(request.args.get("hit", 1, int), 1), len(rows))
    figure = _mirror(searcher, query, hits[rank - 1], rows[rank - 1]) if hits else None
    columns = [query.mz] if query.intensity is None else [query.mz, query.intensity]
    pasted = "\n".join(" ".join(f"{x:.10g}" for x in peak) for peak in zip(*columns, strict=True))
    return render_template(
        "search.html",
        rows=rows,
        rank=rank,
        figure=figure,
        pasted=pasted,
        tandem=settings.is_tandem,
        **options,
    )


def _query() -> Spectrum:
    try:
        mz, intensity = (
            np.array(text.split(","), float) if (text := request.args.get(name)) else None
            for name in ("mz", "intensity")
        )
        return Spectrum(
            np.zeros(0) if mz is None else mz,
            intensity,
            request.args.get("name", "query"),
            kind="centroid",
        )
    except ValueError as error:
        abort(400, f"The peaks in this address are damaged: {error}.")


def _mirror(searcher: Searcher, query: Spectrum, hit: Hit, row: dict[str, Any]) -> Any:
    ours = (
        searcher.cleaned([query]).signal(searcher.settings.max_peaks).shifted(np.array([hit.ppm]))
    )
    theirs = searcher.references.entries.peaks.take(np.array([hit.entry]))
    cluster = int(searcher.references.cluster[hit.entry])
    peptides: Rows = served().sql(
        """SELECT mz, sequence FROM peptides WHERE cluster_id = $1 AND matched
           UNION ALL SELECT mz, series || number || repeat('+', charge)
           FROM fragments WHERE cluster_id = $1""",
        cluster,
    )
    title = f"{query.name} above, and {row['label'] or 'entry ' + str(row['entry'])} below"
    return mirror(title, ours, theirs, searcher.settings.tolerance, peptides)
