"""The reports on peptides."""

from flask import Response

from speclib.search.reports import peptides
from speclib.search.server import schemas
from speclib.search.server.api.blueprint import V1, Options, answer_page, api
from speclib.search.server.service import served


@api.get(f"{V1}/stats/<report>")
@api.input(schemas.Paging, location="query")
@api.output(schemas.Page)
def stats(report: str, query_data: Options) -> Response:
    """A report on peptides: missed-cleavages, termini, hydrophobicity, entropy, coverage, rules."""
    with served().turn():
        return answer_page(peptides.report(served().built, report), query_data)
