"""The pages of gel maps, and of the comparison of two gel sets."""

from functools import partial

from flask import render_template, request

from speclib.schema import gel_reports
from speclib.search.reports import gels
from speclib.search.server import schemas
from speclib.search.server.pages.blueprint import form_options, pages, report_page
from speclib.search.server.service import served


@pages.get("/gels", endpoint="gels")
def gel_map() -> str:
    with served().reading_built() as db:
        known = gel_reports.gels(db)
    chosen = form_options(schemas.GelOptions, request.args)
    if known and not (chosen["gel_set"] or chosen["gel"] or chosen["protein"]):
        chosen |= {"gel_set": known[0]["gel_set"], "gel": known[0]["gel"]}
    make_rows = partial(
        gels.gel_map, served().built, chosen["gel_set"], chosen["gel"], chosen["protein"]
    )
    return report_page("gels.html", make_rows, keep=True, gels=known, chosen=chosen)


@pages.get("/compare")
def compare() -> str:
    with served().reading_built() as db:
        sets = gel_reports.names(db, "gel_set")
    if len(sets) < 2:
        lacking = "This library has fewer than two gel sets. Add them with `--spots`."
        return render_template("compare.html", lacking=lacking)
    set_a = request.args.get("set_a", sets[0])
    set_b = request.args.get("set_b", sets[1])
    make_rows = partial(gels.compare, served().built, set_a, set_b, "moderated", normalise=True)
    return report_page("compare.html", make_rows, keep=True, sets=sets, set_a=set_a, set_b=set_b)
