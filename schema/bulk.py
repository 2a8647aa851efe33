"""Whole columns in and out of DuckDB, through Arrow. Row by row would be far too slow.

A `table` is named without its prefix `stored_`.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from speclib.spectra.peaklists import offsets_of, ranges

_BATCH = 32_768  # rows


def insert(db: DuckDBPyConnection, table: str, columns: Mapping[str, Any]) -> None:
    db.register("new_rows", pa.table(dict(columns)))
    db.execute(f"INSERT INTO stored_{table} BY NAME FROM new_rows")
    db.unregister("new_rows")


def insert_rows(
    db: DuckDBPyConnection, table: str, names: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    columns = [list(column) for column in zip(*rows, strict=True)]
    if columns:
        insert(db, table, dict(zip(names, columns, strict=True)))


def delete(db: DuckDBPyConnection, table: str, column: str, ids: np.ndarray) -> None:
    db.register("old_rows", pa.table({"id": ids.astype(np.int64)}))
    db.execute(f"DELETE FROM stored_{table} WHERE {column} IN (FROM old_rows)")
    db.unregister("old_rows")


def clear(db: DuckDBPyConnection, *tables: str) -> None:
    for table in tables:
        db.execute(f"TRUNCATE stored_{table}")


def select(db: DuckDBPyConnection, query: str) -> pa.Table:
    return db.sql(query).to_arrow_table()


def gather(
    db: DuckDBPyConnection, table: str, ids: np.ndarray, starts: np.ndarray, **into: np.ndarray
) -> None:
    """Copy the LIST columns that `into` names, of these spectra, into its flat arrays.

    `starts` says where each spectrum's lists belong. A null list leaves its places as they are.
    DuckDB holds a query's whole result, so each query asks for only one range of ids.
    """
    by_id = np.argsort(ids)
    for start in range(0, len(ids), _BATCH):
        places = by_id[start : start + _BATCH]
        wanted = ids[places]
        db.register("wanted", pa.table({"id": wanted}))
        query = f"""SELECT spectrum_id, {", ".join(into)} FROM stored_{table}
                    WHERE spectrum_id BETWEEN {wanted[0]} AND {wanted[-1]}
                        AND spectrum_id IN (FROM wanted)"""
        found = select(db, query)
        db.unregister("wanted")
        for batch in found.to_batches():
            first = starts[places[np.searchsorted(wanted, batch["spectrum_id"].to_numpy())]]
            for name, values in into.items():
                sizes = batch[name].value_lengths().fill_null(0).to_numpy()
                values[ranges(first, sizes)] = batch[name].flatten().to_numpy()


def scalar(db: DuckDBPyConnection, query: str) -> Any:
    return db.execute(query).fetchall()[0][0]


def values(db: DuckDBPyConnection, query: str, parameters: Sequence[Any] = ()) -> list[Any]:
    """Return the first column of a query's result."""
    return [row[0] for row in db.execute(query, parameters).fetchall()]


def lists(offsets: np.ndarray, items: np.ndarray) -> pa.Array:
    """Return a LIST column, whose lists start at these offsets in `items`."""
    return pa.LargeListArray.from_arrays(offsets, items)


def array(column: pa.ChunkedArray) -> np.ndarray:
    """Return a writable copy, since numba would compile every kernel again for read-only arrays."""
    return np.array(column.to_numpy())


def flat(column: pa.ChunkedArray) -> np.ndarray:
    """Return the values of a LIST column, end to end."""
    empty = pa.array([], column.type.value_type).to_numpy()
    return np.concatenate([empty, *(chunk.flatten().to_numpy() for chunk in column.chunks)])


def offsets(column: pa.ChunkedArray) -> np.ndarray:
    """Return where each list of a LIST column starts in `flat(column)`, and where the last ends."""
    sizes = (chunk.value_lengths().to_numpy() for chunk in column.chunks)
    return offsets_of(np.concatenate([np.empty(0, dtype=np.int32), *sizes]))
