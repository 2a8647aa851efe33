"""The page of a library's totals, quality, noise and jobs."""

from flask import render_template

from speclib.figures.library import quality
from speclib.schema.overview import (
    cluster_sizes,
    latest_jobs,
    mass_errors,
    noise_by_reason,
    noise_masses,
)
from speclib.search.server import records
from speclib.search.server.pages.blueprint import pages
from speclib.search.server.service import served


@pages.get("/overview")
def overview() -> str:
    with served().reading() as db:
        sizes = cluster_sizes(db)
        errors = mass_errors(db)
        tables = {"noise": noise_by_reason(db), "masses": noise_masses(db), "jobs": latest_jobs(db)}
    figure = quality(sizes, errors) if sizes else None
    return render_template("overview.html", info=records.info(), figure=figure, **tables)
