"""Library search."""

from functools import partial

from flask import Response, request

from speclib.search.server import schemas, uploads
from speclib.search.server.api.blueprint import (
    V1,
    answer,
    api,
    request_options,
    request_spectra,
)
from speclib.search.server.service import served


@api.post(f"{V1}/search")
@api.output(schemas.Hits)
def search() -> Response:
    """Identify peaks, or the spectra of uploaded files, against the library."""
    options = request_options(schemas.SearchRequest, schemas.SearchOptions)
    searcher = served().searcher(options["against"])
    settings = uploads.settings_for(searcher.settings, options)
    prepare = partial(uploads.as_query, settings, options)
    if not request.is_json and request.files.get("samples"):
        with served().turn():
            spectra, skipped = uploads.from_files(prepare, except_field="samples")
            samples = uploads.samples(spectra) or []
            rows = searcher.search_samples(spectra, samples, options["top"], settings)
    else:
        spectra, skipped = request_spectra(options, prepare)
        rows = searcher.rows(spectra, served().hits(searcher, spectra, options["top"], settings))
    # Judging what a query is takes longer than its search, so peaks in JSON are spared that.
    warning = searcher.misfits.warning([] if request.is_json else spectra)
    return answer({"hits": rows, "skipped": skipped} | ({"warnings": [warning]} if warning else {}))
