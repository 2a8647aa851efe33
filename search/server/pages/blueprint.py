"""The blueprint of the pages, and what all of them share."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import plotly
from apiflask import APIBlueprint, Schema
from flask import Response, render_template, request, send_file
from plotly.graph_objects import Figure

from speclib.errors import SpeclibError
from speclib.figures import CONFIG
from speclib.output import shown
from speclib.rows import Rows
from speclib.search.headings import cell, heading
from speclib.search.plates.page import embedded
from speclib.search.sentences import VERDICTS, entry_name
from speclib.search.server import records, schemas
from speclib.search.server.pages import tables
from speclib.search.server.pages.navigation import navigation
from speclib.search.server.service import served
from speclib.search.server.uploads import MAX_FILES, MAX_UPLOAD

pages = APIBlueprint("pages", __name__, enable_openapi=False)

# The result of an upload has no address, and so it has no second page.
_ONE_PAGE = {"page": 1, "per_page": 1000}
_NOT_OF_THE_REPORT = ("page", "per_page", "download", "as")


def form_options(schema: type[Schema], fields: Mapping[str, str]) -> dict[str, Any]:
    """Return a form's checked options. A field that was left empty takes its default."""
    return schema().load(_filled(fields))


def _filled(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value}


def report_page(
    template: str, make_rows: Callable[[], Rows] | None, keep: bool = False, **context: Any
) -> str:
    """Render rows with their figure, or the reason that there are none.

    `make_rows` is None while the user has not yet asked for anything. With `keep`, it depends
    only on the address and the build, and is run once, in the background.
    """
    paging = _ONE_PAGE if request.method == "POST" else form_options(schemas.Paging, request.args)
    try:
        made = make_rows and (_kept(make_rows) if keep else _made_now(make_rows))
    except SpeclibError as error:
        return render_template(template, lacking=served().message(error), **context)
    if made:
        rows, figure = made
        context |= {"page": records.paged(rows, paging) | {"whole": rows}, "figure": figure}
    return render_template(template, is_waiting=make_rows and not made, **context)


def _with_figure(rows: Rows) -> tuple[Rows, Figure | None]:
    figure = rows.figure()
    return rows, figure if rows and figure.data else None


def _made_now(make_rows: Callable[[], Rows]) -> tuple[Rows, Figure | None]:
    with served().turn():
        return _with_figure(make_rows())


def _kept(make_rows: Callable[[], Rows]) -> tuple[Rows, Figure | None] | None:
    asked = sorted(item for item in request.args.items() if item[0] not in _NOT_OF_THE_REPORT)
    return served().when_ready((request.path, *asked), lambda build: _with_figure(make_rows()))


@pages.get("/plotly.js")
def plotly_script() -> Response:
    return send_file(Path(plotly.__file__).parent / "package_data/plotly.min.js", max_age=86_400)


@pages.app_context_processor
def template_names() -> dict[str, Any]:
    """Return what every template may use."""
    return {
        "library": served().library.name,
        "served": served(),
        "navigation": navigation,
        "shown": shown,
        "cell": cell,
        "heading": heading,
        "verdicts": VERDICTS,
        "entry_name": entry_name,
        "link": tables.link,
        "offer": tables.offer,
        "file_name": tables.file_name,
        "filled_columns": tables.filled_columns,
        "is_numeric": tables.is_numeric,
        "embedded": embedded,
        "limits": {"bytes": MAX_UPLOAD, "files": MAX_FILES},
        "here": _here,
        "as_json": _as_json,
    }


def _here(**changed: Any) -> str:
    """Return this page's address, with some arguments changed."""
    return "?" + urlencode(_filled(request.args.to_dict() | changed))


def _as_json(figure: Figure | dict[str, Any]) -> str:
    content = figure if isinstance(figure, dict) else figure.to_plotly_json()
    if not isinstance(figure, dict):
        legend = {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom"}
        content["layout"]["margin"] = {"t": 45, "l": 50, "r": 10}
        content["layout"]["legend"] = content["layout"].get("legend", {}) | legend
    return plotly.io.json.to_json_plotly(content | {"config": CONFIG})
