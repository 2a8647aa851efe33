"""The JSON API."""

import io
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

from apiflask import APIBlueprint, FileSchema
from apiflask.helpers import get_reason_phrase
from apispec import APISpec
from apispec.ext.marshmallow import MarshmallowPlugin
from flask import Response, jsonify, request, send_file

from speclib.ingest.export import FORMATS
from speclib.ingest.export.library import export_library
from speclib.ingest.reader import Prepare
from speclib.output import FORMATS as WRITERS
from speclib.output import plain
from speclib.picking.pick import as_peak_list
from speclib.rows import Rows
from speclib.search.pmf import Fingerprinting
from speclib.search.reports import gels, peptides
from speclib.search.server import browsing, sandbox, schemas, uploads
from speclib.search.server.service import served

api = APIBlueprint("api", __name__, tag="speclib")
V1 = "/api/v1"
# The routes that take JSON or files.
_BODIES = {
    "/search": schemas.SearchRequest,
    "/pmf": schemas.PmfRequest,
    "/shifts": schemas.ShiftsRequest,
    "/fragments/rank": schemas.RankRequest,
}

Record = dict[str, Any]


def answer(result: Record) -> Response:
    return jsonify(plain(result))


@cache
def _schema(kind: type[schemas.Schema]) -> schemas.Schema:
    return kind()  # which takes longer than a search


def request_options(as_json: type[schemas.Schema], otherwise: type[schemas.Schema]) -> Record:
    if request.is_json:
        body = request.get_json()
        return _schema(as_json).load(
            request.args.to_dict() | body if isinstance(body, dict) else []
        )
    return _schema(otherwise).load(request.values.to_dict())


def queries_of(options: Record, prepare: Prepare | None) -> uploads.Uploaded:
    if request.is_json:
        spectrum = uploads.from_json(options)
        return uploads.Uploaded([prepare(spectrum) if prepare else spectrum], [])
    with served().turn():
        return uploads.from_files(prepare)


@api.get("/healthz")
def health() -> Record:
    """Say that the server runs."""
    return {"status": "ok"}


@api.get(f"{V1}/info")
def info() -> Record:
    """The library's totals and settings."""
    return browsing.info()


@api.post(f"{V1}/search")
@api.output(schemas.Hits)
def search() -> Response:
    """Identify peaks, or the spectra of uploaded files, against the library."""
    options = request_options(schemas.SearchRequest, schemas.SearchOptions)
    searcher = served().searcher(options["against"])
    settings = uploads.settings_for(searcher.settings, options)
    spectra, skipped = queries_of(options, partial(uploads.as_query, settings, options))
    hits = served().hits(searcher, spectra, options["top"], settings)
    return answer({"hits": searcher.rows(spectra, hits), "skipped": skipped})


@api.post(f"{V1}/pmf")
@api.output(schemas.Hits)
def pmf() -> Response:
    """Identify peaks, or the spectra of uploaded files, against the library's proteins."""
    options, proteins = (
        request_options(schemas.PmfRequest, schemas.PmfOptions),
        served().protein_search(),
    )
    spectra, skipped = queries_of(options, partial(as_peak_list, settings=proteins.settings))
    with served().turn():
        found = Fingerprinting(proteins, spectra, options["top"])
        hits = found.peptides() if options["peptides"] else found.proteins()
    return answer({"hits": hits, "skipped": skipped})


def _lister(name: str) -> Callable[..., Response]:
    def view(query_data: Record) -> Response:
        return answer(browsing.listing(name, **query_data))

    view.__name__, view.__doc__ = name, f"List the {name}."
    return api.input(schemas.Listing, location="query")(api.output(schemas.Page)(view))


for _name in browsing.LISTS:
    api.get(f"{V1}/{_name}")(_lister(_name))


@api.get(f"{V1}/spectra/<int:spectrum_id>")
def spectrum(spectrum_id: int) -> Response:
    """A spectrum with its peaks."""
    return answer(browsing.spectrum(spectrum_id))


@api.get(f"{V1}/clusters/<int:cluster_id>")
def cluster(cluster_id: int) -> Response:
    """A cluster with its consensus, members, proteins, peptides and spots."""
    return answer(browsing.cluster(cluster_id))


