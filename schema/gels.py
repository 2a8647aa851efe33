"""Stored spots, and where their spectra lie."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.gels.spot import Image, Spot
from speclib.schema import bulk

_MIN_SPOTS = 20  # on a gel: fewer do not show how large it is


class MeasuredSpot(NamedTuple):
    """A spot, with the cluster that its own spectra give it."""

    gel_set: str
    gel: str
    spot: str
    x: float | None
    y: float | None
    cluster_id: int  # -1 if it has none


class MappedSpot(NamedTuple):
    """A spot, with the fields that the map job adds to the `spots` view."""

    gel_set: str
    gel: str
    spot: str
    cluster_id: int | None
    inferred_from: str | None = None
    region_x: list[float] | None = None
    region_y: list[float] | None = None


class GelNoiseMass(NamedTuple):
    """A row of the `gel_noise` view."""

    mz: float
    round: int
    spots: int
    spread: float
    share: float


def load_spots(db: DuckDBPyConnection) -> list[Spot]:
    query = (
        f"SELECT {', '.join(Spot._fields)} FROM stored_spots ORDER BY gel_set, gel, spot, spectrum"
    )
    return [Spot(*row) for row in db.execute(query).fetchall()]


def save_spots(db: DuckDBPyConnection, spots: Sequence[Spot]) -> None:
    """Replace all spots, and delete the image of any gel that is left without spots."""
    bulk.clear(db, "spots")
    bulk.insert_rows(db, "spots", Spot._fields, spots)
    db.execute(
        """DELETE FROM stored_gel_images
           WHERE (gel_set, gel) NOT IN (SELECT (gel_set, gel) FROM stored_spots)"""
    )


def load_images(db: DuckDBPyConnection) -> dict[tuple[str, str], Image]:
    rows = db.execute(f"SELECT {', '.join(Image._fields)} FROM stored_gel_images").fetchall()
    images = (Image(*row) for row in rows)
    return {(image.gel_set, image.gel): image for image in images}


def save_images(db: DuckDBPyConnection, images: Iterable[Image]) -> None:
    bulk.clear(db, "gel_images")
    bulk.insert_rows(db, "gel_images", Image._fields, images)


def load_places(db: DuckDBPyConnection, ids: np.ndarray) -> np.ndarray:
    """Return each spectrum's x and y, from 0 to 1 across its gel's spots, or NaN without them."""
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


def load_spot_links(db: DuckDBPyConnection) -> dict[int, str]:
    """Return the name under which each spectrum is on a spot, by the spectrum's id."""
    return dict(db.execute("SELECT spectrum_id, spectrum FROM stored_spot_spectra").fetchall())


def save_spot_links(db: DuckDBPyConnection, names: Mapping[int, str]) -> None:
    """Replace the links between spectra and spots. `names` gives the spot table's name for ids."""
    bulk.clear(db, "spot_spectra")
    bulk.insert_rows(db, "spot_spectra", ("spectrum_id", "spectrum"), names.items())


def drop_unused_links(db: DuckDBPyConnection) -> None:
    """Delete the links of the spectra that no spot names any longer."""
    db.execute(
        """DELETE FROM stored_spot_spectra
           WHERE (spectrum IN (SELECT spectrum FROM stored_spots)) IS NOT TRUE"""
    )


def count_linked_spectra(db: DuckDBPyConnection) -> int:
    return bulk.scalar(db, "SELECT count(*) FROM stored_spot_spectra")


def spectra_without_spot(db: DuckDBPyConnection) -> list[str]:
    """Return their names."""
    query = "SELECT name FROM stored_spectra ANTI JOIN stored_spot_spectra USING (spectrum_id)"
    return bulk.values(db, query)


def spots_without_spectrum(db: DuckDBPyConnection) -> list[str]:
    """Return their names, as `gel set/gel/spot`."""
    query = """SELECT concat_ws('/', gel_set, gel, spot) FROM spots
               GROUP BY ALL HAVING count(spectrum_id) = 0"""
    return bulk.values(db, query)


def load_measured_spots(db: DuckDBPyConnection) -> list[MeasuredSpot]:
    """Return each spot with the cluster of most of its spectra. The larger cluster wins a tie."""
    query = """SELECT gel_set, gel, spot, x, y,
                   coalesce(arg_max(cluster_id, (n, size, -cluster_id)), -1)
               FROM (SELECT gel_set, gel, spot, x, y, c.cluster_id, size, count(*) AS n
                     FROM stored_spots LEFT JOIN stored_spot_spectra USING (spectrum)
                     LEFT JOIN stored_members m USING (spectrum_id)
                     LEFT JOIN stored_clusters c ON c.cluster_id = m.cluster_id AND NOT is_noise
                     GROUP BY ALL)
               GROUP BY ALL ORDER BY ALL"""
    return [MeasuredSpot(*row) for row in db.execute(query).fetchall()]


def clear_spot_map(db: DuckDBPyConnection) -> None:
    bulk.clear(db, "spot_map")


def save_spot_map(db: DuckDBPyConnection, spots: Iterable[MappedSpot]) -> None:
    clear_spot_map(db)
    bulk.insert_rows(db, "spot_map", MappedSpot._fields, spots)


def clear_gel_noise(db: DuckDBPyConnection) -> None:
    bulk.clear(db, "gel_noise")


def add_gel_noise(db: DuckDBPyConnection, masses: Iterable[GelNoiseMass]) -> None:
    bulk.insert_rows(db, "gel_noise", GelNoiseMass._fields, masses)
