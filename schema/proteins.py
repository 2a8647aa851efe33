"""The stored sequence database. With it, a library needs its FASTA files only once."""

from collections.abc import Sequence

from duckdb import DuckDBPyConnection

from speclib.proteins.protein import Protein
from speclib.schema import bulk


def save_proteins(db: DuckDBPyConnection, proteins: Sequence[Protein]) -> None:
    bulk.clear(db, "proteins")
    bulk.insert_rows(db, "proteins", Protein._fields, proteins)


def load_proteins(db: DuckDBPyConnection) -> list[Protein]:
    rows = db.execute("SELECT accession, description, sequence FROM stored_proteins").fetchall()
    return [Protein(*row) for row in rows]
