"""The column of retention times, in a table of features or peptides."""

import numpy as np

from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.table import Table

RT = Column("rt", "retentiontime rtinseconds rtapex rts rtmin rtminutes time")


def seconds(table: Table) -> np.ndarray:
    """Return the retention times in seconds, or NaN where the table gives none.

    The column is read as minutes if its heading says so.
    """
    place = table.position(RT)
    in_minutes = place is not None and "min" in table.header[place].lower()
    return table.values(RT) * (60 if in_minutes else 1)
