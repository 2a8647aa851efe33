"""Lists and single records, as both the API and the pages show them."""

from collections.abc import Mapping
from typing import Any

from flask import abort

from speclib.errors import SettingError
from speclib.ingest.jobs import schedule
from speclib.rows import Rows
from speclib.schema import queries, store
from speclib.search.server.service import served

Record = dict[str, Any]

# Each list's query, and its order unless another is asked for.
LISTS = {
    "spectra": (
        "SELECT spectrum_id, name, source, label, cluster_id, peaks, calibrated FROM spectra",
        "spectrum_id",
    ),
    "clusters": (
        "SELECT cluster_id, size, label, accession, description, expect, is_noise FROM clusters",
        "-size",
    ),
    "proteins": (
        """SELECT accession, any_value(identifications.description) AS description,
               count(*) AS clusters, sum(size)::BIGINT AS spectra,
               min(identifications.expect) AS expect, max(coverage) AS coverage
           FROM identifications JOIN (SELECT cluster_id, size FROM clusters) USING (cluster_id)
           GROUP BY accession""",
        "-spectra",
    ),
    "gels": ("FROM gels", "gel_set"),
    "jobs": ("FROM jobs", "-job_id"),
}  # fmt: skip


def listing(name: str, q: str, sort: str, page: int, per_page: int) -> Record:
    query, usual = LISTS[name]
    with store.reading(served().library) as db:
        columns = queries.run_sql(db, f"FROM ({query}) LIMIT 0").columns
        column, descending = (sort or usual).removeprefix("-"), (sort or usual).startswith("-")
        if column not in columns:
            raise SettingError(f"sort: {column!r} is not one of {', '.join(columns)}.")
        chosen = f"""FROM ({query})
            WHERE $1 = '' OR contains(lower(concat_ws(' ', *COLUMNS(*))), lower($1))"""
        (count,) = queries.run_sql(db, f"SELECT count(*) AS total {chosen}", [q.strip()])
        order = f"ORDER BY {column} {'DESC' * descending}, 1, 2 LIMIT $2 OFFSET $3"
        items = queries.run_sql(
            db, f"{chosen} {order}", [q.strip(), per_page, per_page * (page - 1)]
        )
    return {"items": items, **count, "page": page, "per_page": per_page}


def paged(rows: Rows, paging: Mapping[str, Any]) -> Record:
    page, size = paging["page"], paging["per_page"]
    items = Rows(
        rows.columns, (list(row.values()) for row in rows[size * (page - 1) : size * page])
    )
    return {"items": items, "total": len(rows), "page": page, "per_page": size}


def _record(what: str, key: Any, main: str, **parts: str) -> Record:
    """A row, with the rows of each further query under its name."""
    with store.reading(served().library) as db:
        found = [] if isinstance(key, int) and key >= 2**63 else queries.run_sql(db, main, [key])
        if not found:
            abort(404, f"This library has no {what} {key}.")
        return found[0] | {name: queries.run_sql(db, sql, [key]) for name, sql in parts.items()}


def spectrum(number: int) -> Record:
    return _record(
        "spectrum",
        number,
        "FROM spectra WHERE spectrum_id = ?",
        peaks="SELECT mz, intensity, noise FROM peaks WHERE spectrum_id = ? ORDER BY mz",
    )


def cluster(number: int) -> Record:
    return _record(
        "cluster",
        number,
        "FROM clusters WHERE cluster_id = ?",
        peaks="SELECT * EXCLUDE cluster_id FROM consensus_peaks WHERE cluster_id = ? ORDER BY mz",
        members="""SELECT spectrum_id, name, source, peaks, calibrated FROM spectra
                   WHERE cluster_id = ? ORDER BY spectrum_id LIMIT 1000""",
        proteins="""SELECT accession, description, expect, matched_peaks, coverage
                    FROM identifications WHERE cluster_id = ? ORDER BY rank""",
        peptides="""SELECT accession, sequence, modifications, first_residue, last_residue, mz,
                        error_ppm, rank
                    FROM peptides WHERE cluster_id = ? AND matched ORDER BY ALL""",
        spots="""SELECT DISTINCT gel_set, gel, spot, x, y, volume, inferred_from FROM spots
                 WHERE cluster_id = ? ORDER BY ALL LIMIT 1000""",
    )


def protein(accession: str) -> Record:
    return _record(
        "protein",
        accession,
        "FROM proteins WHERE accession = ? ORDER BY ALL",
        clusters="""SELECT cluster_id, size, identifications.expect, matched_peaks, coverage
                    FROM identifications JOIN clusters USING (cluster_id)
                    WHERE identifications.accession = ? ORDER BY size DESC, cluster_id""",
        peptides="""SELECT sequence, modifications, first_residue, last_residue, peptide_mz,
                        min(rank) AS rank FROM peptides WHERE accession = ? AND matched
                    GROUP BY ALL ORDER BY first_residue, peptide_mz""",
    )


def info() -> Record:
    with store.reading(served().library) as db:
        return schedule.summary(db)
