"""A library's own noise: its background masses, and its families of contaminants."""

from collections.abc import Sequence

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.cleaning.background import Background
from speclib.cleaning.families import Family
from speclib.schema import bulk


def save_background(db: DuckDBPyConnection, own: Background) -> None:
    """Store the library's background, joined with those of imported libraries."""
    table = bulk.select(db, "FROM stored_imported_background")
    mz, first = np.unique(np.append(own.mz, bulk.array(table["mz"])), return_index=True)
    share = np.append(own.share, bulk.array(table["share"]))[first]
    bulk.clear(db, "background")
    bulk.insert(db, "background", {"mz": mz, "share": share})
    db.execute("DELETE FROM stored_contaminants WHERE NOT imported")
    _add_families(db, own.families, imported=False)


def add_imported_background(db: DuckDBPyConnection, background: Background) -> None:
    bulk.insert(db, "imported_background", {"mz": background.mz, "share": background.share})
    known = {tuple(family.mz) for family in _load_families(db, "imported")}
    new = [family for family in background.families if tuple(family.mz) not in known]
    _add_families(db, new, imported=True)


def load_background(db: DuckDBPyConnection, with_gel_noise: bool = True) -> Background:
    """Return what is taken out of queries. The masses that were spread over a gel count too."""
    gel = "UNION SELECT mz, share FROM stored_gel_noise" if with_gel_noise else ""
    table = bulk.select(db, f"SELECT mz, share FROM stored_background {gel} ORDER BY ALL")
    return Background(bulk.array(table["mz"]), bulk.array(table["share"]), _load_families(db))


def _add_families(db: DuckDBPyConnection, families: Sequence[Family], imported: bool) -> None:
    for family in families:
        row = [family.mz.tolist(), family.occurrence.tolist(), family.share, imported]
        db.execute("INSERT INTO stored_contaminants VALUES (?, ?, ?, ?)", row)


def _load_families(db: DuckDBPyConnection, where: str = "true") -> tuple[Family, ...]:
    query = f"SELECT mz, occurrence, share FROM stored_contaminants WHERE {where} ORDER BY ALL"
    rows = db.execute(query).fetchall()
    return tuple(Family(np.array(mz), np.array(shown), share) for mz, shown, share in rows)