@api.get(f"{V1}/proteins/<path:accession>")
def protein(accession: str) -> Response:
    """A protein with its clusters and matched peptides."""
    return answer(browsing.protein(accession))


@api.get(f"{V1}/stats/<report>")
@api.input(schemas.Paging, location="query")
@api.output(schemas.Page)
def stats(report: str, query_data: Record) -> Response:
    """A report on peptides: missed-cleavages, termini, hydrophobicity, entropy, coverage, rules."""
    with served().turn():
        return answer(browsing.paged(peptides.report(served().library, report), query_data))


@api.get(f"{V1}/spots")
@api.input(schemas.GelOptions, location="query")
@api.output(schemas.Page)
def spots(query_data: Record) -> Response:
    """Gel spots with their clusters."""
    chosen = map(query_data.get, ("gel_set", "gel", "protein"))
    with served().turn():
        return answer(browsing.paged(gels.gel_map(served().library, *chosen), query_data))


@api.get(f"{V1}/compare")
@api.input(schemas.CompareOptions, location="query")
@api.output(schemas.Page)
def compare(query_data: Record) -> Response:
    """The proteins of two gel sets, with their ratios."""
    chosen = (query_data[name] for name in ("set_a", "set_b", "test", "normalise"))
    with served().turn():
        return answer(browsing.paged(gels.compare(served().library, *chosen), query_data))


@api.get(f"{V1}/export")
@api.input(schemas.ExportOptions, location="query")
@api.output(FileSchema(), content_type="application/octet-stream")
def export(query_data: Record) -> Response:
    """Download the entries, or each cleaned spectrum."""
    name = served().library.stem + FORMATS[query_data["format"]][0]
    copy = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
    with served().turn(), tempfile.TemporaryDirectory() as folder:
        export_library(served().library, Path(folder, name), query_data["spectra"])
        with Path(folder, name).open("rb") as file:
            copy.writelines(file)
    copy.seek(0)
    return send_file(copy, "application/octet-stream", True, name)


@api.post(f"{V1}/sql")
@api.input(schemas.SqlRequest)
@api.output(schemas.SqlAnswer)
def sql(json_data: Record) -> Response:
    """Run one read-only SQL statement."""
    result = run_sql(json_data["sql"])
    return as_csv(result) if json_data["format"] == "csv" else jsonify(result)


def run_sql(statement: str) -> Record:
    with served().turn("SQL queries"):
        return sandbox.run(served().library, statement)


def as_csv(result: Record) -> Response:
    text = io.StringIO()
    WRITERS["csv"](Rows(result["columns"], result["rows"]), text)
    name = "query-truncated.csv" if result["truncated"] else "query.csv"
    return send_file(io.BytesIO(text.getvalue().encode()), "text/csv", True, name)


def describe(spec: Any) -> Any:
    """Add what the decorators cannot say: bodies of two kinds, the error format, the token."""
    plugin = MarshmallowPlugin()
    APISpec("", "", "3.0.3", [plugin])
    convert: Any = plugin.converter
    file = {"type": "string", "format": "binary"}
    for path, schema in _BODIES.items():
        body = convert.schema2jsonschema(schema())
        options = {k: v for k, v in body["properties"].items() if k not in schemas.Peaks().fields}
        needed = ["file", *(name for name in body["required"] if name in options)]
        form = {"type": "object", "properties": {"file": file, **options}, "required": needed}
        content = {"application/json": {"schema": body}, "multipart/form-data": {"schema": form}}
        spec["paths"][V1 + path]["post"]["requestBody"] = {"required": True, "content": content}
    form = convert.schema2jsonschema(schemas.QuantifyOptions()) | {"required": ["file", "peptides"]}
    form["properties"] |= {"file": file, "peptides": file}
    body = {"required": True, "content": {"multipart/form-data": {"schema": form}}}
    spec["paths"][f"{V1}/quantify"]["post"]["requestBody"] = body
    error = {"application/json": {"schema": convert.schema2jsonschema(schemas.Error())}}
    for operation in (o for methods in spec["paths"].values() for o in methods.values()):
        for status in (400, 401, 404, 409, 413, 422, 429):
            operation["responses"][str(status)] = {
                "description": get_reason_phrase(status),
                "content": error,
            }
    spec["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    return spec | {"security": [{}, {"token": []}]}
