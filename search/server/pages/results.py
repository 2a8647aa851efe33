"""The page of the results of analyses that the library keeps."""

from functools import partial

from flask import request

from speclib.search.reports.results import catalogue, stored_rows
from speclib.search.server.pages.blueprint import pages, report_page
from speclib.search.server.service import served


@pages.get("/results")
def results_page() -> str:
    kind = request.args.get("kind")
    analysis = request.args.get("analysis", "")
    make_rows = partial(stored_rows, served().library, kind, analysis) if kind else None
    return report_page("results.html", make_rows, kept=catalogue(served().library))
