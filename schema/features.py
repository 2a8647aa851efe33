"""Read the LC-MS features that a library has stored."""

from typing import NamedTuple

from duckdb import DuckDBPyConnection


class StoredFeature(NamedTuple):
    run: str
    mass: float
    rt: float
    intensity: float


def stored_features(db: DuckDBPyConnection) -> list[StoredFeature]:
    """Return the features in order of run and mass. One that was stored twice comes once."""
    query = "SELECT DISTINCT run, mass, rt, intensity FROM features ORDER BY ALL"
    return [StoredFeature(*row) for row in db.execute(query).fetchall()]
