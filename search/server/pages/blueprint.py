"""The blueprint of the pages, and what all of them share."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import plotly
from apiflask import APIBlueprint, Schema
from flask import Response, render_template, request, send_file, url_for
from plotly.graph_objects import Figure

from speclib.errors import SpeclibError
from speclib.figures import CONFIG
from speclib.output import shown
from speclib.rows import Rows
from speclib.search.kinds import PROTEINS
from speclib.search.server import records, schemas
from speclib.search.server.service import served

pages = APIBlueprint("pages", __name__, enable_openapi=False)

# For each column whose values lead to a page: that page, and the name of its argument.
_LINKS = {
    "cluster_id": ("cluster", "cluster_id"),
    "entry_a": ("cluster", "cluster_id"),
    "entry_b": ("cluster", "cluster_id"),
    "spectrum_id": ("spectrum", "spectrum_id"),
    "accession": ("protein", "accession"),
}
# A page's name in the navigation, where that is not its path with a capital letter.
_PAGE_NAMES = {"": "Search", "statistics": "Peptides", "sql": "SQL", "api": "API"}
# The result of an upload has no address, and so it has no second page.
_ONE_PAGE = {"page": 1, "per_page": 1000}


def form_options(schema: type[Schema], fields: Mapping[str, str]) -> dict[str, Any]:
    """Return a form's checked options. A field that was left empty takes its default."""
    return schema().load(_filled(fields))


def _filled(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value}


def report_page(template: str, make_rows: Callable[[], Rows] | None, **context: Any) -> str:
    """Render rows with their figure, or the reason that there are none.

    `make_rows` is None while the user has not yet asked for anything.
    """
    paging = _ONE_PAGE if request.method == "POST" else form_options(schemas.Paging, request.args)
    try:
        if make_rows:
            with served().turn():
                rows = make_rows()
                context |= {"page": records.paged(rows, paging), "figure": rows.figure()}
    except SpeclibError as error:
        context["lacking"] = served().message(error)
    return render_template(template, **context)


@pages.get("/plotly.js")
def plotly_script() -> Response:
    return send_file(Path(plotly.__file__).parent / "package_data/plotly.min.js", max_age=86_400)


@pages.app_context_processor
def template_names() -> dict[str, Any]:
    """Return what every template may use."""
    return {
        "library": served().library.name,
        "navigation": _navigation,
        "shown": shown,
        "link": _link,
        "here": _here,
        "as_json": _as_json,
    }


def _navigation() -> list[tuple[str, str]]:
    """Return the path and the name of each page that this kind of library has."""
    try:
        kind = served().kind()
    except SpeclibError:  # The page that reports a broken library must still render.
        kind = PROTEINS
    return [(path, _PAGE_NAMES.get(path, path.capitalize())) for path in kind.pages]


def _link(column: str, value: Any) -> str | None:
    """Return the address of the page that a table's cell leads to, if there is one."""
    if column not in _LINKS or not value:
        return None
    if column != "accession" and type(value) is not int:  # Users' SQL can put anything there.
        return None
    page, argument = _LINKS[column]
    return url_for(f"pages.{page}", **{argument: value})


def _here(**changed: Any) -> str:
    """Return this page's address, with some arguments changed."""
    return "?" + urlencode(_filled(request.args.to_dict() | changed))


def _as_json(figure: Figure) -> str:
    figure.update_layout(
        margin={"t": 45, "l": 50, "r": 10},
        legend={"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom"},
    )
    return plotly.io.json.to_json_plotly(figure.to_plotly_json() | {"config": CONFIG})
