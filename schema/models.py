"""Fitted models, stored as named arrays of numbers."""

from collections.abc import Mapping

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.schema import bulk


def save_model(db: DuckDBPyConnection, model: str, arrays: Mapping[str, np.ndarray]) -> None:
    db.execute("DELETE FROM stored_models WHERE model = ?", [model])
    rows = [
        (model, name, list(array.shape), array.ravel().astype(np.float64))
        for name, array in arrays.items()
    ]
    bulk.insert_rows(db, "models", ("model", "name", "shape", "numbers"), rows)


def load_model(db: DuckDBPyConnection, model: str) -> dict[str, np.ndarray]:
    rows = db.execute("SELECT name, shape, numbers FROM stored_models WHERE model = ?", [model])
    return {name: np.reshape(numbers, shape) for name, shape, numbers in rows.fetchall()}
