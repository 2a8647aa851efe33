"""The results of analyses that the library keeps."""

from flask import Response

from speclib.search.reports.results import catalogue, stored_rows
from speclib.search.server import schemas
from speclib.search.server.api.blueprint import V1, Options, answer_page, answer_rows, api
from speclib.search.server.service import served


@api.get(f"{V1}/results")
@api.output(schemas.Results)
def results() -> Response:
    """The analyses that the library keeps."""
    return answer_rows(catalogue(served().library))


@api.get(f"{V1}/results/<kind>")
@api.input(schemas.ResultOptions, location="query")
@api.output(schemas.Page)
def result(kind: str, query_data: Options) -> Response:
    """The rows of one analysis."""
    with served().turn():
        return answer_page(stored_rows(served().library, kind, query_data["analysis"]), query_data)
