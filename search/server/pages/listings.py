"""The pages that list the clusters, the proteins and the spectra."""

from flask import render_template, request

from speclib.search.server import records, schemas
from speclib.search.server.pages.blueprint import form_options, pages
from speclib.search.server.pages.tables import MOST_DOWNLOADED, offer


@pages.get("/<any(clusters, proteins, spectra):name>")
def listing(name: str) -> str:
    options = form_options(schemas.Listing, request.args)
    if request.args.get("download") == name:
        whole = options | {"page": 1, "per_page": MOST_DOWNLOADED + 1}
        offer(records.listing(name, whole)["items"], name)
    return render_template("listing.html", name=name, page=records.listing(name, options))
