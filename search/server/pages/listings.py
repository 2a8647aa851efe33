"""The pages that list the clusters, the proteins and the spectra."""

from flask import render_template, request

from speclib.search.server import records, schemas
from speclib.search.server.pages.blueprint import form_options, pages


@pages.get("/<any(clusters, proteins, spectra):name>")
def listing(name: str) -> str:
    page = records.listing(name, form_options(schemas.Listing, request.args))
    return render_template("listing.html", name=name, page=page)
