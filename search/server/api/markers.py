"""Bones named by their collagen markers."""

from flask import Response, request

from speclib.ingest.files.source import Source
from speclib.ingest.sheets.panels import read_panel
from speclib.ingest.sheets.taxonomies import open_taxonomy
from speclib.search.markers import MarkerSearch, as_query
from speclib.search.server import schemas, uploads
from speclib.search.server.api.blueprint import V1, Options, answer_rows, api
from speclib.search.server.service import served
from speclib.settings import Settings

_FIELDS = ("table", "fasta", "lineages", "samples")  # of the files that are no spectra


@api.post(f"{V1}/markers")
@api.output(schemas.Results)
def markers() -> Response:
    """Name the taxa of uploaded collagen spectra, by an uploaded marker table or FASTA file."""
    options = schemas.MarkersOptions().load(request.values.to_dict())
    with served().turn():
        search, skipped = search_upload(options)
        return answer_rows(search.evidence() if options["evidence"] else search.taxa(), skipped)


def search_upload(options: Options) -> tuple[MarkerSearch, list[str]]:
    """Return the search of the request's files, and the messages of those that were skipped."""
    settings = Settings.of(preset="zooms", max_drift=options["max_drift"])
    table, lineages = _upload("table"), _upload("lineages")
    taxonomy = open_taxonomy(lineages) if lineages else None
    panel = read_panel(table, _uploads("fasta"), taxonomy, options["among"])
    spectra, skipped = uploads.from_files(except_field=_FIELDS)
    queries = [as_query(spectrum, settings) for spectrum in spectra]
    return MarkerSearch(panel, queries, settings, uploads.samples(spectra)), skipped


def _uploads(field: str) -> list[Source]:
    files = [file for file in request.files.getlist(field) if file.filename]
    return [uploads.as_source(field, file.read(), among=len(files)) for file in files]


def _upload(field: str) -> Source | None:
    return next(iter(_uploads(field)), None)
