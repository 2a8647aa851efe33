"""Spectra as one long table, in TSV or Parquet."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any

import pyarrow as pa

from speclib.ingest.formats.entry_table import COLUMNS
from speclib.ingest.formats.notes import MARK, PER_ENTRY, PER_PEAK, NoteWriter, cell, encode
from speclib.spectra.spectrum import Spectrum

_GROUP_ROWS = 100_000


def tsv(spectra: Iterable[Spectrum]) -> Iterator[str]:
    yield "\t".join(COLUMNS) + "\n"
    for columns in _entries(spectra, cell):
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(zip(*columns, strict=True))
        yield text.getvalue()


def parquet(file: IO[bytes], spectra: Iterable[Spectrum]) -> None:
    import pyarrow.parquet as pq  # imported late, because most runs write no Parquet file

    schema = pa.schema(COLUMNS.items())
    group: list[list[Any]] = [[] for _ in COLUMNS]
    with pq.ParquetWriter(file, schema, compression="zstd") as writer:
        for columns in _entries(spectra, str):
            for gathered, column in zip(group, columns, strict=True):
                gathered += column
            if len(group[0]) >= _GROUP_ROWS:
                writer.write_table(pa.table(group, schema=schema))
                group = [[] for _ in COLUMNS]
        if group[0]:
            writer.write_table(pa.table(group, schema=schema))


def _entries(spectra: Iterable[Spectrum], shown: Callable[[str], str]) -> Iterator[list[list[Any]]]:
    """Yield the columns of each spectrum. A spectrum without peaks still gets one row.

    `shown` turns a name or a label into the text of its cell.
    """
    notes = NoteWriter(shown)
    for entry, spectrum in enumerate(spectra, 1):
        note = notes.basics(spectrum)
        label = spectrum.label
        if label is not None and (not label or shown(label) != label):
            note["label"] = label
        per_entry = {
            "entry": entry,
            "spectrum": shown(spectrum.name),
            "label": label and shown(label),
            "ms_level": spectrum.ms_level,
            "precursor_mz": spectrum.precursor_mz,
            "charge": spectrum.charge,
            "retention_time": spectrum.retention_time,
        }
        arrays = {"mz": spectrum.mz, "intensity": spectrum.intensity}
        if consensus := spectrum.consensus:
            per_entry |= {key: int(getattr(consensus, key)) for key in PER_ENTRY}
            arrays |= {key: getattr(consensus, key) for key in PER_PEAK}
        rows = max(len(spectrum), 1)
        per_row = {key: values.tolist() for key, values in arrays.items() if values is not None}
        per_row[MARK] = [encode(note), *[None] * (rows - 1)]
        yield [per_row.get(key) or [per_entry.get(key)] * rows for key in COLUMNS]
