"""The page that names bones by their collagen markers."""

from flask import render_template, request

from speclib.notices import noted_warnings
from speclib.search.plates.of_markers import report_of_markers
from speclib.search.plates.page import context_of
from speclib.search.server import schemas
from speclib.search.server.api.markers import search_upload
from speclib.search.server.pages.blueprint import form_options, pages
from speclib.search.server.service import served


@pages.route("/markers", methods=["GET", "POST"])
def markers_page() -> str:
    if request.method != "POST":
        return render_template("markers.html")
    files = [*request.files.getlist("table"), *request.files.getlist("fasta")]
    panel_name = ", ".join(file.filename for file in files if file.filename)
    with served().turn(), noted_warnings() as warnings:
        search, skipped = search_upload(form_options(schemas.MarkersOptions, request.form))
        report = report_of_markers(search, panel_name, request.form.get("among", ""))
        report.warnings += [*warnings, *(f"Skipped {fault}" for fault in skipped)]
        return render_template("plate.html", **context_of(report))
