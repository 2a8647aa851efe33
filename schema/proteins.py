"""The stored sequence database. With it, a library needs its FASTA files only once."""

from collections.abc import Iterator
from itertools import islice, zip_longest

from duckdb import DuckDBPyConnection

from speclib.proteins.database import Database
from speclib.proteins.protein import Protein
from speclib.proteins.selection import Lineages
from speclib.schema import bulk

_BATCH = 50_000  # proteins


def save_proteins(db: DuckDBPyConnection, proteins: Database) -> None:
    bulk.clear(db, "proteins")
    entries = iter(proteins)
    while batch := list(islice(entries, _BATCH)):
        bulk.insert_rows(db, "proteins", Protein._fields, batch)


def load_proteins(db: DuckDBPyConnection) -> Database:
    return Database.of(_stored(db))


def proteins_checksum(db: DuckDBPyConnection) -> tuple[int, int]:
    """Return the number of stored residues, and a hash of all the proteins."""
    query = """SELECT coalesce(sum(strlen(sequence)), 0),
        coalesce(bit_xor(md5_number(concat_ws(chr(10), accession, description, sequence))), 0)
        FROM stored_proteins"""
    residues, checksum = db.execute(query).fetchall()[0]
    return residues, checksum


def has_these_proteins(db: DuckDBPyConnection, proteins: Database) -> bool:
    """Tell whether the library holds just these proteins, which it stores in their order."""
    return all(stored == given for stored, given in zip_longest(_stored(db), proteins))


def has_shared_accessions(db: DuckDBPyConnection) -> bool:
    """Tell whether proteins share an accession, as they may in a library of format 1."""
    return bool(bulk.scalar(db, "SELECT count(*) > count(DISTINCT accession) FROM stored_proteins"))


def _stored(db: DuckDBPyConnection) -> Iterator[Protein]:
    result = db.execute("SELECT accession, description, sequence FROM stored_proteins")
    while rows := result.fetchmany(_BATCH):
        yield from map(Protein._make, rows)


def save_protein_lineages(db: DuckDBPyConnection, lineages: Lineages) -> None:
    bulk.clear(db, "protein_lineages")
    bulk.insert_rows(db, "protein_lineages", ("name", "lineage"), sorted(lineages.items()))


def load_protein_lineages(db: DuckDBPyConnection) -> Lineages | None:
    """Return the lineages of the proteins' organisms, or None if no taxonomy has placed any."""
    rows = db.execute("SELECT name, lineage FROM stored_protein_lineages").fetchall()
    return {name: tuple(lineage) for name, lineage in rows} or None
