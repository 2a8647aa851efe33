"""The page that lists the routes of the API."""

from flask import current_app, render_template

from speclib.rows import Rows
from speclib.search.server.pages.blueprint import pages


@pages.get("/api")
def routes() -> str:
    paths = current_app.spec["paths"]  # type: ignore[attr-defined]
    rows = (
        (method.upper(), path, operation.get("summary"))
        for path in sorted(paths)
        for method, operation in paths[path].items()
    )
    return render_template("api.html", routes=Rows(("method", "route", "does"), rows))
