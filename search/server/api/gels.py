"""Gel spots, and the comparison of two gel sets."""

from flask import Response

from speclib.search.reports import gels
from speclib.search.server import schemas
from speclib.search.server.api.blueprint import V1, Options, answer_page, api
from speclib.search.server.service import served


@api.get(f"{V1}/spots")
@api.input(schemas.GelOptions, location="query")
@api.output(schemas.Page)
def spots(query_data: Options) -> Response:
    """Gel spots with their clusters."""
    with served().turn():
        rows = gels.gel_map(
            served().built, query_data["gel_set"], query_data["gel"], query_data["protein"]
        )
        return answer_page(rows, query_data)


@api.get(f"{V1}/compare")
@api.input(schemas.CompareOptions, location="query")
@api.output(schemas.Page)
def compare(query_data: Options) -> Response:
    """The proteins of two gel sets, with their ratios."""
    with served().turn():
        rows = gels.compare(
            served().built,
            query_data["set_a"],
            query_data["set_b"],
            query_data["test"],
            query_data["normalise"],
        )
        return answer_page(rows, query_data)
