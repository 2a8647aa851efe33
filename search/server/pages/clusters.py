"""The page of a cluster, which in a library of organisms is usually a label."""

from dataclasses import replace
from typing import Any

from flask import render_template
from plotly.graph_objects import Figure

from speclib.figures.library import consensus, similarity_graph
from speclib.schema import history
from speclib.schema.labels import lineages_by_label, samples_of_cluster
from speclib.schema.records import Record, cleaned_spectra
from speclib.search.reports.gels import gel_map
from speclib.search.reports.marker_peaks import marker_peaks
from speclib.search.server import records
from speclib.search.server.api.proxi import usi
from speclib.search.server.pages.blueprint import pages
from speclib.search.server.pages.proteins import covered_runs
from speclib.search.server.service import served
from speclib.similarity.entries import Entries
from speclib.similarity.index import Index
from speclib.similarity.measures import measure_named

_MAX_GRAPHED = 60  # members of a cluster
_MAX_LISTED = 1000  # samples


@pages.get("/clusters/<int:cluster_id>")
def cluster(cluster_id: int) -> str:
    found = records.cluster(cluster_id)
    context = {
        "found": found,
        "usi": usi("clusters", cluster_id),
        "consensus": consensus(found["peaks"], found["peptides"]),
        "graph": _member_graph(found["members"][:_MAX_GRAPHED]),
    }
    if served().settings().kind == "organisms":
        return render_template("organism.html", **context, **_of_organism(found))
    return render_template(
        "cluster.html",
        on_gels=_place_on_gels(found),
        covered=_best_protein_coverage(found),
        **context,
    )


def _of_organism(cluster: Record) -> dict[str, Any]:
    """Return an entry's lineage and samples, and its marker peaks if it is not alone."""
    with served().reading_built() as db:
        lineages = lineages_by_label(db)
        samples = samples_of_cluster(db, cluster["cluster_id"])
    searcher = served().searcher()
    references = searcher.references
    entry = references.ids.tolist().index(cluster["cluster_id"])
    is_alone = len(references.ids) == 1
    return {
        "lineage": lineages.get(cluster["label"]),
        "samples": samples,
        "first_samples": records.paged(samples, {"page": 1, "per_page": _MAX_LISTED})["items"],
        "markers": None
        if is_alone
        else marker_peaks(references, entry, lineages, searcher.settings),
    }


def _place_on_gels(cluster: Record) -> Figure | None:
    if all(spot["x"] is None for spot in cluster["spots"]):
        return None
    return gel_map(served().built, None, None, str(cluster["cluster_id"])).figure()


def _member_graph(members: list[Record]) -> Figure | None:
    """Draw the members, each linked to those that are most like it."""
    if len(members) < 2:
        return None
    names = {member["spectrum_id"]: member["name"] for member in members}
    with served().reading_built() as db:
        ids, cleaned = cleaned_spectra(db, names)
        settings = history.load_settings(db)
    entries = Entries.single(cleaned.signal(settings.max_peaks))
    cosine = measure_named("cosine", replace(settings, min_matches=3))
    edges = Index(entries, cosine).pairs(0.0, top=4)
    return similarity_graph([names[spectrum_id] for spectrum_id in ids.tolist()], edges)


def _best_protein_coverage(cluster: Record) -> list[tuple[str, bool]] | None:
    accession = cluster["accession"]
    peptides = [peptide for peptide in cluster["peptides"] if peptide["accession"] == accession]
    if not peptides:
        return None
    return covered_runs(records.protein(accession)["sequence"], peptides)
