"""Which stored spectra are poor, and why."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from speclib.schema import bulk
from speclib.schema.spectra import in_order


class Quality(NamedTuple):
    """What is stored about the quality of some spectra."""

    name: list[str]
    poor: list[str | None]
    is_picked: list[bool]  # whether its peaks were picked from a profile
    signal_to_noise: np.ndarray  # of all their peaks, end to end, and 0 where it is not known


def load_quality(db: DuckDBPyConnection, ids: np.ndarray, offsets: np.ndarray) -> Quality:
    """Return the quality of these spectra, in the order of `ids`. `offsets` are their peaks'."""
    db.register("wanted", pa.table({"id": ids}))
    query = """SELECT spectrum_id, name, poor, mz_error IS NOT NULL AS is_picked
               FROM stored_spectra WHERE spectrum_id IN (FROM wanted)"""
    table = in_order(bulk.select(db, query), ids)
    db.unregister("wanted")
    ratios = np.zeros(offsets[-1])
    bulk.gather(db, "spectra", ids, offsets, signal_to_noise=ratios)
    return Quality(
        name=table["name"].to_pylist(),
        poor=table["poor"].to_pylist(),
        is_picked=table["is_picked"].to_pylist(),
        signal_to_noise=ratios,
    )


def save_poor(db: DuckDBPyConnection, reasons: Mapping[int, str | None]) -> None:
    """Store why each of these spectra is poor, or None if it no longer is."""
    db.execute(
        """UPDATE stored_spectra SET poor = reason
           FROM (SELECT unnest(?::BIGINT[]) AS id, unnest(?::TEXT[]) AS reason)
           WHERE spectrum_id = id""",
        [list(reasons), list(reasons.values())],
    )


def labels_all_poor(db: DuckDBPyConnection) -> list[str]:
    """Return the labels whose spectra are all poor."""
    query = """SELECT label FROM stored_labels JOIN stored_spectra USING (spectrum_id)
               GROUP BY label HAVING count(poor) = count(*) ORDER BY label"""
    return bulk.values(db, query)
