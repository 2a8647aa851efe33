"""The validation of a library of organisms."""

from flask import Response

from speclib.search.server import schemas
from speclib.search.server.api.blueprint import V1, Options, answer_page, api
from speclib.search.server.service import served


@api.get(f"{V1}/validate")
@api.input(schemas.ValidateOptions, location="query")
@api.output(schemas.Page)
def validate(query_data: Options) -> Response:
    """What the library answers when each of its samples, or each label, is left out."""
    with served().turn():
        validation = served().validation(query_data["caution"])
        return answer_page(validation.rows(query_data["show"]), query_data)
