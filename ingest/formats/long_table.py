"""A long table, in which a column names each row's spectrum."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.ingest.files.text import quote, warn
from speclib.ingest.formats.naming_columns import joined
from speclib.ingest.formats.peak_columns import PeakColumns
from speclib.ingest.formats.peak_headings import rises
from speclib.ingest.formats.stacked_lists import doubtful_start
from speclib.ingest.tables.label_columns import SAMPLE
from speclib.ingest.tables.summary_rows import is_summary
from speclib.ingest.tables.table import Table


def named_rows(
    table: Table, columns: PeakColumns, position: int
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each name in a column with its rows, in order of first appearance."""
    own = table.cells(position)
    if (unnamed := pc.index(own, "").as_py()) >= 0:
        cause = f"no name under {quote(table.header[position])}; give it in every row"
        raise table.error(unnamed, cause)
    names = pc.dictionary_encode(joined(table, columns.naming)).combine_chunks()
    codes = names.indices.to_numpy()
    heading = ":".join(table.header[i] for i in columns.naming)
    order = np.argsort(codes, kind="stable")
    bounds = pairwise([0, *np.cumsum(np.bincount(codes))])
    for name, (start, end) in zip(names.dictionary.to_pylist(), bounds, strict=True):
        rows = order[start:end]
        if len(rows) == 1 and is_summary(own[int(rows[0])].as_py()):
            warn(table.source, f"the row {quote(name)} is left out", int(table.lines[rows[0]]))
        elif not (name == heading and _repeat_header(table, columns, rows)):
            yield name, rows


def _repeat_header(table: Table, columns: PeakColumns, rows: np.ndarray) -> bool:
    """Whether the rows repeat the header, as they do in tables that were joined end to end."""
    return set(table.cells(columns.mz).take(rows).to_pylist()) == {table.header[columns.mz]}


def samples_of(table: Table, columns: PeakColumns) -> pa.ChunkedArray | None:
    """Return each row's sample, where its replicates were told apart by another column."""
    position = next((i for i in SAMPLE.find(table.header) if i == columns.spectrum), None)
    return table.cells(position) if position is not None and len(columns.naming) > 1 else None


def warn_of_mixture(
    table: Table, mz: np.ndarray, intensity: np.ndarray, lists: Iterable[tuple[str, np.ndarray]]
) -> None:
    """Warn of the first name whose rows look like several lists."""
    for name, rows in lists:
        if not rises(mz[rows]) and (start := doubtful_start(mz[rows], intensity[rows], rows[:0])):
            cause = f"the masses of {quote(name)} start again, but are read as one spectrum"
            advice = "if they are several, tell them apart in a column 'plate' or 'replicate'"
            warn(table.source, f"{cause}; {advice}", int(table.lines[rows[start]]))
            return
