"""The pages that show what a library holds."""

from dataclasses import replace
from typing import Any

import numpy as np
from flask import Response, current_app, render_template, request

from speclib.errors import SpeclibError
from speclib.figures import library as figures
from speclib.rows import Rows
from speclib.schema import history, store
from speclib.schema.cookbook import COOKBOOK
from speclib.schema.spectra import load_cleaned
from speclib.schema.views import VIEWS
from speclib.search.reports import gels as comparison
from speclib.search.reports import peptides as statistics
from speclib.search.server import api, browsing, schemas
from speclib.search.server.pages import arguments, pages, report_page
from speclib.search.server.proxi import usi
from speclib.search.server.service import served
from speclib.similarity.entries import Entries
from speclib.similarity.index import Index
from speclib.similarity.measures import measure_named

_GRAPHED = 60  # members of a cluster


@pages.get("/overview")
def overview() -> str:
    sql = served().sql
    sizes = [row["size"] for row in sql("SELECT size FROM clusters")]
    drifts = sql("""SELECT round(1e6 * (1 - mz_slope - mz_offset / 2000), -1) AS ppm, count(*) AS n
                    FROM spectra WHERE calibrated GROUP BY ppm""")
    return render_template(
        "overview.html",
        info=browsing.info(),
        figure=figures.quality(sizes, drifts) if sizes else None,
        noise=sql(COOKBOOK["What was removed as noise?"]),
        masses=sql("""SELECT mz, share, 'background' AS reason FROM background
                      UNION ALL SELECT mz, share, 'gel' FROM gel_noise ORDER BY share DESC, mz"""),
        jobs=sql("SELECT job, started, seconds, counts FROM jobs ORDER BY job_id DESC LIMIT 50"),
    )


@pages.get("/<any(clusters, proteins, spectra):name>")
def listing(name: str) -> str:
    return render_template(
        "listing.html", name=name, page=browsing.listing(name, **arguments(schemas.Listing))
    )


@pages.get("/spectra/<int:spectrum_id>")
def spectrum(spectrum_id: int) -> str:
    found = browsing.spectrum(spectrum_id)
    figure = figures.cleaned_spectrum(found["peaks"])
    return render_template(
        "spectrum.html", found=found, figure=figure, usi=usi("spectra", spectrum_id)
    )


@pages.get("/clusters/<int:cluster_id>")
def cluster(cluster_id: int) -> str:
    found = browsing.cluster(cluster_id)
    on_gels = None
    if any(spot["x"] is not None for spot in found["spots"]):
        on_gels = comparison.gel_map(served().library, None, None, str(cluster_id)).figure()
    own = [row for row in found["peptides"] if row["accession"] == found["accession"]]
    return render_template(
        "cluster.html",
        found=found,
        usi=usi("clusters", cluster_id),
        consensus=figures.consensus(found["peaks"], found["peptides"]),
        graph=_graph(found["members"][:_GRAPHED]) if len(found["members"]) > 1 else None,
        covered=_covered(browsing.protein(found["accession"])["sequence"], own) if own else None,
        on_gels=on_gels,
    )


def _graph(members: list[dict[str, Any]]) -> Any:
    names = {member["spectrum_id"]: member["name"] for member in members}
    with store.reading(served().library) as db:
        ids, cleaned = load_cleaned(db, f"spectrum_id IN ({', '.join(map(str, names))})")
        settings = history.load_settings(db)
    entries = Entries.single(cleaned.signal(settings.max_peaks))
    edges = Index(entries, measure_named("cosine", replace(settings, min_matches=3))).pairs(
        0.0, top=4
    )
    return figures.similarity_graph([names[number] for number in ids.tolist()], edges)


def _covered(sequence: str, peptides: list[dict[str, Any]]) -> list[tuple[str, bool]]:
    """The sequence in runs that are covered or not."""
    seen = np.zeros(len(sequence), dtype=bool)
    for peptide in peptides:
        seen[peptide["first_residue"] - 1 : peptide["last_residue"]] = True
    starts = [0, *(np.flatnonzero(np.diff(seen)) + 1).tolist()]
    return [(sequence[a:b], seen[a]) for a, b in zip(starts, [*starts[1:], None], strict=True)]


@pages.get("/proteins/<path:accession>")
def protein(accession: str) -> str:
    found = browsing.protein(accession)
    return render_template(
        "protein.html", found=found, covered=_covered(found["sequence"], found["peptides"])
    )


@pages.get("/statistics")
def stats() -> str:
    name = request.args.get("report", "missed-cleavages")
    return report_page(
        "statistics.html",
        lambda: statistics.report(served().library, name),
        name=name,
        reports=statistics.REPORTS,
    )


@pages.get("/gels")
def gels() -> str:
    known, chosen = served().sql("FROM gels ORDER BY ALL"), arguments(schemas.GelOptions)
    if known and not any(chosen[name] for name in ("gel_set", "gel", "protein")):
        chosen |= {"gel_set": known[0]["gel_set"], "gel": known[0]["gel"]}
    names = [chosen[name] for name in ("gel_set", "gel", "protein")]
    return report_page(
        "gels.html", lambda: comparison.gel_map(served().library, *names), gels=known, chosen=chosen
    )


@pages.get("/compare")
def compare() -> str:
    sets = [row["gel_set"] for row in served().sql("SELECT DISTINCT gel_set FROM gels ORDER BY 1")]
    if len(sets) < 2:
        lacking = "This library has fewer than two gel sets. Add them with `--spots`."
        return render_template("compare.html", lacking=lacking)
    a, b = request.args.get("set_a", sets[0]), request.args.get("set_b", sets[1])
    return report_page(
        "compare.html",
        lambda: comparison.compare(served().library, a, b, "moderated", True),
        sets=sets,
        a=a,
        b=b,
    )


@pages.get("/sql")
def sql() -> str | Response:
    statement, context = request.args.get("sql", "").strip(), dict[str, Any]()
    try:
        if statement:
            result = api.run_sql(statement)
            if request.args.get("format") == "csv":
                return api.as_csv(result)
            context = result | {"shown_rows": Rows(result["columns"], result["rows"][:500])}
    except SpeclibError as error:
        context["fault"] = str(error)
    return render_template(
        "sql.html", statement=statement, views=VIEWS, cookbook=COOKBOOK, **context
    )


@pages.get("/api")
def routes() -> str:
    paths = current_app.spec["paths"]  # type: ignore[attr-defined]
    rows = ((m.upper(), path, o.get("summary")) for path in paths for m, o in paths[path].items())
    return render_template(
        "api.html", routes=Rows(("method", "route", "does"), sorted(rows, key=lambda row: row[1]))
    )
