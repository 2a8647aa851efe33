"""The page that quantifies peptides against isotope standards."""

from functools import partial

from flask import request

from speclib.search.server.api.quantify import quantify_upload
from speclib.search.server.pages.blueprint import pages, report_page


@pages.route("/quantify", methods=["GET", "POST"])
def quantify_page() -> str:
    skipped: list[str] = []
    make_rows = partial(quantify_upload, skipped) if request.method == "POST" else None
    return report_page("quantify.html", make_rows, skipped=skipped)
