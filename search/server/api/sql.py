"""Users' own SQL, which runs in the sandbox."""

import io
from typing import Any

from flask import Response, jsonify, send_file

from speclib import output
from speclib.rows import Rows
from speclib.search.server import sandbox, schemas
from speclib.search.server.api.blueprint import V1, Options, api
from speclib.search.server.service import served


@api.post(f"{V1}/sql")
@api.input(schemas.SqlRequest)
@api.output(schemas.SqlAnswer)
def sql(json_data: Options) -> Response:
    """Run one read-only SQL statement."""
    result = run_in_sandbox(json_data["sql"])
    return as_csv(result) if json_data["format"] == "csv" else jsonify(result)


def run_in_sandbox(statement: str) -> dict[str, Any]:
    with served().turn("SQL queries"):
        return sandbox.run(served().library, statement)


def as_csv(result: dict[str, Any]) -> Response:
    """Return the sandbox's result as a download, whose name says whether rows are missing."""
    text = io.StringIO()
    output.TEXT_FORMATS["csv"](Rows(result["columns"], result["rows"]), text)
    content = io.BytesIO(text.getvalue().encode())
    name = "query-truncated.csv" if result["truncated"] else "query.csv"
    return send_file(content, "text/csv", as_attachment=True, download_name=name)
