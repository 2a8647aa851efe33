"""What all pages share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import plotly
from apiflask import APIBlueprint
from flask import Response, render_template, request, send_file, url_for
from plotly.graph_objects import Figure

from speclib.errors import SpeclibError
from speclib.figures import CONFIG
from speclib.output import shown
from speclib.rows import Rows
from speclib.search.server import browsing, schemas
from speclib.search.server.service import served

pages = APIBlueprint("pages", __name__, enable_openapi=False)

# The columns whose values lead to a page, and that page's argument.
_LINKS = {
    "cluster_id": ("cluster", "cluster_id"),
    "entry_a": ("cluster", "cluster_id"),
    "entry_b": ("cluster", "cluster_id"),
    "spectrum_id": ("spectrum", "spectrum_id"),
    "accession": ("protein", "accession"),
}


def arguments(schema: type[schemas.Schema]) -> dict[str, Any]:
    return schema().load({name: value for name, value in request.args.items() if value})


def report_page(template: str, make: Callable[[], Rows] | None, **context: Any) -> str:
    """A page of rows with their figure, or with the reason that there are none."""
    # An upload has no address, and so no second page.
    paging = (
        arguments(schemas.Paging) if request.method != "POST" else {"page": 1, "per_page": 1000}
    )
    try:
        if make:
            with served().turn():
                rows = make()
                context |= {"page": browsing.paged(rows, paging), "figure": rows.figure()}
    except SpeclibError as error:
        context["lacking"] = str(error).replace(f"{served().library}:", "This library")
    return render_template(template, **context)


@pages.get("/plotly.js")
def plotly_script() -> Response:
    return send_file(Path(plotly.__file__).parent / "package_data/plotly.min.js", max_age=86_400)


@pages.app_context_processor
def helpers() -> dict[str, Any]:
    return {
        "library": served().library.name,
        "shown": shown,
        "link": _link,
        "here": _here,
        "as_json": _as_json,
    }


def _link(column: str, value: Any) -> str | None:
    if column not in _LINKS or not value or (column != "accession" and type(value) is not int):
        return None
    page, argument = _LINKS[column]
    return url_for(f"pages.{page}", **{argument: value})


def _here(**changed: Any) -> str:
    """This page's address, with some arguments changed."""
    return "?" + urlencode({k: v for k, v in (request.args.to_dict() | changed).items() if v})


def _as_json(figure: Figure) -> str:
    figure.update_layout(
        margin={"t": 45, "l": 50, "r": 10},
        legend={"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom"},
    )
    return plotly.io.json.to_json_plotly(figure.to_plotly_json() | {"config": CONFIG})
