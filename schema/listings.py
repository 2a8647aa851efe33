"""Lists of what a library holds, filtered, sorted and cut into pages."""

from typing import NamedTuple

from duckdb import DuckDBPyConnection

from speclib.errors import SettingError
from speclib.rows import Rows
from speclib.schema.queries import run_sql


class Listing(NamedTuple):
    query: str
    default_sort: str


LISTINGS = {
    "spectra": Listing(
        "SELECT spectrum_id, name, source, label, cluster_id, peaks, calibrated FROM spectra",
        "spectrum_id",
    ),
    "clusters": Listing(
        "SELECT cluster_id, size, label, accession, description, expect, is_noise FROM clusters",
        "-size",
    ),
    "proteins": Listing(
        """SELECT accession, any_value(identifications.description) AS description,
               count(*) AS clusters, sum(size)::BIGINT AS spectra,
               min(identifications.expect) AS expect, max(coverage) AS coverage
           FROM identifications JOIN (SELECT cluster_id, size FROM clusters) USING (cluster_id)
           GROUP BY accession""",
        "-spectra",
    ),
    "gels": Listing("FROM gels", "gel_set"),
    "jobs": Listing("FROM jobs", "-job_id"),
}


def load_page(
    db: DuckDBPyConnection, name: str, text: str, sort: str, *, limit: int, offset: int
) -> tuple[Rows, int]:
    """Return one page of a list, and the number of rows on all its pages.

    Only rows with `text` in some column count. `sort` is a column, with `-` in front to descend.
    """
    listing = LISTINGS[name]
    order = _order(db, listing, sort or listing.default_sort)
    matching = f"""FROM ({listing.query})
        WHERE $1 = '' OR contains(lower(concat_ws(' ', *COLUMNS(*))), lower($1))"""
    (count,) = run_sql(db, f"SELECT count(*) AS total {matching}", [text])
    rows = run_sql(db, f"{matching} {order} LIMIT $2 OFFSET $3", [text, limit, offset])
    return rows, count["total"]


def _order(db: DuckDBPyConnection, listing: Listing, sort: str) -> str:
    """Return the ORDER BY clause. The column is checked, because it becomes part of the SQL."""
    columns = run_sql(db, f"FROM ({listing.query}) LIMIT 0").columns
    column = sort.removeprefix("-")
    if column not in columns:
        raise SettingError(f"sort: {column!r} is not one of {', '.join(columns)}.")
    direction = "DESC" if sort.startswith("-") else "ASC"
    return f"ORDER BY {column} {direction}, 1, 2"
