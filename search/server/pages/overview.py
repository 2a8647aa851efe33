"""The page of a library's totals, quality, noise and jobs."""

from typing import Any

from flask import render_template

from speclib.figures.library import quality
from speclib.ingest.jobs import schedule
from speclib.schema import overview as facts
from speclib.schema import store
from speclib.schema.labels import label_list
from speclib.search.headline import headline_of_build
from speclib.search.kinds import kind_of
from speclib.search.server.pages.blueprint import pages
from speclib.search.server.service import Service, served

_COUNTS = {
    "spectra": "spectra",
    "labels": "labels",
    "samples": "samples",
    "poor": "poor spectra",
    "calibrated": "calibrated",
    "clustered": "clustered",
    "clusters": "clusters",
    "identified_proteins": "proteins",
    "noise_clusters": "noise clusters",
    "gels": "gels",
}


@pages.get("/overview")
def overview() -> str:
    return render_template("overview.html", **overview_of(served()))


def overview_of(service: Service) -> dict[str, Any]:
    """Return the page's content, which is kept until the library changes."""

    def load() -> dict[str, Any]:
        with store.reading(service.library) as db:
            info = schedule.summary(db, kind_of)
            samples = [row["samples"] for row in label_list(db) if info["kind"] == "organisms"]
            return {
                "info": info,
                "counts": _counts(info, samples),
                "headline": headline_of_build(info),
                "figure": quality(facts.cluster_sizes(db), facts.mass_errors(db), samples),
                "noise": facts.noise_by_reason(db),
                "masses": facts.noise_masses(db),
                "jobs": facts.latest_jobs(db),
            }

    return service.current("overview", load)


def _counts(info: dict[str, Any], samples: list[int]) -> dict[str, int]:
    """Return the totals that are not zero. Clusters that are only labels are not counted twice."""
    totals = info | {"labels": len(samples), "samples": sum(samples)}
    if samples and info["clusters"] <= len(samples):
        totals |= {"clusters": 0, "clustered": 0}
    return {name: totals[key] for key, name in _COUNTS.items() if totals[key] or key == "spectra"}
