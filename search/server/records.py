"""Lists and single records, as both the API and the pages show them."""

from collections.abc import Mapping
from typing import Any

from flask import abort

from speclib.ingest.jobs import schedule
from speclib.rows import Rows
from speclib.schema import listings, records
from speclib.schema.records import Record
from speclib.search.kinds import kind_of
from speclib.search.server.service import served


def info() -> Record:
    with served().reading() as db:
        return schedule.summary(db, kind_of)


def listing(name: str, options: Mapping[str, Any]) -> Record:
    """Return one page of a list. The options are those of `schemas.Listing`."""
    text = options["q"].strip()
    with served().reading_built() if name == "clusters" else served().reading() as db:
        items, total = listings.load_page(
            db, name, text, options["sort"], limit=options["per_page"], offset=_offset(options)
        )
    return _page(items, total, options)


def paged(rows: Rows, paging: Mapping[str, Any]) -> Record:
    """Return one page of these rows. `paging` has the options of `schemas.Paging`."""
    start = _offset(paging)
    on_page = rows[start : start + paging["per_page"]]
    items = Rows(rows.columns, (list(row.values()) for row in on_page))
    return _page(items, len(rows), paging)


def _offset(paging: Mapping[str, Any]) -> int:
    return paging["per_page"] * (paging["page"] - 1)


def _page(items: Rows, total: int, paging: Mapping[str, Any]) -> Record:
    return {"items": items, "total": total, "page": paging["page"], "per_page": paging["per_page"]}


def spectrum(spectrum_id: int) -> Record:
    with served().reading() as db:
        return _or_404(records.spectrum(db, spectrum_id), f"spectrum {spectrum_id}")


def cluster(cluster_id: int) -> Record:
    with served().reading_built() as db:
        return _or_404(records.cluster(db, cluster_id), f"cluster {cluster_id}")


def protein(accession: str) -> Record:
    with served().reading() as db:
        return _or_404(records.protein(db, accession), f"protein {accession}")


def _or_404(record: Record | None, name: str) -> Record:
    if record is None:
        abort(404, f"This library has no {name}.")
    return record


def intensities(record: Record) -> list[float]:
    """Return the heights of a spectrum's or cluster's peaks, with 1 where there is none."""
    return [1.0 if peak["intensity"] is None else peak["intensity"] for peak in record["peaks"]]
