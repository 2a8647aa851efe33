"""The SQL console."""

from typing import Any

from flask import render_template, request
from werkzeug import Response

from speclib.errors import SpeclibError
from speclib.rows import Rows
from speclib.schema.cookbook import COOKBOOK
from speclib.schema.views import VIEWS
from speclib.search.server.api.sql import as_csv, run_in_sandbox
from speclib.search.server.pages.blueprint import pages

_MAX_SHOWN = 500  # rows


@pages.get("/sql")
def sql() -> str | Response:
    statement = request.args.get("sql", "").strip()
    context: dict[str, Any] = {}
    try:
        if statement:
            result = run_in_sandbox(statement)
            if request.args.get("format") == "csv":
                return as_csv(result)
            context = result | {
                "shown_rows": Rows(result["columns"], result["rows"][:_MAX_SHOWN]),
                "all_rows": Rows(result["columns"], result["rows"]),
            }
    except SpeclibError as error:
        context["fault"] = str(error)
    return render_template(
        "sql.html", statement=statement, views=VIEWS, cookbook=COOKBOOK, **context
    )
