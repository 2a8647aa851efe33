"""Tables that say which queries are replicates of one sample."""

from collections.abc import Sequence
from pathlib import Path

from speclib.ingest.files.source import Source
from speclib.ingest.sheets.names import match_rows
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.table import read_table
from speclib.spectra.spectrum import Spectrum


def samples_of(queries: Sequence[Spectrum], table: Path) -> list[str | None]:
    """Return each query's sample from a table. A query that no row names keeps its own."""
    columns = Column("spectrum", "file filename path name"), Column("sample")
    rows = read_table(Source.from_file(table), columns)
    samples = dict(zip(*(rows.text(column) for column in columns), strict=True))
    names = match_rows(queries, samples, table, "the queries")
    return [
        samples.get(name or "") or query.sample for query, name in zip(queries, names, strict=True)
    ]
