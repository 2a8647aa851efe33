"""Tables that say which queries are replicates of one sample."""

import logging
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from speclib.ingest.files.source import Source
from speclib.ingest.sheets.cells import warn_of_spellings
from speclib.ingest.sheets.labels import LabelSheet, read_label_sheet
from speclib.ingest.sheets.names import TableNames, check_matches
from speclib.spectra.spectrum import Spectrum


def samples_of(queries: Sequence[Spectrum], table: Path | Source) -> list[str | None]:
    """Return each query's sample from a table. A query that no row names keeps its own.

    In a table such as `sample, label`, the queries that one row names are that sample.
    """
    sheet = read_label_sheet(table, with_labels=False).fitting(queries)
    samples = _own_samples(sheet) if sheet.named_by_sample else sheet.samples
    names = TableNames(sheet.path, sheet.names, queries)
    matches = names.best(samples)
    used = {match.name for match in (*matches, *names.best(sheet.names)) if match}
    example = f", such as {queries[0].name!r}" if queries else ""
    check_matches(sheet.path, sheet.names, used | names.left_out, f"the queries{example}")
    if not samples and not all(query.sample for query in queries):
        logging.getLogger("speclib").warning(
            "%s: it gives no samples; add a column 'sample'", sheet.path
        )
    warn_of_spellings("Samples", sheet.samples.values(), set(sheet.samples.values()))
    return [
        samples[match.name] if match else query.sample
        for query, match in zip(queries, matches, strict=True)
    ]


def _own_samples(sheet: LabelSheet) -> dict[str, str]:
    """Return each name as a sample. A numbered one keeps its plate if other plates have it too."""
    rows = Counter(sheet.cells.values())
    return {
        name: name if rows[cell] > 1 and any(map(str.isdigit, cell)) else cell
        for name, cell in sheet.cells.items()
        if name in sheet.labels
    }
