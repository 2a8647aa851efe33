"""The page of the reports on peptides."""

from functools import partial

from flask import request

from speclib.search.reports.peptides import REPORTS, report
from speclib.search.server.pages.blueprint import pages, report_page
from speclib.search.server.service import served


@pages.get("/statistics")
def stats() -> str:
    name = request.args.get("report", "missed-cleavages")
    make_rows = partial(report, served().built, name)
    return report_page("statistics.html", make_rows, keep=True, name=name, reports=REPORTS)
