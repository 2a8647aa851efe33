"""What keys and constraints would guard, had the store any."""

from duckdb import DuckDBPyConnection

from speclib.rows import Rows
from speclib.schema import bulk

_LINKS = {
    ("spectra", "spectrum_id"): ("labels", "cleaning", "members", "imported", "spot_spectra"),
    ("clusters", "cluster_id"): ("members", "identifications", "peptides", "spot_map", "fragments"),
    ("jobs", "job_id"): ("spectra",),
}
_RULES = {
    "peak lists of a spectrum have one length": """stored_spectra
        LEFT JOIN stored_cleaning USING (spectrum_id)
        WHERE len(intensity) != len(mz) OR len(noise) != len(mz)""",
    "peak lists of a consensus have one length": """stored_clusters
        WHERE len(mz) != ANY([len(mz_sd), len(intensity), len(spectra), len(rank)])""",
    "a spectrum is in one cluster": """(SELECT 1 FROM stored_members
        GROUP BY spectrum_id HAVING count(*) > 1)""",
    "a cluster has as many members as its size": """stored_clusters LEFT JOIN (
            SELECT cluster_id, sum(coalesce(size, 1)) AS members FROM stored_members
            LEFT JOIN stored_imported USING (spectrum_id) GROUP BY ALL) USING (cluster_id)
        WHERE members IS DISTINCT FROM size""",
}


def check(db: DuckDBPyConnection) -> Rows:
    """A row for each rule, with the rows that break it. A damaged block raises an error."""
    tables = db.execute("SELECT table_name FROM duckdb_tables() WHERE table_name LIKE 'stored%'")
    for (table,) in tables.fetchall():
        db.execute(f"SELECT max(hash(COLUMNS(*))) FROM {table}")  # DuckDB verifies what it reads
    rules = dict(_RULES)
    for (parent, key), children in _LINKS.items():
        rules[f"ids of {parent} are distinct"] = (
            f"(SELECT 1 FROM stored_{parent} GROUP BY {key} HAVING count(*) > 1)"
        )
        for child in children:
            missing = (
                f"stored_{child} ANTI JOIN stored_{parent} USING ({key}) WHERE {key} IS NOT NULL"
            )
            rules[f"{child} refer to {parent} that exist"] = missing
    counts = (bulk.scalar(db, f"SELECT count(*) FROM {rows}") for rows in rules.values())
    return Rows(("rule", "faults"), zip(rules, counts, strict=True))
