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
    query = "SELECT name, shape, numbers FROM stored_models WHERE model = ?"
    table = db.sql(query, params=[model]).to_arrow_table()
    rows = zip(table["name"].to_pylist(), table["shape"].to_pylist(), table["numbers"], strict=True)
    return {name: np.array(numbers.values).reshape(shape) for name, shape, numbers in rows}
