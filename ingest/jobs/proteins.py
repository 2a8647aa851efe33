"""The proteins job: store the sequences that consensus spectra are identified against."""

from collections.abc import Sequence
from pathlib import Path

from duckdb import DuckDBPyConnection

from speclib.proteins.protein import Protein
from speclib.proteins.selection import selected
from speclib.schema import history
from speclib.schema.proteins import load_proteins, save_proteins


def store_proteins(
    db: DuckDBPyConnection, proteins: Sequence[Protein], files: Sequence[Path]
) -> bool:
    """Make these proteins the library's sequence database. Return whether that changed it."""
    if not files or set(proteins) == set(load_proteins(db)):
        return False
    with history.recorded(db, "proteins", [str(path.absolute()) for path in files], {}) as counts:
        save_proteins(db, proteins)
        counts["proteins"] = len(proteins)
    return True


def check_filters(db: DuckDBPyConnection) -> None:
    """Raise an error if the filters leave no protein, before the library remembers them."""
    settings = history.load_settings(db)
    if (settings.taxonomy or settings.protein_mass) and (proteins := load_proteins(db)):
        selected(proteins, settings)  # only for the error that it raises
