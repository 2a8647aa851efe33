"""The proteins job: store the sequences that consensus spectra are identified against."""

from collections.abc import Sequence
from pathlib import Path

from duckdb import DuckDBPyConnection

from speclib.ingest.databases import lineages_of, stored_database
from speclib.ingest.sheets.taxonomies import Taxonomy
from speclib.proteins.database import Database
from speclib.proteins.selection import selected
from speclib.schema import history
from speclib.schema.proteins import (
    has_shared_accessions,
    has_these_proteins,
    load_protein_lineages,
    save_protein_lineages,
    save_proteins,
)


def store_proteins(
    db: DuckDBPyConnection, given: Database, files: Sequence[Path], taxonomy: Taxonomy | None
) -> bool:
    """Store the proteins of the files, if any, and the lineages of the library's proteins.

    Return whether that changed the library. Filters that leave no protein are an error here,
    before the library remembers them.
    """
    settings = history.load_settings(db)
    is_filtered = settings.taxonomy or settings.protein_mass
    if not (files or taxonomy or is_filtered or has_shared_accessions(db)):
        return False
    proteins = given if files else stored_database(db)
    if not len(proteins):
        return False
    lineages = earlier = load_protein_lineages(db)
    if taxonomy:
        lineages = {**(earlier or {}), **lineages_of(proteins, taxonomy, settings)}
    selected(proteins, settings, lineages)  # only for the error that it raises
    lineages = {name: lineage for name, lineage in (lineages or {}).items() if lineage}
    is_stored = has_these_proteins(db, proteins)
    if is_stored and (lineages or None) == earlier:
        return False
    inputs = [str(path.absolute()) for path in files] or history.last_records(db)["proteins"].inputs
    with history.recorded(db, "proteins", inputs, {}) as counts:
        if not is_stored:
            save_proteins(db, proteins)
        save_protein_lineages(db, lineages)
        counts["proteins"] = len(proteins)
    return True
