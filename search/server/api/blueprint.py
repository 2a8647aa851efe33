"""The blueprint of the API, and how its routes read a request and give an answer."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from apiflask import APIBlueprint, Schema
from flask import Response, abort, jsonify, request

from speclib.ingest.reader import Prepare
from speclib.output import plain
from speclib.rows import Rows
from speclib.search.server import records, uploads
from speclib.search.server.service import served

api = APIBlueprint("api", __name__, tag="speclib")
V1 = "/api/v1"

Options = dict[str, Any]

_MAX_FITS = 20_000  # spectra times peptides, in one request


def answer(result: dict[str, Any]) -> Response:
    return jsonify(plain(result))


def answer_rows(rows: Rows, skipped: Sequence[str] = ()) -> Response:
    """Answer in the form of `schemas.Results`."""
    return answer({"items": rows, "skipped": list(skipped)})


def answer_page(rows: Rows, paging: Mapping[str, Any]) -> Response:
    """Answer in the form of `schemas.Page`."""
    return answer(records.paged(rows, paging))


def request_options(json_schema: type[Schema], form_schema: type[Schema]) -> Options:
    """Return the checked options of a request that is either JSON or a form with files."""
    if not request.is_json:
        return _instance(form_schema).load(request.values.to_dict())
    body = request.get_json()
    # A body that is no object is replaced by a list, which the schema refuses for its type.
    given: Any = request.args.to_dict() | body if isinstance(body, dict) else []
    return _instance(json_schema).load(given)


@cache
def _instance(schema: type[Schema]) -> Schema:
    """Make each schema once, because that takes longer than a search."""
    return schema()


def request_spectra(options: Options, prepare: Prepare | None) -> uploads.Uploaded:
    """Return the spectrum in the JSON, or those of the uploaded files, each after `prepare`."""
    if request.is_json:
        spectrum = uploads.from_json(options)
        return uploads.Uploaded([prepare(spectrum) if prepare else spectrum], [])
    with served().turn():
        return uploads.from_files(prepare)


def limit_fits(spectra: int, peptides: int) -> None:
    """Refuse a request that would fit too many peptides to too many spectra."""
    if spectra * peptides > _MAX_FITS:
        abort(413, f"Spectra times peptides may be {_MAX_FITS:,}. Use the command line for more.")
