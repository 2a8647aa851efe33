"""Stored spots, and where their spectra lie."""

from collections.abc import Iterable, Sequence

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.gels.spot import Image, Spot
from speclib.schema import bulk

_MIN_SPOTS = 20  # on a gel: fewer do not show how large it is


def load_spots(db: DuckDBPyConnection) -> list[Spot]:
    query = (
        f"SELECT {', '.join(Spot._fields)} FROM stored_spots ORDER BY gel_set, gel, spot, spectrum"
    )
    return [Spot(*row) for row in db.execute(query).fetchall()]


def save_spots(db: DuckDBPyConnection, spots: Sequence[Spot]) -> None:
    bulk.clear(db, "spots")
    bulk.insert_rows(db, "spots", Spot._fields, spots)
    db.execute(
        """DELETE FROM stored_gel_images
           WHERE (gel_set, gel) NOT IN (SELECT (gel_set, gel) FROM stored_spots)"""
    )


def load_images(db: DuckDBPyConnection) -> dict[tuple[str, str], Image]:
    rows = db.execute(f"SELECT {', '.join(Image._fields)} FROM stored_gel_images").fetchall()
    return {row[:2]: Image(*row) for row in rows}


def save_images(db: DuckDBPyConnection, images: Iterable[Image]) -> None:
    bulk.clear(db, "gel_images")
    bulk.insert_rows(db, "gel_images", Image._fields, images)


def load_places(db: DuckDBPyConnection, ids: np.ndarray) -> np.ndarray:
    """Each spectrum's place on its gel, from 0 to 1 across its spots. NaN where it has none."""
    table = bulk.select(
        db,
        f"""SELECT spectrum_id, x, y FROM stored_spot_spectra JOIN (
                SELECT spectrum, (x - min(x) OVER gel) / (max(x) OVER gel - min(x) OVER gel) AS x,
                    (y - min(y) OVER gel) / (max(y) OVER gel - min(y) OVER gel) AS y
                FROM stored_spots WINDOW gel AS (PARTITION BY gel_set, gel)
                QUALIFY count(DISTINCT spot) OVER gel >= {_MIN_SPOTS}) USING (spectrum)
            WHERE isfinite(x + y)""",
    )
    known = bulk.array(table["spectrum_id"])
    places = np.full((max(known.max(initial=0), ids.max(initial=0)) + 1, 2), np.nan)
    places[known] = np.column_stack([bulk.array(table["x"]), bulk.array(table["y"])])
    return places[ids]
