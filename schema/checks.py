"""Checks of a library's consistency. They do the work of keys, which the store lacks."""

from duckdb import DuckDBPyConnection

from speclib.rows import Rows
from speclib.schema import bulk, catalog
from speclib.schema.spectra import TABLES_OF_A_SPECTRUM
from speclib.schema.tables import metadata

VIEWS_RULE = "no view is dropped or replaced"
# For each table and its key, the tables that refer to it.
_LINKS = {
    ("spectra", "spectrum_id"): TABLES_OF_A_SPECTRUM,
    ("clusters", "cluster_id"): (
        "members",
        "identifications",
        "peptides",
        "spot_map",
        "fragments",
        "taxa",
    ),
    ("jobs", "job_id"): ("spectra",),
}
# For each rule, the rows that break it.
_RULES = {
    "peak lists of a spectrum have one length": """stored_spectra
        LEFT JOIN stored_cleaning USING (spectrum_id)
        WHERE len(intensity) != len(mz) OR len(noise) != len(mz)""",
    "peak lists of a consensus have one length": """stored_clusters
        WHERE len(mz) != ANY([len(mz_sd), len(intensity), len(spectra), len(rank)])""",
    "a spectrum is in one cluster": """(SELECT 1 FROM stored_members
        GROUP BY spectrum_id HAVING count(*) > 1)""",
    "a spectrum has one label": """(SELECT 1 FROM stored_labels
        GROUP BY spectrum_id HAVING count(*) > 1)""",
    "a spectrum has one sample": """(SELECT 1 FROM stored_samples
        GROUP BY spectrum_id HAVING count(*) > 1)""",
    "a spectrum has one value of an attribute": """(SELECT 1 FROM stored_attributes
        GROUP BY spectrum_id, attribute HAVING count(*) > 1)""",
    "a label has one lineage": "(SELECT 1 FROM stored_lineages GROUP BY label HAVING count(*) > 1)",
    "lineages refer to labels in use": "stored_lineages ANTI JOIN stored_labels USING (label)",
    "a cluster has as many members as its size": """stored_clusters LEFT JOIN (
            SELECT cluster_id, sum(coalesce(size, 1)) AS members FROM stored_members
            LEFT JOIN stored_imported USING (spectrum_id) GROUP BY ALL) USING (cluster_id)
        WHERE members IS DISTINCT FROM size""",
}


def check(db: DuckDBPyConnection) -> Rows:
    """Count the rows or views that break each rule. A bad block or a lost table raises an error."""
    _read_everything(db)
    rows = [
        (rule, bulk.scalar(db, f"SELECT count(*) FROM {faults}"))
        for rule, faults in (_RULES | _key_rules()).items()
    ]
    return Rows(("rule", "faults"), [*rows, (VIEWS_RULE, len(catalog.lost_views(db)))])


def _read_everything(db: DuckDBPyConnection) -> None:
    """DuckDB verifies the checksum of each block that it reads."""
    for name, table in metadata.tables.items():
        # Each column is named, so that one that was dropped is missed.
        hashes = ", ".join(f'max(hash("{column.name}"))' for column in table.columns)
        db.execute(f"SELECT {hashes} FROM {name}").fetchall()


def _key_rules() -> dict[str, str]:
    """Return the rules that primary and foreign keys would enforce, in the form of `_RULES`."""
    rules = {}
    for (parent, key), children in _LINKS.items():
        rules[f"ids of {parent} are distinct"] = (
            f"(SELECT 1 FROM stored_{parent} GROUP BY {key} HAVING count(*) > 1)"
        )
        for child in children:
            rules[f"{child} refer to {parent} that exist"] = (
                f"stored_{child} ANTI JOIN stored_{parent} USING ({key}) WHERE {key} IS NOT NULL"
            )
    return rules
